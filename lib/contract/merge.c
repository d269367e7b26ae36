#include "lib/contract/merge.h"

/* Whether the different words of all ranks, which are `own` or fewer on this one, are no more than
 * `limit` on any. The contractor's sketches are consulted only if the sum leaves that open. */
static skerry_status union_fits(Workspace *work, Contractor *contractor, const Sketch *sketch,
                                uint64_t own, uint64_t limit, bool *fits)
{
    TRY(comm_reduce(work->comm, &own, 1, MPI_SUM));
    TRY(comm_reduce(work->comm, &limit, 1, MPI_MIN));
    *fits = own <= limit;
    if (*fits || limit == 0)
        return SKERRY_OK;
    TRY(contractor_sketch(contractor));
    Sketch all = *sketch;
    TRY(comm_reduce(work->comm, all.bits, SKETCH_WORDS, MPI_BOR));
    /* Ranks on unlike processors could round the estimate differently. */
    uint64_t verdict = sketch_count(&all) <= limit;
    TRY(comm_reduce(work->comm, &verdict, 1, MPI_MIN));
    *fits = verdict;
    return SKERRY_OK;
}

skerry_status merge_would_fit(Workspace *work, Contractor *contractor, bool *fits)
{
    const Tiles *tiles = &contractor->tiles;
    bool takes_tiles = contractor->form == FORM_TILES ||
                       (work->comm->rank > 0 && contractor_pairs(contractor) == 0);
    TRY(union_fits(work, contractor, &contractor->tile_numbers, tiles->count,
                   takes_tiles ? tiles_limit(tiles, contractor->room_bytes) : 0, fits));
    if (*fits)
        return SKERRY_OK;
    return union_fits(work, contractor, &contractor->ids, contractor_vertices(contractor),
                      forest_limit(contractor->room_bytes), fits);
}

typedef struct {
    Workspace *work;
    Producer send;
    void *held; /* a forest or a contractor */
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
    TRY(forest_scan(step->held, send_members, step));
    forest_free(step->held);
    return SKERRY_OK;
}

static skerry_status send_contractor(void *state)
{
    Step *step = state;
    TRY(contractor_scan(step->held, send_members, step));
    contractor_free(step->held);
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
        step.lane = (Lane){.width = 1, .consume = receive_members, .state = &step};
        step.receiver = comm->rank % (2 * distance) == distance ? comm->rank - (int)distance : -1;
        Lane *lane = &step.lane;
        TRY(exchange_run(comm, work->budget, work->exchange_bytes, &lane, 1, take_step, &step));
    }
    return SKERRY_OK;
}

skerry_status merge_forests(Workspace *work, Forest *forest, Consumer add, void *state)
{
    return merge((Step){work, send_forest, forest, add, .state = state});
}

skerry_status merge_contractors(Workspace *work, Contractor *contractor, Consumer add, void *state)
{
    return merge((Step){work, send_contractor, contractor, add, .state = state});
}
