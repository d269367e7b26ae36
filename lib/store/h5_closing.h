/* HDF5 files that can always be closed.
 *
 * If a write fails within H5Fclose, HDF5 frees the file but keeps its id, and crashes on that when
 * it shuts down: in the host program's MPI_Finalize, or at exit. So these files use HDF5's default
 * driver, but keep such a failure from HDF5 and report it afterwards. The driver also sees where
 * each chunk lies, which HDF5 itself tells only by a scan of the whole index.
 */
#ifndef SKERRY_STORE_H5_CLOSING_H
#define SKERRY_STORE_H5_CLOSING_H

#include <hdf5.h>
#include <stdbool.h>
#include <stdint.h>

/* H5Fcreate, replacing any file at the path. It sets the driver in `access`. */
hid_t h5_create_closable(const char *path, hid_t creation, hid_t access);

/* The same for H5Fopen, to read. */
hid_t h5_open_closable(const char *path, hid_t access);

/* The descriptor of such a file, or -1. */
int h5_descriptor(hid_t file);

/* Where in its file the chunk starts that was last written or read. */
uint64_t h5_last_chunk_start(void);

/* Closes a dataset and its file, of which either may be 0 or less for none.
 * Returns false, with errno set, if they may not be whole on disk. */
bool h5_close(hid_t file, hid_t dataset);

#endif
