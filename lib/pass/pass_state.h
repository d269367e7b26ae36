/* The state that the parts of the pass share. pass.c fills the queue, descent.c takes it down the
 * ids, and ascent.c goes back up. */
#ifndef SKERRY_PASS_PASS_STATE_H
#define SKERRY_PASS_PASS_STATE_H

#include "lib/comm/rounds.h"
#include "lib/contract/ingest.h"
#include "lib/pass/bucket.h"
#include "lib/pass/plan.h"

enum { PASS_MOST_FORWARDS = 8 }; /* for each tuple of the input; a random graph needs two */

typedef enum {
    PASS_READING,
    PASS_LOADING, /* the ingest's streams join the queue */
    PASS_DESCENDING,
    PASS_ASCENDING,
    PASS_COLLECTED,
    PASS_ABANDONED /* the ingest's streams hold the graph */
} PassStage;

/* How far the way back is. */
typedef struct {
    uint64_t serial_end; /* the sets below this serial number have no label yet */
    uint64_t rows, components;
} Ascent;

typedef struct {
    Workspace *work;
    Ingest *ingest;
    PassPlan plan;
    uint64_t most_forwards; /* PASS_MOST_FORWARDS, unless a test lowers it */

    PassStage stage;
    Queue queue;      /* on the way back of (serial number, label) */
    Sample sample;    /* of the edges that were added; from the way down on, of the vertices */
    uint64_t id_bits; /* the OR of all ids */
    uint64_t spreads; /* loading deals the tuples out among the ranks */
    uint64_t input_tuples, forwarded_tuples;         /* on all ranks */
    uint64_t vertex_count, component_count, largest; /* in this rank's logs */

    /* Sets are numbered from 1 as they are made; within a step from the highest rank down. */
    uint64_t *step_starts; /* the first serial number of each step, and then the next one */
    size_t steps;
    BucketLog *logs; /* by their serial numbers */
    size_t log_count;
    Ascent ascent;
    size_t unread_steps, unread_logs; /* no later ones have a set without a label */

    /* For the step at hand: */
    uint64_t bucket_tuples; /* that a bucket is likely to hold, by the latest step */
    Bucket bucket;
    Rounds rounds;
    Pair *splitters; /* one for each rank, or for each list that may be opened */
    uint64_t *rank_starts;
    uint64_t spread_turn;
    Classifier router;
    Channel channel;
    Pair *exchange_buffers;
    Pair *tables; /* of the logs that are being read, and their sets' labels */
} Pass;

static inline size_t pass_ranks(const Pass *pass)
{
    return (size_t)pass->work->comm->size;
}

/* The lists that may take the place of the open ones from `first` on. It leaves some for the next
 * time. */
static inline size_t pass_spare_lists(const Pass *pass, size_t first)
{
    size_t unused = pass->plan.lists - min_u64(first, pass->plan.lists);
    return max_u64(unused - unused / 16, 2);
}

/* Collective. Runs a producer that sends down a channel, in buffers that last from step to step. */
static inline skerry_status pass_exchange(Pass *pass, Channel *channel, Producer produce,
                                          void *state)
{
    const Workspace *work = pass->work;
    return exchange_run_in(work->comm, work->budget, work->exchange_bytes, &pass->exchange_buffers,
                           channel, produce, state);
}

/* Lets the store cache the pages that `lists` open ones leave. Unless the tuples are `soon_read`,
 * it keeps room for some steps' worth of those that are. */
static inline void pass_limit_cache(const Pass *pass, size_t lists, bool soon_read)
{
    enum { RESERVED_BYTES_PER_TUPLE = 48 }; /* three steps of packed tuples */
    Store *store = pass->work->store;
    uint64_t step_tuples = pass->queue.count / max_u64(lists, 1);
    uint64_t taken =
        lists + (soon_read ? 0 : step_tuples * RESERVED_BYTES_PER_TUPLE / store->page_bytes);
    store->cache_limit = pass->plan.pages - min_u64(taken, pass->plan.pages);
}

/* Routes by the splitters from the second on. */
static inline skerry_status pass_open_router(Pass *pass)
{
    classifier_free(&pass->router, pass->work->budget);
    return classifier_open(&pass->router, pass->work->budget, pass->splitters + 1,
                           pass_ranks(pass) - 1);
}

#endif
