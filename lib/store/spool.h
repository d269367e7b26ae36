/* A stream of records that is written once and then read in the same order.
 *
 * Cost: one page of memory, besides those that the store lets it keep.
 */
#ifndef SKERRY_STORE_SPOOL_H
#define SKERRY_STORE_SPOOL_H

#include "store/pile.h"

typedef struct {
    ChunkFile file;
    Pile pile;
    Page *tail; /* the newest records, which never leave memory */
    Page *lent; /* holds the block that was returned last */
    uint64_t count, chunks_read;
} Spool;

static inline Spool spool_make(Store *store, size_t width)
{
    return (Spool){.file = {.store = store, .width = width}};
}

skerry_status spool_write(Spool *spool, const Pair *records, size_t count);

/* The next records; they stay valid until the next call. The end frees the spool's storage. */
skerry_status spool_read(Spool *spool, Block *block);

/* Reads a spool in order, and leaves it as it is. It takes a page until spool_walk_end. */
typedef struct {
    Spool *spool;
    const Page *kept;
    uint64_t chunks_read;
    bool tail_read;
    Page *staging;
} SpoolWalk;

static inline SpoolWalk spool_walk(Spool *spool)
{
    return (SpoolWalk){.spool = spool, .kept = spool->pile.first_kept};
}

/* The next records; they stay valid until the next call. */
skerry_status spool_step(SpoolWalk *walk, Block *block);

/* Accepts a zeroed or already ended walk. */
void spool_walk_end(SpoolWalk *walk);

/* Empties the spool. Accepts a zeroed one. */
void spool_clear(Spool *spool);

#endif
