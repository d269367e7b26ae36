/* Any number of pages, in no order, under a handle of fixed size.
 *
 * Pages are kept in memory while the store allows; the others go to files, which several piles may
 * share. Each chunk names the one before it, so no list of chunks grows in memory. As far as the
 * store has hints to spare, a walk fetches its chunks ahead.
 */
#ifndef SKERRY_STORE_PAGE_LIST_H
#define SKERRY_STORE_PAGE_LIST_H

#include "lib/store/chunk_file.h"

typedef struct {
    Page *kept;
    ChunkPlace last; /* its chunk is 0 if nothing is on disk */
    uint64_t pair_count;
    HintTrail trail;
} PageList;

/* Adds *page, and leaves an empty page in its place. */
skerry_status page_list_add(PageList *list, ChunkFile *file, Page **page);

/* Returns the pages that are kept in memory, and the hints, to the store. Only the count stays. */
void page_list_release(PageList *list, Store *store);

/* Starts to fetch the first chunks of some neighbouring piles that will soon be walked in order.
 * Chunks that were fetched already cost little, so call it each time that the first pile changes.
 */
void page_list_expect(Store *store, const PageList *first, const PageList *end);

/* Saves the pile along with some records that have not been added yet. */
void page_list_save(Serialiser *serialiser, const PageList *list, const Pair *loose,
                    size_t loose_pairs);

/* Loads an empty pile. Records that were in memory may go to the file. */
skerry_status page_list_load(Serialiser *serialiser, PageList *list, ChunkFile *file);

/* A walk over the pages of some neighbouring piles. It leaves them as they are. */
typedef struct {
    Store *store;
    size_t width;
    const PageList *next, *end;
    const Page *kept;
    ChunkPlace place;
    HintTrail trail;
    uint32_t ahead; /* the first hint that was not fetched */
} PageListWalk;

/* The records of the next page, which is read into `staging` if it is on disk. */
skerry_status page_list_step(PageListWalk *walk, Page *staging, Block *block);

#endif
