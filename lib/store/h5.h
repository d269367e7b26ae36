/* The HDF5 settings that all of skerry's files share. */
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

#endif
