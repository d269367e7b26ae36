#include "engine/merge.h"

#include <math.h>

#include "base/hash.h"

enum {
    BITMAP_WORDS = 1024,
    BITMAP_BITS = 64 * BITMAP_WORDS,
    SAMPLED_VERTICES = BITMAP_BITS / 2 /* of a forest that is just full */
};

/* Linear counting (Whang, Vander-Zanden and Taylor) on the ids whose hash falls in a sample. */
static skerry_status estimate_union(Workspace *work, const Forest *forest, uint64_t limit,
                                    double *vertices)
{
    uint64_t bitmap[BITMAP_WORDS] = {0};
    uint64_t one_in = divide_up(limit, SAMPLED_VERTICES);
    for (size_t i = 0; i < forest->count; i++) {
        uint64_t bit = hash_reduce(hash_mix(forest->nodes[i].key), one_in * BITMAP_BITS);
        if (bit < BITMAP_BITS)
            bitmap[bit / 64] |= UINT64_C(1) << bit % 64;
    }
    TRY(comm_reduce(work->comm, bitmap, BITMAP_WORDS, MPI_BOR));
    double clear = 0.5; /* keeps the logarithm finite */
    for (size_t i = 0; i < BITMAP_WORDS; i++)
        clear += __builtin_popcountll(~bitmap[i]);
    *vertices = (double)one_in * BITMAP_BITS * log(BITMAP_BITS / clear);
    return SKERRY_OK;
}

skerry_status merge_would_fit(Workspace *work, const Forest *forest, bool *fits)
{
    uint64_t at_most = forest->count;
    TRY(comm_reduce(work->comm, &at_most, 1, MPI_SUM));
    uint64_t limit = forest->limit;
    TRY(comm_reduce(work->comm, &limit, 1, MPI_MIN));
    double vertices = (double)at_most;
    if (at_most > limit)
        TRY(estimate_union(work, forest, limit, &vertices));
    /* Ranks on unlike processors could round the estimate differently. */
    uint64_t verdict = vertices <= (double)limit;
    TRY(comm_reduce(work->comm, &verdict, 1, MPI_MIN));
    *fits = verdict;
    return SKERRY_OK;
}

typedef struct {
    Workspace *work;
    Forest *forest;
    Consumer add;
    void *state;
    Lane lane;
    int receiver; /* negative if this rank does not send in this step */
} Step;

static skerry_status send_members(void *state, const Pair *members, size_t count)
{
    Step *step = state;
    TRY(progress_advance(step->work->progress, count));
    return lane_send(&step->lane, step->receiver, members, count);
}

static skerry_status receive_members(void *state, const Pair *members, size_t count)
{
    const Step *step = state;
    TRY(progress_advance(step->work->progress, count));
    return step->add(step->state, members, count);
}

static skerry_status send_forest(void *state)
{
    Step *step = state;
    if (step->receiver < 0)
        return SKERRY_OK;
    TRY(forest_scan(step->forest, send_members, step));
    forest_free(step->forest);
    return SKERRY_OK;
}

skerry_status merge_forests(Workspace *work, Forest *forest, Consumer add, void *state)
{
    Comm *comm = work->comm;
    for (int64_t distance = 1; distance < comm->size; distance *= 2) {
        Step step = {
            work, forest, add, state, {.width = 1, .consume = receive_members, .state = &step}, -1};
        if (comm->rank % (2 * distance) == distance)
            step.receiver = comm->rank - (int)distance;
        Lane *lane = &step.lane;
        TRY(exchange_run(comm, work->budget, work->exchange_bytes, &lane, 1, send_forest, &step));
    }
    return SKERRY_OK;
}
