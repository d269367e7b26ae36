/* Cuts the spooled reads of all ranks, and brings the runs of each key to one bucket of one rank.
 *
 * Keys are hashes, so equal ranges of them make even ranks and buckets without a sample.
 *
 * Cost: one exchange and one write of about 1.3 bytes a base at k = 31, or 2.3 with numbers.
 */
#ifndef SKERRY_DEBRUIJN_RUN_BUCKETS_H
#define SKERRY_DEBRUIJN_RUN_BUCKETS_H

#include "lib/debruijn/read_spool.h"

typedef struct {
    Workspace *work;
    Pair *rank_splitters; /* NULL until the buckets are laid out */
    Buckets runs;
} RunBuckets;

static inline RunBuckets run_buckets_make(Workspace *work)
{
    return (RunBuckets){work, .runs = run_lists_make(work->store)};
}

/* Collective. Empties a spool that was balanced, and has safe points. With `numbers_once`, only the
 * first part of each run keeps its number. */
skerry_status run_buckets_fill(RunBuckets *buckets, ReadSpool *spool, bool numbers_once);

skerry_status run_buckets_serialise(Serialiser *serialiser, RunBuckets *buckets);

/* Accepts zeroed or already freed buckets. */
void run_buckets_free(RunBuckets *buckets);

#endif
