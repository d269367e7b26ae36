/* Any number of pages under a handle of fixed size.
 *
 * The first pages are kept in memory, if the store allows; all after the first spill go to a
 * file, which several piles may share. Each chunk names the one before it, so no list of chunks
 * grows in memory.
 */
#ifndef SKERRY_STORE_PILE_H
#define SKERRY_STORE_PILE_H

#include "store/chunk_file.h"

typedef struct {
    Page *first_kept, *last_kept;
    uint64_t last_chunk; /* counted from 1; 0 if nothing is on disk */
    uint64_t pair_count;
} Pile;

/* Adds *page, and leaves an empty page in its place. */
skerry_status pile_add(Pile *pile, ChunkFile *file, Page **page);

/* Returns the pages that are kept in memory to the store, and empties the pile. */
void pile_clear(Pile *pile, Store *store);

/* A walk over a pile's pages, in no useful order. It leaves the pile as it is. */
typedef struct {
    ChunkFile *file;
    const Page *kept;
    uint64_t chunk;
} PileWalk;

static inline PileWalk pile_walk(const Pile *pile, ChunkFile *file)
{
    return (PileWalk){file, pile->first_kept, pile->last_chunk};
}

/* The records of the next page, which is read into `staging` if it is on disk. */
skerry_status pile_step(PileWalk *walk, Page *staging, Block *block);

#endif
