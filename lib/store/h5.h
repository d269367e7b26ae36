/* The HDF5 settings that all of skerry's files share, and its file driver.
 *
 * The driver wraps HDF5's default one, and its files are plain HDF5. It adds four things:
 *
 * - It takes no locks, whatever HDF5_USE_FILE_LOCKING says. Some mounts have none.
 * - A file can always be closed. If a write fails within H5Fclose, HDF5 frees the file but not its
 *   id, and crashes on that when it shuts down: in the host program's MPI_Finalize, or at exit. So
 *   the driver hides such a failure from HDF5, and reports it afterwards.
 * - It sees where each chunk lies, which HDF5 itself tells only by a scan of the whole index.
 * - One rank can lay out a chunked file that all ranks then fill. HDF5 allocates a compressed chunk
 *   only by writing it, and its own parallel writes are collective, so a rank that met a full disk
 *   could hang the others.
 */
#ifndef SKERRY_STORE_H5_H
#define SKERRY_STORE_H5_H

#include <hdf5.h>
#include <stdbool.h>

#include "lib/store/codec.h"

enum { H5_STORED_RAW = 3 }; /* the filter mask of a chunk that went through neither filter */

/* New file access properties: a small cache, checksummed metadata, and no locks. */
hid_t h5_access_properties(void);

/* Creates a dataset whose chunks are written directly, as codec.h packs them. Closes `creation`,
 * which has the shape of a chunk. */
hid_t h5_create_packed(hid_t file, const char *name, hid_t type, hid_t space, hid_t creation);

/* Reads a chunk as it is stored. `bytes` is what H5Dget_chunk_storage_size says of it. */
bool h5_read_chunk(hid_t dataset, const hsize_t *offset, void *data, size_t bytes);

/* Where in its file the chunk starts that was last written, placed or read. */
uint64_t h5_last_chunk_start(void);

/* Closes a dataset and its file, of which either may be 0 or less for none.
 * Returns false, with errno set, if they may not be whole on disk. */
bool h5_close(hid_t file, hid_t dataset);

/* A file that is being laid out. HDF5 hears of none of its I/O errors. */
typedef struct {
    int error;    /* the first errno value, or 0 */
    bool placing; /* set it around H5Dwrite_chunk, which then allocates but does not write */
} LayoutFile;

/* Sets the driver in `access`, to lay out the file that is created with it. Only one such is
 * open at a time. `file` must outlast it. */
herr_t h5_use_layout(hid_t access, LayoutFile *file);

#endif
