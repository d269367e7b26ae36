/* Pages of records, and the pool of chunks that they spill to.
 *
 * A page is the memory image of one HDF5 chunk. Full pages stay in memory while the rank has
 * memory to spare, and go to disk after that, so a job that fits spills nothing.
 */
#ifndef SKERRY_STORE_STORE_H
#define SKERRY_STORE_STORE_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"
#include "lib/store/chunk_pool.h"

/* The header is as long as the widest record, so a page is a whole number of records. */
typedef struct Page {
    uint64_t checksum; /* of the rest of the chunk, as far as it is filled */
    uint64_t pair_count;
    uint64_t note;     /* for the owner */
    struct Page *next; /* in memory */
    Pair pairs[];
} Page;

/* The caller sets the first six fields and then calls store_open. */
typedef struct {
    Budget *budget;
    const Scratch *scratch;
    int rank;
    size_t page_bytes; /* a power of two */
    bool compress;
    bool drops_cache; /* keeps its files out of the page cache */

    uint64_t cache_limit, cached_pages; /* full pages that may stay in memory, and that do */
    Page *free_pages, *slabs;
    uint64_t pages_made;
    char *fresh, *fresh_end; /* the part of the newest slab that was never handed out */
    void *planes, *packed;   /* a page each, for the codec */

    ChunkPool pool;
    uint64_t spilled_bytes;
    uint64_t read_bytes,
        uncompressed_bytes; /* in this attempt; the second is of what was spilled */
} Store;

skerry_status store_open(Store *store);
void store_close(Store *store);

/* What the store takes from the budget beyond the pages that it has made: a slab, which is as many
 * pages as it takes at a time, and the pool's cache. All of it returns at store_close. */
size_t store_slab_bytes(size_t page_bytes);

static inline size_t store_page_pairs(const Store *store)
{
    return (store->page_bytes - sizeof(Page)) / sizeof(Pair);
}

/* An empty page. */
skerry_status store_take_page(Store *store, Page **page);

/* Accepts NULL. */
void store_return_page(Store *store, Page *page);

/* Returns a whole list of pages that were cached. */
void store_return_cached(Store *store, Page *first);

/* Returns the memory of all pages to the budget. None may be in use. */
void store_free_pages(Store *store);

#endif
