/* An HDF5 file driver that lets one rank lay out a chunked file, which all ranks then fill.
 *
 * HDF5 allocates a compressed chunk only by writing it, and its own parallel writes are collective,
 * so a rank that meets a full disk can hang the others. This driver writes the metadata, but for a
 * chunk it only notes the address. It keeps errors to itself, because HDF5 does not survive a file
 * that fails to close. The file is plain HDF5.
 */
#ifndef SKERRY_FORMATS_FILE_LAYOUT_DRIVER_H
#define SKERRY_FORMATS_FILE_LAYOUT_DRIVER_H

#include <hdf5.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int descriptor;        /* of an empty file; the caller opens and closes it */
    int error;             /* the first errno value, or 0 */
    bool placing;          /* set it around H5Dwrite_chunk */
    uint64_t data_address; /* of the chunk that was placed last */
} LayoutFile;

/* Sets the driver in file access properties. `file` must outlast the HDF5 file. */
herr_t layout_driver_use(hid_t access, LayoutFile *file);

#endif
