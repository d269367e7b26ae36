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
    bool is_borrowed; /* the page lists are copies, and their pages belong to other buckets */
    ChunkWriter writer;
    /* Until sealed: */
    Pair *lower_bounds; /* of each bucket; the first is the owner's to set */
    /* While being written: */
    size_t slices; /* buckets that share a page, if pages are short */
    size_t closed; /* the first buckets, which take no more records */
    Classifier classifier;
    Page **pages;
    Cursor *cursors;
} Buckets;

/* Makes splitter_count + 1 buckets, at most 65536, and starts writing. */
skerry_status buckets_open(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                           size_t splitter_count);

/* The two halves of that. Fewer pages than buckets make for short chunks, which are slow. */
skerry_status buckets_lay_out(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                              size_t splitter_count);
skerry_status buckets_start_writing(Buckets *buckets, size_t pages);

skerry_status buckets_push(Buckets *buckets, const Pair *records, size_t count);

/* Ends the writing. Sealed buckets hold no memory but for cached pages. */
skerry_status buckets_seal(Buckets *buckets);

/* The same, but the bounds stay. */
skerry_status buckets_stop_writing(Buckets *buckets);

/* Ends the writing of the buckets below `end` alone, which can then be read. */
skerry_status buckets_close_below(Buckets *buckets, size_t end);

/* Moves a closed bucket into sealed buckets of its own, or lends it. Then `from` must not
 * release it while `to` is read. */
skerry_status buckets_detach(Buckets *from, size_t index, bool lend, Buckets *to);

/* Joins buckets that are not being written into `count`, by the bits of their bounds above `shift`.
 */
skerry_status buckets_gather(Buckets *buckets, unsigned shift, size_t count);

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
