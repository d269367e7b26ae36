#include "lib/contract/merge.h"

/* Whether the different words of all ranks, which are `own` or fewer on this one, are no more than
 * `limit` on any. The contraction's sketches are consulted only if the sum leaves that open. */
static skerry_status union_fits(Workspace *work, LocalContraction *contraction,
                                const Sketch *sketch, uint64_t own, uint64_t limit, bool *fits)
{
    TRY(comm_reduce(work->comm, &own, 1, MPI_SUM));
    TRY(comm_reduce(work->comm, &limit, 1, MPI_MIN));
    *fits = own <= limit;
    if (*fits || limit == 0)
        return SKERRY_OK;
    TRY(contraction_sketch(contraction));
    Sketch all = *sketch;
    TRY(comm_reduce(work->comm, all.bits, SKETCH_WORDS, MPI_BOR));
    /* Ranks on unlike processors could round the estimate differently. */
    uint64_t verdict = sketch_count(&all) <= limit;
    TRY(comm_reduce(work->comm, &verdict, 1, MPI_MIN));
    *fits = verdict;
    return SKERRY_OK;
}

skerry_status merge_would_fit(Workspace *work, LocalContraction *contraction, bool *fits)
{
    const DenseUnionFind *dense = &contraction->dense;
    bool takes_dense_uf = contraction->form == FORM_DENSE ||
                          (work->comm->rank > 0 && contraction_vertices(contraction) == 0);
    TRY(union_fits(work, contraction, &contraction->tile_numbers, dense->count,
                   takes_dense_uf ? dense_uf_limit(dense, contraction->room_bytes) : 0, fits));
    if (*fits)
        return SKERRY_OK;
    return union_fits(work, contraction, &contraction->ids, contraction_vertices(contraction),
                      hashed_uf_limit(contraction->room_bytes), fits);
}

typedef struct {
    Workspace *work;
    Producer send;
    void *held; /* a hashed union-find or a contraction */
    Consumer add;
    void *state;
    Channel channel;
    int receiver; /* negative if this rank does not send in this step */
} Step;

static skerry_status send_members(void *state, const Pair *members, size_t count)
{
    Step *step = state;
    TRY(progress_advance(step->work->progress, count));
    return channel_send(&step->channel, step->receiver, members, count);
}

static skerry_status receive_members(void *state, const Pair *members, size_t count)
{
    const Step *step = state;
    TRY(progress_advance(step->work->progress, count));
    return step->add(step->state, members, count);
}

static skerry_status send_hashed_uf(void *state)
{
    Step *step = state;
    TRY(hashed_uf_scan(step->held, send_members, step));
    hashed_uf_free(step->held);
    return SKERRY_OK;
}

static skerry_status send_contraction(void *state)
{
    Step *step = state;
    TRY(contraction_scan(step->held, send_members, step));
    contraction_free(step->held);
    return SKERRY_OK;
}

static skerry_status take_step(void *state)
{
    Step *step = state;
    return step->receiver < 0 ? SKERRY_OK : step->send(step);
}

static skerry_status merge(Step step)
{
    Workspace *work = step.work;
    Comm *comm = work->comm;
    for (int64_t distance = 1; distance < comm->size; distance *= 2) {
        step.channel = (Channel){.width = 1, .consume = receive_members, .state = &step};
        step.receiver = comm->rank % (2 * distance) == distance ? comm->rank - (int)distance : -1;
        Channel *channel = &step.channel;
        TRY(exchange_run(comm, work->budget, work->exchange_bytes, &channel, 1, take_step, &step));
    }
    return SKERRY_OK;
}

skerry_status merge_union_finds(Workspace *work, HashedUnionFind *hashed, Consumer add, void *state)
{
    return merge((Step){work, send_hashed_uf, hashed, add, .state = state});
}

skerry_status merge_contractions(Workspace *work, LocalContraction *contraction, Consumer add,
                                 void *state)
{
    return merge((Step){work, send_contraction, contraction, add, .state = state});
}
