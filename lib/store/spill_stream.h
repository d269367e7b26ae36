/* A stream of records that is read in the order in which it was written.
 *
 * The first pages stay in memory if the store allows. The others go to a chain of chunks, whose
 * space is free again as soon as they are read.
 *
 * Cost: one page of memory, besides those that the store lets it cache.
 */
#ifndef SKERRY_STORE_SPILL_STREAM_H
#define SKERRY_STORE_SPILL_STREAM_H

#include "lib/store/chunk_chain.h"

/* Its records lie in the order of these fields. */
typedef struct {
    Block unread; /* of the page that is lent; a reader may take from it, or put back */
    Page *lent, *first_cached, *last_cached;
    ChunkChain chain;
    Page *tail;
    uint64_t count; /* of all that were written */
    ChunkWriter writer;
} SpillStream;

static inline SpillStream spill_make(Store *store, size_t width)
{
    return (SpillStream){.writer = {.store = store, .width = width}};
}

skerry_status spill_write(SpillStream *spill, const Pair *records, size_t count);

/* Moves the records of another spill stream, of which none were read, to the end of this one. */
skerry_status spill_append(SpillStream *spill, SpillStream *other);

/* Spills the pages of a stream of which nothing was read, so that it holds no memory. */
skerry_status spill_evict(SpillStream *spill);

/* Refills spill->unread if it is empty. It stays so only at the end, which empties the spill
 * stream. */
skerry_status spill_refill(SpillStream *spill);

/* Takes the next records; they stay valid until the next call. */
skerry_status spill_read(SpillStream *spill, Block *block);

/* Loading appends the records that were still unread. */
skerry_status spill_serialise(Serialiser *serialiser, SpillStream *spill);

/* Reads a spill stream in order, and leaves it as it is; nothing may be written to it meanwhile.
 * It takes a page until spill_walk_end. */
typedef struct {
    SpillStream *spill;
    const Page *cached;
    ChunkCursor chunks;
    uint64_t skipped_pairs; /* set it at the start to begin further on */
    bool tail_read;
    Page *staging;
} SpillWalk;

static inline SpillWalk spill_walk(SpillStream *spill)
{
    return (SpillWalk){
        .spill = spill, .cached = spill->first_cached, .chunks = spill->chain.chunks};
}

/* The next records; they stay valid until the next call. */
skerry_status spill_step(SpillWalk *walk, Block *block);

/* Accepts a zeroed or already ended walk. */
void spill_walk_end(SpillWalk *walk);

/* Empties the spill stream. Accepts a zeroed one. */
void spill_clear(SpillStream *spill);

#endif
