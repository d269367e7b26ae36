/* Any number of pages, in no order, under a handle of fixed size.
 *
 * Pages stay in memory while the store allows; the others go to files, which several page lists may
 * share. Each chunk names the one before it, so no list of chunks grows in memory. As far as the
 * store has hints to spare, a walk fetches its chunks ahead.
 */
#ifndef SKERRY_STORE_PAGE_LIST_H
#define SKERRY_STORE_PAGE_LIST_H

#include "lib/store/chunk_file.h"

typedef struct {
    Page *cached;
    ChunkPlace last; /* its chunk is 0 if nothing is on disk */
    uint64_t pair_count;
    HintChain chain;
} PageList;

/* Adds *page, and leaves an empty page in its place. */
skerry_status page_list_add(PageList *list, ChunkFile *file, Page **page);

/* Returns the pages that are cached in memory, and the hints, to the store. Only the count
 * stays. */
void page_list_release(PageList *list, Store *store);

/* Starts to fetch the first chunks of some neighbouring page lists that will soon be walked in
 * order. Chunks that were fetched already cost little, so call it each time that the first page
 * list changes. */
void page_list_expect(Store *store, const PageList *first, const PageList *end);

/* Saves the page list along with some records that have not been added yet. */
void page_list_save(Serialiser *serialiser, const PageList *list, const Pair *loose,
                    size_t loose_pairs);

/* Loads an empty page list. Records that were in memory may go to the file. */
skerry_status page_list_load(Serialiser *serialiser, PageList *list, ChunkFile *file);

/* A walk over the pages of some neighbouring page lists. It leaves them as they are. */
typedef struct {
    Store *store;
    size_t width;
    const PageList *next, *end;
    const Page *cached;
    ChunkPlace place;
    HintChain chain;
    uint32_t ahead; /* the first hint that was not fetched */
} PageListWalk;

/* The records of the next page, which is read into `staging` if it is on disk. */
skerry_status page_list_step(PageListWalk *walk, Page *staging, Block *block);

#endif
