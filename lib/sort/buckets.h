/* Distribution pass of the external samplesort, on one rank.
 *
 * Records arrive in any order and leave as one page list per range of the splitters. A bucket's
 * disk space is free again as soon as it is released.
 *
 * A job that resumes with fewer ranks or less memory joins neighbouring buckets, so a bucket can be
 * several page lists. No record is moved for that.
 *
 * Cost: one write per record; one page of memory per bucket until buckets_seal.
 */
#ifndef SKERRY_SORT_BUCKETS_H
#define SKERRY_SORT_BUCKETS_H

#include "lib/comm/exchange.h"
#include "lib/sort/splitters.h"
#include "lib/store/page_list.h"

typedef struct {
    Store *store;
    size_t width, count;
    PageList *lists;
    size_t *firsts; /* of each bucket's page lists, and then their number */
    size_t released;
    ChunkWriter writer;
    /* Until sealed: */
    Pair *lower_bounds; /* of each bucket; the first is the owner's to set */
    /* While being written: */
    Classifier classifier;
    Page **pages;
    Cursor *cursors;
} Buckets;

/* Makes splitter_count + 1 buckets, at most 65536, and starts writing. */
skerry_status buckets_open(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                           size_t splitter_count);

skerry_status buckets_push(Buckets *buckets, const Pair *records, size_t count);

/* Ends the writing. Sealed buckets hold no memory but for cached pages. */
skerry_status buckets_seal(Buckets *buckets);

uint64_t buckets_pairs(const Buckets *buckets, size_t index);

/* The pairs of the largest. */
uint64_t buckets_fullest(const Buckets *buckets);

/* Whether a bucket is empty, or was released. */
bool buckets_is_bare(const Buckets *buckets, size_t index);

static inline PageListWalk buckets_walk(const Buckets *buckets, size_t index)
{
    return (PageListWalk){buckets->store, buckets->width, buckets->lists + buckets->firsts[index],
                          .end = buckets->lists + buckets->firsts[index + 1]};
}

/* Starts to fetch the buckets from `index` on, as far as reading runs ahead. */
static inline void buckets_expect(const Buckets *buckets, size_t index)
{
    page_list_expect(buckets->store, buckets->lists + buckets->firsts[index],
                     buckets->lists + buckets->firsts[buckets->count]);
}

/* Frees the storage of the buckets below `end`. They keep their counts, and walk as empty. */
void buckets_release(Buckets *buckets, size_t end);

/* Passes the records of one bucket to a consumer, unsorted. */
skerry_status buckets_scan(Buckets *buckets, size_t index, Consumer consume, void *state);

/* For the own part. Loading appends to buckets that have their store and width. */
skerry_status buckets_serialise(Serialiser *serialiser, Buckets *buckets, bool sealed);

/* Starts writing to buckets that were loaded, after joining them into at most `most`. */
skerry_status buckets_reopen(Buckets *buckets, size_t most);

/* Accepts zeroed or already freed buckets. */
void buckets_free(Buckets *buckets);

#endif
