/* A stream of records that is read in the order in which it was written.
 *
 * The first pages stay in memory if the store allows. The others go to a row of files, so that disk
 * space comes back while the spool is read.
 *
 * Cost: one page of memory, besides those that the store lets it keep.
 */
#ifndef SKERRY_STORE_SPOOL_H
#define SKERRY_STORE_SPOOL_H

#include "lib/store/chunk_file.h"

enum { SPOOL_FILES = 8 }; /* a file ends when it has this part of the spool so far */

/* Its records lie in the order of these fields. */
typedef struct {
    Block unread; /* of the page that is lent; a reader may take from it, or put back */
    Page *lent, *first_kept, *last_kept;
    Segments segments; /* a mark counts the chunks that were read */
    ChunkFile file;
    Page *tail;
    uint64_t count; /* of all that were written */
} Spool;

static inline Spool spool_make(Store *store, size_t width)
{
    return (Spool){.file = {.store = store, .width = width}};
}

skerry_status spool_write(Spool *spool, const Pair *records, size_t count);

/* Moves the records of another spool, of which none were read, to the end of this one. */
skerry_status spool_append(Spool *spool, Spool *other);

/* Gives up the descriptor and HDF5's memory until more is written. */
skerry_status spool_rest(Spool *spool);

/* Refills spool->unread if it is empty. It stays so only at the end, which empties the spool. */
skerry_status spool_refill(Spool *spool);

/* Takes the next records; they stay valid until the next call. */
skerry_status spool_read(Spool *spool, Block *block);

/* Loading appends the records that were still unread. */
skerry_status spool_keep(Archive *archive, Spool *spool);

/* Reads a spool in order, and leaves it as it is. It takes a page until spool_walk_end. */
typedef struct {
    Spool *spool;
    const Page *kept;
    size_t segment;
    uint64_t chunks_read;
    uint64_t skipped_pairs; /* set it at the start to begin further on */
    bool tail_read;
    Page *staging;
} SpoolWalk;

static inline SpoolWalk spool_walk(Spool *spool)
{
    return (SpoolWalk){.spool = spool, .kept = spool->first_kept};
}

/* The next records; they stay valid until the next call. */
skerry_status spool_step(SpoolWalk *walk, Block *block);

/* Accepts a zeroed or already ended walk. */
void spool_walk_end(SpoolWalk *walk);

/* Empties the spool. Accepts a zeroed one. */
void spool_clear(Spool *spool);

#endif
