/* Distribution pass of the external samplesort, on one rank.
 *
 * Records arrive in any order and leave as one pile per range of the splitters. Neighbouring
 * buckets share a file, and there are several files, so that disk space comes back while the
 * buckets are read in order.
 *
 * Cost: one write per record; one page of memory per bucket until buckets_seal.
 */
#ifndef SKERRY_SORT_BUCKETS_H
#define SKERRY_SORT_BUCKETS_H

#include "comm/exchange.h"
#include "sort/splitters.h"
#include "store/pile.h"

/* Each open file costs a descriptor and about half a megabyte inside HDF5. */
enum { MAX_BUCKET_FILES = 4 };

typedef struct {
    Store *store;
    size_t width, count, buckets_per_file;
    Pile *piles;
    ChunkFile files[MAX_BUCKET_FILES];
    /* Until sealed: */
    Classifier classifier;
    Page **pages;
    Cursor *cursors;
} Buckets;

/* Makes splitter_count + 1 buckets, at most 65536. */
skerry_status buckets_open(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                           size_t splitter_count);

skerry_status buckets_push(Buckets *buckets, const Pair *records, size_t count);

/* Ends the writing. Sealed buckets hold no descriptor, and no memory but for pages kept. */
skerry_status buckets_seal(Buckets *buckets);

static inline PileWalk buckets_walk(Buckets *buckets, size_t index)
{
    return pile_walk(&buckets->piles[index], &buckets->files[index / buckets->buckets_per_file]);
}

/* Frees a bucket's storage. Release buckets in rising order. */
void buckets_release(Buckets *buckets, size_t index);

/* Passes the records of one bucket to a consumer, unsorted. */
skerry_status buckets_scan(Buckets *buckets, size_t index, Consumer consume, void *state);

/* Accepts zeroed or already freed buckets. */
void buckets_free(Buckets *buckets);

#endif
