/* The disk space of one rank: chunks that are taken and given back, in a few growing files.
 *
 * A chunk that was given back is the next to be written, since a page that the kernel has cached
 * already costs a fraction of a fresh one, and the disk need only hold what is live. A chunk that
 * the last checkpoint needs stays as it is until the next. Fresh chunks take turns among the
 * scratch directories that have room.
 *
 * What is known of each chunk lies in its file's table, and passes through a cache of fixed size.
 * A job that resumes reads the tables once, and undoes what happened after its checkpoint.
 *
 * Cost: that cache, and a few words for each file; the files are as many as the logarithm of the
 * chunks.
 */
#ifndef SKERRY_STORE_CHUNK_POOL_H
#define SKERRY_STORE_CHUNK_POOL_H

#include "lib/base/unlink_thread.h"
#include "lib/store/chunk_file.h"
#include "lib/store/disks.h"
#include "lib/store/page_cache.h"
#include "lib/store/serialiser.h"

typedef struct PoolFile PoolFile;

/* The caller sets the first four fields and then calls pool_open. */
typedef struct {
    Budget *budget;
    PageCache cache;
    int rank;
    size_t chunk_bytes;

    PoolFile *files;
    size_t file_count;
    uint64_t *retired; /* other files, which only the last checkpoint needs */
    size_t retired_count;
    LinkBlock *blocks;
    size_t block_count;
    uint64_t blocks_made; /* in the tables of all files */
    uint64_t files_made;
    uint64_t generation, pinned_serial; /* of the last checkpoint */
    uint32_t stamp;
    Disks disks;
    uint64_t bytes, peak_bytes; /* on the disks */
    UnlinkThread unlinker;
} ChunkPool;

skerry_status pool_open(ChunkPool *pool, size_t cache_bytes);

/* Deletes the files that the last checkpoint does not know. Accepts a zeroed pool. */
void pool_close(ChunkPool *pool);

/* The bytes that writing so many takes. Whole blocks spare the kernel a read. */
static inline size_t pool_padded_bytes(size_t chunk_bytes, size_t bytes)
{
    return min_u64(divide_up(bytes, CACHE_BLOCK_BYTES) * CACHE_BLOCK_BYTES, chunk_bytes);
}

/* A stamp for the next chunk. */
static inline uint32_t pool_stamp(ChunkPool *pool)
{
    return ++pool->stamp;
}

/* Writes `data`, which is padded, to a free chunk. `link` has its stamp, pairs, bytes and width. */
skerry_status pool_write(ChunkPool *pool, ChunkLink link, const void *data, ChunkId *chunk);

/* The link of a live chunk, and where its bytes lie. */
skerry_status pool_find(ChunkPool *pool, ChunkId chunk, ChunkLink *link, FileSpan *span);

skerry_status pool_set_next(ChunkPool *pool, ChunkId chunk, ChunkId next);

/* Notes whether a chunk has been fetched ahead. */
skerry_status pool_set_fetched(ChunkPool *pool, ChunkId chunk, bool fetched);

/* Gives a chunk back, and tells which one followed it. */
skerry_status pool_release(ChunkPool *pool, ChunkId chunk, ChunkId *next);

/* Notes down a file that is not the pool's, to be deleted after the next checkpoint. */
skerry_status pool_retire(ChunkPool *pool, uint64_t id);

/* Adds to the bytes that are on disk. */
void pool_count_bytes(ChunkPool *pool, uint64_t bytes);

/* Sets the error for a file that does not hold what was written to it. */
skerry_status pool_damaged(const ChunkPool *pool, uint64_t id);

/* Saving makes the live chunks durable; none may be written or released until pool_pin. Loading
 * takes over a shard's files, and needs pool_pin for its checkpoint before. */
skerry_status pool_serialise(Serialiser *serialiser, ChunkPool *pool);

/* A checkpoint has come to count: its chunks stay, and those of the one before are free. None of
 * its files has a serial number above `serial`. */
skerry_status pool_pin(ChunkPool *pool, uint64_t generation, uint64_t serial);

#endif
