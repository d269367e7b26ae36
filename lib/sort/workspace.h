/* What sorts and engines work with: the ranks, the store, and each buffer's share of memory.
 *
 * The shares are the same on all ranks, and can all be in use together. lib/job/plan.c derives
 * them from the budget.
 */
#ifndef SKERRY_SORT_WORKSPACE_H
#define SKERRY_SORT_WORKSPACE_H

#include "lib/store/checkpoint.h"

enum {
    MAX_SPLIT_BUCKETS = 64, /* into which a bucket that does not fit is split at a time */
    /* A bucket and its spare copy this large still sort within the processor's caches. */
    TARGET_BUCKET_BYTES = 2 << 20
};

typedef struct {
    Budget *budget;
    Comm *comm;
    Store *store;
    Progress *progress;
    Checkpoints *checkpoints;
    size_t area_bytes;     /* for all open readers, or a gathered sample, or the final union-find */
    size_t run_bytes;      /* for the one buffer in which entries are sorted */
    size_t exchange_bytes; /* for the one exchange that runs */
    size_t max_buckets;    /* for each of two sorters being filled; a bucket takes a page */
    size_t sample_pairs;   /* for each sample */
    size_t filter_pairs;   /* for the one duplicate filter; a power of two */
} Workspace;

/* Collective. Runs a producer that sends records down some channels. */
static inline skerry_status workspace_exchange(Workspace *work, Channel *const *channels,
                                               size_t count, Producer produce, void *state)
{
    return exchange_run(work->comm, work->budget, work->exchange_bytes, channels, count, produce,
                        state);
}

/* Collective. Runs local work, which may have safe points. */
static inline skerry_status workspace_run(Workspace *work, Producer produce, void *state)
{
    return exchange_run(work->comm, work->budget, 0, NULL, 0, produce, state);
}

static inline skerry_status workspace_offer_safe_point(void *work)
{
    return checkpoint_safe_point(((Workspace *)work)->checkpoints);
}

/* Collective. A safe point outside any producer. */
static inline skerry_status workspace_safe_point(Workspace *work)
{
    return work->checkpoints->enabled ? workspace_run(work, workspace_offer_safe_point, work)
                                      : SKERRY_OK;
}

#endif
