/* Distribution pass of the external samplesort, on one rank.
 *
 * Records arrive in any order and leave as one page list per range of the splitters. A bucket's
 * disk space is free again as soon as it is released.
 *
 * A job that resumes with fewer ranks or less memory joins neighbouring buckets. No record is moved
 * for that.
 *
 * Cost: one write per record; one page of memory per bucket until buckets_seal.
 */
#ifndef SKERRY_SORT_BUCKETS_H
#define SKERRY_SORT_BUCKETS_H

#include "lib/sort/splitters.h"
#include "lib/store/page_list.h"

/* The free bytes of a buffer that is being filled. */
typedef struct {
    uint8_t *at, *end;
} ByteCursor;

/* Set the writer, and zero the rest. */
typedef struct {
    ChunkWriter writer;
    size_t count, released;
    PageList *lists;
    Pair *lower_bounds; /* of each bucket */

    /* While being written: */
    Classifier classifier;
    Page **pages;
    ByteCursor *cursors; /* an owner whose records vary in length stores them here itself */
} Buckets;

/* Adds `count` empty buckets at the end, whose lower bounds are the caller's to set. */
skerry_status buckets_extend(Buckets *buckets, size_t count);

/* Joins neighbouring buckets into at most `most`, up to 65536, and starts writing. */
skerry_status buckets_start(Buckets *buckets, size_t most);

/* The two in one, for buckets that are new. It makes splitter_count + 1. */
skerry_status buckets_open(Buckets *buckets, ChunkWriter writer, const Pair *splitters,
                           size_t splitter_count);

/* A Consumer, with the buckets as its state. */
skerry_status buckets_push(void *buckets, const Pair *records, size_t count);

/* Gives a bucket an empty page. The last one is padded with zeros to whole pairs. */
skerry_status buckets_flush(Buckets *buckets, size_t index);

/* Ends the writing, if there is any. Sealed buckets hold no pages but cached ones. */
skerry_status buckets_seal(Buckets *buckets);

/* The pairs of all, and of the largest. */
uint64_t buckets_pairs(const Buckets *buckets);
uint64_t buckets_fullest(const Buckets *buckets);

/* Frees the storage of the buckets below `end`. They keep their counts, and walk as empty. */
void buckets_release(Buckets *buckets, size_t end);

/* Passes the records of one bucket to a consumer, unsorted. */
static inline skerry_status buckets_scan(Buckets *buckets, size_t index, Consumer consume,
                                         void *state)
{
    return page_list_scan(&buckets->lists[index], buckets->writer.store, buckets->writer.width,
                          consume, state);
}

/* For the own part. Loading adds the pages that were saved to those of the bucket. */
skerry_status buckets_serialise_pages(Serialiser *serialiser, Buckets *buckets, size_t index);

/* For the own part. Loading appends sealed buckets. */
skerry_status buckets_serialise(Serialiser *serialiser, Buckets *buckets, bool with_bounds);

/* Leaves none. Accepts zeroed buckets. */
void buckets_free(Buckets *buckets);

#endif
