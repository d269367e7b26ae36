/* The way back through the logs of the shrinking SV.
 *
 * Each step joins the log of a pass with a table that gives the component of every bucket of the
 * next pass, and so makes that table for the pass itself. A component goes by the id of one of
 * its vertices, which is unique across passes where a name would not be.
 */
#include "lib/sv/sv_state.h"

#include "lib/sort/join.h"
#include "lib/sv/sv_sweep.h"

typedef struct {
    Sv *sv;
    Outlet outlet;
} Unwind;

uint64_t sv_vertex_named(const Sv *sv, uint64_t name)
{
    for (uint64_t pass = sv->passes + 1; pass-- > 0;)
        name = permutation_undo(sv_renaming(sv, pass), name);
    return name;
}

/* Only the first way back through an iteration counts its components. */
void sv_count_component(const Sv *sv)
{
    size_t iteration = sv->log->iteration;
    if (sv->recorder->details[iteration].flags & COMPLETED_IS_PENDING)
        sv->recorder->entries[iteration].completed_partitions++;
}

static void end_counting(Recorder *recorder)
{
    for (size_t i = 0; i < recorder->count; i++)
        recorder->details[i].flags &= ~(uint64_t)COMPLETED_IS_PENDING;
}

static uint64_t new_component(void *state, uint64_t name, bool first)
{
    const Unwind *unwind = state;
    if (first)
        sv_count_component(unwind->sv);
    return sv_vertex_named(unwind->sv, name);
}

static skerry_status push_answers(void *state, Pair *answers, size_t count)
{
    Unwind *unwind = state;
    if (unwind->sv->passes > 1)
        return sorter_push(&unwind->sv->next, answers, count);
    for (size_t i = 0; i < count; i++)
        answers[i] = (Pair){answers[i].value, answers[i].key};
    return unwind->outlet.consume(unwind->outlet.state, answers, count);
}

static skerry_status replay_log(void *state)
{
    Unwind *unwind = state;
    Sv *sv = unwind->sv;
    return join_resumable(&sv->cursors, &sv->log->records, &sv->current,
                          (Join){push_answers, new_component, unwind, unwind->outlet.borrows});
}

/* A table's keys are distinct names, and so spread evenly. */
skerry_status sv_open_table(Sv *sv, Sorter *table, uint64_t rows, const Log *joined_with)
{
    Workspace *work = sv->work;
    Sample forecast;
    TRY(sample_open(&forecast, work->budget, work->sample_pairs));
    uint64_t mask = sv_renaming(sv, 0).mask;
    uint64_t steps = min_u64(rows, work->sample_pairs);
    for (uint64_t i = 0; i < steps; i++)
        sample_offer_copies(&forecast, (Pair){scale_u64(mask, i, steps), 0},
                            divide_up(rows, steps));
    SortOptions options = {.width = 1, .same_ranges_as = &joined_with->records};
    return sorter_open(table, work, options, &forecast);
}

/* Components are taken to be as large as they are in the last table, and to be made of any
 * vertices. Where that table says too little, each vertex stands for its own component. */
static void forecast_labels(Sv *sv)
{
    const Sample *table = &sv->current.sample;
    Sample *forecast = &sv->log->records.sample;
    for (size_t i = 0; i < forecast->count; i++) {
        uint64_t vertex = forecast->pairs[i].value;
        uint64_t component = vertex;
        if (table->count > 0)
            component = table->pairs[hash_reduce(hash_mix(i), table->count)].value;
        forecast->pairs[i] = (Pair){component, vertex};
    }
    sample_free(&sv->current.sample);
}

static skerry_status push_hashed_uf_members(void *state, const Pair *members, size_t count)
{
    Unwind *unwind = state;
    Pair known = {0};
    for (size_t i = 0; i < count; i++) {
        if (members[i].key == members[i].value)
            sv_count_component(unwind->sv);
        if (i == 0 || members[i].value != known.key)
            known = (Pair){members[i].value, sv_vertex_named(unwind->sv, members[i].value)};
        TRY(sorter_push(&unwind->sv->current, &(Pair){members[i].key, known.value}, 1));
    }
    return SKERRY_OK;
}

static skerry_status push_hashed_uf(void *state)
{
    Unwind *unwind = state;
    TRY(hashed_uf_scan(&unwind->sv->hashed, push_hashed_uf_members, unwind));
    hashed_uf_free(&unwind->sv->hashed);
    return SKERRY_OK;
}

/* Each log is read with a table of about two thirds its length, or as long if it is a sweep's. */
static uint64_t work_ahead(const Sv *sv)
{
    uint64_t records = 1;
    for (const Log *log = sv->log; log; log = log->earlier)
        records += log->stages.work ? 2 * log->buckets : log->records.count * 5 / 3;
    return records;
}

/* Leaves the first log, and the table to join it with. */
static skerry_status replay_later_logs(Unwind *unwind)
{
    Sv *sv = unwind->sv;
    for (; sv->passes > 1; sv->passes--) {
        if (!resume_cursors_begun(&sv->cursors)) {
            TRY(sv_open_table(sv, &sv->next, sv->log->buckets, sv->log->earlier));
            TRY(join_begin(&sv->cursors, &sv->log->records, &sv->current));
        }
        TRY(sorters_fill(&sv->next, NULL, replay_log, unwind));
        if (unwind->outlet.borrows)
            sv->log = sv->log->earlier;
        else
            sv_drop_log(sv);
        sv_end_pass(sv);
    }
    return SKERRY_OK;
}

static skerry_status replay_first_log(Unwind *unwind)
{
    Sv *sv = unwind->sv;
    Labels *labels = unwind->outlet.labels;
    if (labels && !labels_are_collecting(labels))
        forecast_labels(sv);
    if (sv->log->stages.work)
        return sv_sweep_back(sv, unwind->outlet);
    if (!resume_cursors_begun(&sv->cursors))
        TRY(join_begin(&sv->cursors, &sv->log->records, &sv->current));
    return labels ? labels_collect(labels, sv->work, &sv->log->records.sample, replay_log, unwind)
                  : workspace_run(sv->work, replay_log, unwind);
}

static skerry_status replay_logs(Unwind *unwind)
{
    TRY(replay_later_logs(unwind));
    TRY(replay_first_log(unwind));
    end_counting(unwind->sv->recorder);
    return SKERRY_OK;
}

skerry_status sv_rehearse(Sv *sv, Consumer consume, void *state)
{
    return replay_logs(&(Unwind){sv, {consume, state, .borrows = true}});
}

skerry_status sv_unwind(Sv *sv, Labels *labels)
{
    Unwind unwind = {sv, {labels_push, labels, labels, .borrows = false}};
    recorder_enter(sv->recorder, sv->work, SPENT_LABELLING);
    progress_begin(sv->work->progress, "labelling", work_ahead(sv));
    if (sv->current.stage == SORTER_CLOSED) {
        TRY(sv_open_table(sv, &sv->current, sv->hashed.count, sv->log));
        TRY(sorters_fill(&sv->current, NULL, push_hashed_uf, &unwind));
        TRY(sv_review(sv));
    }
    return replay_logs(&unwind);
}
