/* Any number of pages, in no order, under a handle of fixed size.
 *
 * Pages stay in memory while the store allows; the others go to a chain of chunks. What a page
 * holds is its owner's affair: it comes back with the same pairs and note.
 */
#ifndef SKERRY_STORE_PAGE_LIST_H
#define SKERRY_STORE_PAGE_LIST_H

#include "lib/store/chunk_chain.h"

/* Zeroed, it is empty. It may be moved. */
typedef struct {
    Page *cached;
    ChunkChain chain;
    uint64_t pair_count;
} PageList;

static inline bool page_list_is_bare(const PageList *list)
{
    return !list->cached && list->chain.chunks.count == 0;
}

/* Adds *page, and leaves an empty page in its place. */
skerry_status page_list_add(PageList *list, ChunkWriter *writer, Page **page);

/* Removes a page from the list, and puts it in place of *page, which is one of the store's. That
 * is left empty if the list is. */
skerry_status page_list_take(PageList *list, Store *store, Page **page);

/* Moves all pages of another list to this one. */
skerry_status page_list_join(PageList *list, PageList *other, Store *store);

/* Returns the pages and chunks to the store. Only the count stays. */
void page_list_release(PageList *list, Store *store);

/* Starts to fetch the first chunks of some neighbouring page lists that will soon be read in
 * order. Chunks that were fetched already cost little, so call it each time that the first page
 * list changes. */
void page_list_expect(Store *store, const PageList *first, const PageList *end);

/* Saves the page list along with a page that has not been added yet, or NULL. */
void page_list_save(Serialiser *serialiser, const PageList *list, const Page *loose);

/* Adds the pages that were saved. Those that were in memory may go to disk. */
skerry_status page_list_load(Serialiser *serialiser, PageList *list, ChunkWriter *writer);

/* A walk over the pages of some neighbouring page lists. It leaves them as they are. */
typedef struct {
    Store *store;
    size_t width;
    const PageList *next, *end;
    const Page *page; /* of the last step */
    const Page *cached;
    ChunkCursor chunks;
} PageListWalk;

/* The records of the next page, which is read into `staging` if it is on disk. */
skerry_status page_list_step(PageListWalk *walk, Page *staging, Block *block);

/* Passes the records of each page to a consumer, and leaves the list as it is. */
skerry_status page_list_scan(const PageList *list, Store *store, size_t width, Consumer consume,
                             void *state);

#endif
