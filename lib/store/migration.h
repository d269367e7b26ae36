/* Reads the scratch files of version 2, which checkpoints of version 1 name.
 *
 * There each list or stream had files of its own, with HDF5's filters and chunk index. Their
 * records are copied as the checkpoint is loaded, and the files go once there is a newer one.
 *
 * Cost: one more read and write of the old scratch, which takes its disk space twice until then.
 */
#ifndef SKERRY_STORE_MIGRATION_H
#define SKERRY_STORE_MIGRATION_H

#include "lib/store/store.h"

/* Where the pairs of old chunks go. `width` is that of their records. */
typedef struct {
    Store *store;
    size_t width;
    Consumer consume;
    void *state;
} OldChunks;

/* The chunks of a file after the first `before`, up to `last`, less their first `skipped_pairs`. */
typedef struct {
    uint64_t file, before, last, skipped_pairs;
} OldRange;

skerry_status migration_copy_range(OldChunks to, OldRange range);

/* A page list, from its last chunk, which counts from 1. */
skerry_status migration_copy_list(OldChunks to, uint64_t file, uint64_t chunk);

/* Loads a list of files, and copies their unread chunks if they are a stream's. */
skerry_status migration_copy_files(Serialiser *serialiser, OldChunks to);
skerry_status migration_drop_files(Serialiser *serialiser, Store *store);

#endif
