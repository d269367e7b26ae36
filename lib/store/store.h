/* Pages of records, and what one rank's scratch files have in common.
 *
 * A page is the memory image of one HDF5 chunk. Full pages stay in memory while the rank has
 * memory to spare, and go to disk after that, so a job that fits spills nothing.
 */
#ifndef SKERRY_STORE_STORE_H
#define SKERRY_STORE_STORE_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"
#include "lib/store/hints.h"
#include "lib/store/scratch.h"
#include "lib/store/unlink_thread.h"

/* The header is as long as the widest record, so a page is a whole number of records. */
typedef struct Page {
    uint64_t checksum; /* of the rest of the chunk, as far as it is filled */
    uint64_t pair_count;
    uint64_t previous_chunk; /* of the same page list, counted from 1; 0 if there is none */
    union {
        uint64_t previous_file; /* that holds that chunk */
        struct Page *next;      /* in memory */
    };
    Pair pairs[];
} Page;

typedef struct {
    uint64_t id;
    int64_t file, dataset; /* HDF5 ids; 0 while closed */
    uint64_t fetched_end;  /* how far a reader in order has fetched */
} OpenChunks;

/* Two readers, the splits of their buckets and a spill stream read at once. Each costs a descriptor
 * and about half a megabyte inside HDF5. */
enum { OPEN_READ_FILES = 5 };

enum { OPEN_WRITE_FILES = 32 }; /* twice what any phase has open */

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

    UnlinkThread unlinker;
    PageCache cache;
    ChunkHints hints;
    OpenChunks reading[OPEN_READ_FILES];  /* latest first */
    OpenChunks writing[OPEN_WRITE_FILES]; /* here, so that a reader finds a writer that moves */
    uint64_t files_made;
    uint64_t pinned_serial; /* the last checkpoint needs the files up to this one */
    Pair *released;         /* (id, bytes) of those that the job itself has done with */
    size_t released_count;
    uint64_t spilled_bytes, scratch_bytes, peak_scratch_bytes;
    uint64_t read_bytes,
        uncompressed_bytes; /* in this attempt; the second is of what was spilled */
} Store;

skerry_status store_open(Store *store);
void store_close(Store *store);

/* What the store takes from the budget beyond the pages that it has made: a slab, which is as many
 * pages as it takes at a time, and the hints. All of it returns at store_close. */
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

static inline uint64_t store_file_id(const Store *store, uint64_t serial)
{
    return scratch_file_id(serial, store->rank);
}

static inline Path store_path(const Store *store, uint64_t id)
{
    return scratch_file_path(store->scratch, id);
}

/* Sets the error, with errno as the cause. */
skerry_status store_failed(const Store *store, uint64_t id, const char *action);

/* Returns whether all was written. */
bool store_close_chunks(OpenChunks *open);

/* Adds to the bytes that are on disk. */
void store_count_bytes(Store *store, uint64_t bytes);

/* Deletes a file, or notes it down if the last checkpoint needs it. */
void store_release_file(Store *store, uint64_t id, uint64_t bytes);

/* Deletes the files that were noted down. */
void store_delete_released(Store *store);

#endif
