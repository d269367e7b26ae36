/* The way back through the log of a sweep.
 *
 * The first step answers the children of the next pass's names, and each further one those of a
 * stage. An answer is a row of the result, and also goes to the child's own stage, for its
 * children. A name that has children but gets no answer is the root of a component.
 */
#include "engine/sv_state.h"

#include "sort/join.h"

typedef struct {
    Sv *sv;
    Outlet outlet;
    Permutation naming;
    size_t pages; /* for the answers */
    /* The rows of the batch at hand: its roots, and then its answers. */
    size_t row_count;
    Pair rows[2 * JOIN_BATCH_PAIRS];
} Return;

static uint64_t name_root(void *state, uint64_t key, bool first)
{
    Return *way = state;
    if (first)
        sv_count_component(way->sv);
    if (way->sv->sweep.next_stage == 0)
        return sv_vertex_named(way->sv, key);
    uint64_t vertex = permutation_undo(way->naming, key ^ way->naming.mask);
    way->rows[way->row_count++] = (Pair){vertex, vertex};
    return vertex;
}

static skerry_status push_answers(void *state, Pair *answers, size_t count)
{
    Return *way = state;
    const Permutation naming = way->naming;
    Pair *rows = way->rows + way->row_count;
    for (size_t i = 0; i < count; i++)
        rows[i] = (Pair){answers[i].value, permutation_undo(naming, answers[i].key ^ naming.mask)};
    size_t row_count = way->row_count + count;
    way->row_count = 0;
    way->sv->sweep.rows += row_count;
    TRY(stages_push(&way->sv->sweep.waiting, answers, count));
    return way->outlet.consume(way->outlet.state, way->rows, row_count);
}

static Sorter *requests_of(Sv *sv)
{
    return sv->sweep.next_stage == 0 ? &sv->log->records : &sv->sweep.children;
}

static Sorter *table_of(Sv *sv)
{
    return sv->sweep.next_stage == 0 ? &sv->current : &sv->sweep.stage;
}

static skerry_status answer_children(void *state)
{
    Return *way = state;
    Sv *sv = way->sv;
    return join_by_legs(&sv->legs, requests_of(sv), table_of(sv),
                        (Join){push_answers, name_root, way, way->outlet.borrows});
}

static skerry_status begin_step(const Return *way)
{
    Sv *sv = way->sv;
    Sweep *sweep = &sv->sweep;
    if (sweep->next_stage > 0) {
        uint64_t stage = sweep->next_stage - 1;
        TRY(stages_take(&sv->log->stages, stage, way->outlet.borrows, &sweep->children));
        TRY(stages_take(&sweep->waiting, stage, false, &sweep->stage));
    }
    return join_begin(&sv->legs, requests_of(sv), table_of(sv));
}

static skerry_status take_step(Return *way)
{
    Sv *sv = way->sv;
    Labels *labels = way->outlet.labels;
    Lane *lanes[EXCHANGE_MAX_LANES];
    if (!legs_begun(&sv->legs))
        TRY(begin_step(way));
    TRY(stages_lane(&sv->sweep.waiting, way->pages, &lanes[0]));
    if (labels) {
        TRY(sorter_lane(&labels->members, &lanes[1]));
        TRY(sorter_lane(&labels->rows, &lanes[2]));
    }
    TRY(workspace_exchange(sv->work, lanes, labels ? 3 : 1, answer_children, way));
    legs_free(&sv->legs);
    sorter_free(&sv->sweep.children);
    sorter_free(&sv->sweep.stage);
    sv->sweep.next_stage++;
    return SKERRY_OK;
}

static skerry_status open_answers(const Return *way)
{
    Sv *sv = way->sv;
    Workspace *work = sv->work;
    const Stages *log = &sv->log->stages;
    uint64_t rows = sv->log->buckets;
    TRY(comm_reduce(work->comm, &rows, 1, MPI_MAX));
    return stages_open(&sv->sweep.waiting, work,
                       (StageOptions){sv->name_bits, (unsigned)log->stage_bits,
                                      min_u64(sorter_buckets_for(work, rows), way->pages),
                                      .ranks_like = log});
}

static skerry_status go_back(Return *way, Sample *forecast)
{
    Sv *sv = way->sv;
    if (way->outlet.labels)
        TRY(labels_begin(way->outlet.labels, sv->work, forecast));
    if (!sv->sweep.waiting.work)
        TRY(open_answers(way));
    while (sv->sweep.next_stage <= stages_count(&sv->log->stages))
        TRY(take_step(way));

    /* At first, every vertex is a partition. */
    Details *first = &sv->journal->details[sv->log->iteration];
    first->live_partitions = sv->sweep.rows;
    first->flags |= HAS_LIVE_PARTITIONS;
    sweep_free(&sv->sweep);
    return SKERRY_OK;
}

/* The answers and the two sorts of the labels share the pages that are planned for two. */
skerry_status sv_sweep_back(Sv *sv, Outlet outlet)
{
    Workspace *work = sv->work;
    const size_t max_buckets = work->max_buckets;
    Return way = {sv, outlet, sv_renaming(sv, 0), .pages = max_buckets};
    if (outlet.labels) {
        way.pages = clamp_u64(stages_count(&sv->log->stages), max_buckets * 3 / 4, max_buckets);
        work->max_buckets = max_buckets - divide_up(way.pages, 2);
    }
    skerry_status status = go_back(&way, &sv->log->records.sample);
    work->max_buckets = max_buckets;
    return status;
}
