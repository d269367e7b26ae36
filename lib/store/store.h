/* Pages of records, and what one rank's scratch files have in common.
 *
 * A page is the memory image of one HDF5 chunk. Full pages stay in memory while the rank has
 * memory to spare, and go to disk after that, so a job that fits spills nothing.
 */
#ifndef SKERRY_STORE_STORE_H
#define SKERRY_STORE_STORE_H

#include "base/budget.h"
#include "base/numbers.h"
#include "store/reaper.h"

/* The header is as long as the widest record, so a page is a whole number of records. */
typedef struct Page {
    uint64_t checksum; /* of the rest of the chunk, as far as it is filled */
    uint64_t pair_count;
    uint64_t previous_chunk; /* of the same pile, counted from 1; 0 if there is none */
    struct Page *next;       /* in memory only */
    Pair pairs[];
} Page;

/* The caller sets the first four fields and then calls store_open. */
typedef struct {
    Budget *budget;
    const char *folder;
    size_t page_bytes; /* a power of two */
    bool compress;

    uint64_t keep_limit, kept; /* full pages that may stay in memory, and that do */
    Page *free_pages, *slabs;
    uint64_t pages_made;
    char *fresh, *fresh_end; /* the part of the newest slab that was never handed out */
    void *planes, *packed;   /* a page each, for the codec */

    Reaper reaper;
    uint64_t files_made;
    uint64_t spilled_bytes, scratch_bytes, peak_scratch_bytes;
} Store;

skerry_status store_open(Store *store);
void store_close(Store *store);

/* Pages come from the budget this many bytes at a time, and return to it at store_close. */
size_t store_slab_bytes(size_t page_bytes);

static inline size_t store_page_pairs(const Store *store)
{
    return (store->page_bytes - sizeof(Page)) / sizeof(Pair);
}

/* An empty page. */
skerry_status store_take_page(Store *store, Page **page);

/* Accepts NULL. */
void store_return_page(Store *store, Page *page);

#endif
