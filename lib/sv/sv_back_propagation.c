/* Back-propagation through the logs of the shrinking SV.
 *
 * Each step joins the log of a pass with a table that gives the component of every key of the next
 * pass, and so makes that table for the pass itself. A component goes by the id of one of its
 * vertices, which is unique across passes where a hashed id would not be.
 */
#include "lib/sv/sv_state.h"

#include "lib/observe/observer.h"
#include "lib/sort/join.h"

/* Each (component, vertex) goes to the labels, or else to a snapshot, which only borrows the logs.
 */
typedef struct {
    Sv *sv;
    Labels *labels;
    Snapshot *snapshot;
} Replay;

/* The vertex behind a hashed id of the pass after the latest log. */
static uint64_t vertex_of(const Sv *sv, uint64_t hashed_id)
{
    for (uint64_t pass = sv->passes + 1; pass-- > 0;)
        hashed_id = permutation_undo(sv_hashing(sv, pass), hashed_id);
    return hashed_id;
}

/* Only the first back-propagation through an iteration counts its components. */
static void count_component(const Sv *sv)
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

static uint64_t new_component(void *state, uint64_t hashed_id, bool first)
{
    const Replay *replay = state;
    if (first)
        count_component(replay->sv);
    return vertex_of(replay->sv, hashed_id);
}

static skerry_status push_answers(void *state, Pair *answers, size_t count)
{
    Replay *replay = state;
    if (replay->sv->passes > 1)
        return sorter_push(&replay->sv->next, answers, count);
    for (size_t i = 0; i < count; i++)
        answers[i] = (Pair){answers[i].value, answers[i].key};
    return replay->labels ? labels_push(replay->labels, answers, count)
                          : snapshot_add_members(replay->snapshot, answers, count, false);
}

static skerry_status replay_log(void *state)
{
    Replay *replay = state;
    Sv *sv = replay->sv;
    return join_resumable(&sv->cursors, &sv->log->records, &sv->current,
                          (Join){push_answers, new_component, replay, !replay->labels});
}

/* Collective. Opens a table of about `rows` hashed ids on this rank, to be joined with a log. Its
 * keys are distinct, and so spread evenly. */
static skerry_status open_table(Sv *sv, Sorter *table, uint64_t rows, const Log *joined_with)
{
    Workspace *work = sv->work;
    Sample estimate;
    TRY(sample_open(&estimate, work->budget, work->sample_pairs));
    uint64_t mask = sv_hashing(sv, 0).mask;
    uint64_t steps = min_u64(rows, work->sample_pairs);
    for (uint64_t i = 0; i < steps; i++)
        sample_offer_copies(&estimate, (Pair){scale_u64(mask, i, steps), 0},
                            divide_up(rows, steps));
    SortOptions options = {.width = 1, .same_ranges_as = &joined_with->records};
    return sorter_open(table, work, options, &estimate);
}

/* Components are taken to be as large as they are in the last table, and to be made of any
 * vertices. Where that table says too little, each vertex stands for its own component. */
static void estimate_labels(Sv *sv)
{
    const Sample *table = &sv->current.sample;
    Sample *estimate = &sv->log->records.sample;
    for (size_t i = 0; i < estimate->count; i++) {
        uint64_t vertex = estimate->pairs[i].value;
        uint64_t component = vertex;
        if (table->count > 0)
            component = table->pairs[hash_reduce(hash_mix(i), table->count)].value;
        estimate->pairs[i] = (Pair){component, vertex};
    }
    sample_free(&sv->current.sample);
}

static skerry_status push_hashed_uf_members(void *state, const Pair *members, size_t count)
{
    Replay *replay = state;
    Pair known = {0};
    for (size_t i = 0; i < count; i++) {
        if (members[i].key == members[i].value)
            count_component(replay->sv);
        if (i == 0 || members[i].value != known.key)
            known = (Pair){members[i].value, vertex_of(replay->sv, members[i].value)};
        TRY(sorter_push(&replay->sv->current, &(Pair){members[i].key, known.value}, 1));
    }
    return SKERRY_OK;
}

static skerry_status push_hashed_uf(void *state)
{
    Replay *replay = state;
    TRY(hashed_uf_scan(&replay->sv->hashed, push_hashed_uf_members, replay));
    hashed_uf_free(&replay->sv->hashed);
    return SKERRY_OK;
}

/* Each log is read with a table of about two thirds its length. */
static uint64_t work_ahead(const Sv *sv)
{
    uint64_t records = 1;
    for (const Log *log = sv->log; log; log = log->earlier)
        records += log->records.count * 5 / 3;
    return records;
}

/* Leaves the first log, and the table to join it with. */
static skerry_status replay_later_logs(Replay *replay)
{
    Sv *sv = replay->sv;
    for (; sv->passes > 1; sv->passes--) {
        if (!resume_cursors_begun(&sv->cursors)) {
            TRY(open_table(sv, &sv->next, sv->log->groups, sv->log->earlier));
            TRY(join_begin(&sv->cursors, &sv->log->records, &sv->current));
        }
        TRY(sorters_fill(&sv->next, NULL, replay_log, replay));
        if (!replay->labels)
            sv->log = sv->log->earlier;
        else
            sv_drop_log(sv);
        sv_end_pass(sv);
    }
    return SKERRY_OK;
}

static skerry_status replay_first_log(Replay *replay)
{
    Sv *sv = replay->sv;
    Labels *labels = replay->labels;
    if (labels && !labels_are_collecting(labels))
        estimate_labels(sv);
    TRY(join_begin(&sv->cursors, &sv->log->records, &sv->current));
    return labels ? labels_collect(labels, sv->work, &sv->log->records.sample, replay_log, replay)
                  : workspace_run(sv->work, replay_log, replay);
}

static skerry_status replay_logs(Replay *replay)
{
    TRY(replay_later_logs(replay));
    TRY(replay_first_log(replay));
    end_counting(replay->sv->recorder);
    return SKERRY_OK;
}

skerry_status sv_back_propagate(Sv *sv, Labels *labels)
{
    Replay replay = {sv, .labels = labels};
    recorder_enter(sv->recorder, sv->work, SPENT_LABELLING);
    progress_begin(sv->work->progress, "labelling", work_ahead(sv));
    if (sv->current.stage == SORTER_CLOSED) {
        TRY(open_table(sv, &sv->current, sv->hashed.count, sv->log));
        TRY(sorters_fill(&sv->current, NULL, push_hashed_uf, &replay));
        TRY(sv_review(sv));
    }
    return replay_logs(&replay);
}

/* Snapshots. A vertex's partition is where the logs so far lead it. So a snapshot back-propagates
 * as the end of the job does, but from the hashed ids that are live now, and leaves the logs as
 * they are. */

/* A scan that leaves the sorter of an Sv as it is. */
typedef struct {
    Sv *sv;
    Group group; /* the one at hand */
    Sorter *table;
} Peek;

static skerry_status peek(Sv *sv, Consumer consume, Sorter *table)
{
    Sorter *current = &sv->current;
    TRY(sorter_read(current, 1));
    current->reader.retains = true;
    TRY(reader_drain(&current->reader, consume, &(Peek){sv, current->boundary.before, table}));
    sorter_end_reading(current);
    return SKERRY_OK;
}

/* The keys of the first pass are ids. */
static skerry_status add_tuples(void *state, const Pair *tuples, size_t count)
{
    Peek *scan = state;
    Sv *sv = scan->sv;
    for (const Pair *tuple = tuples; tuple < tuples + count; tuple++) {
        if (!group_has(scan->group, tuple->key))
            scan->group = group_of(tuple->key, tuple->value);
        TRY(snapshot_add_tuple(&sv->snapshot, vertex_of(sv, tuple->value),
                               vertex_of(sv, scan->group.least),
                               sv->passes > 0 ? vertex_of(sv, tuple->key) : tuple->key));
    }
    return SKERRY_OK;
}

skerry_status sv_begin_snapshot(Sv *sv)
{
    if (!observer_wants(sv->recorder, sv->recorder->count + 1))
        return SKERRY_OK;
    recorder_enter(sv->recorder, sv->work, SPENT_KEEPING);
    progress_expect(sv->work->progress, 4 * sv->current.count + 1);
    TRY(snapshot_open(&sv->snapshot, sv->work));
    return peek(sv, add_tuples, NULL);
}

/* Going forwards, each live hashed id is a partition. After the last pass the sorter is a table. */
static skerry_status add_live_ids(void *state, const Pair *records, size_t count)
{
    Peek *scan = state;
    Sv *sv = scan->sv;
    for (size_t i = 0; i < count; i++) {
        Pair row = records[i];
        if (group_has(scan->group, row.key))
            continue;
        scan->group = group_of(row.key, 0);
        if (sv->stage == SV_SHRINKING) {
            row.value = vertex_of(sv, row.key);
            TRY(snapshot_mark_live(&sv->snapshot, row.value));
        }
        TRY(sorter_push(scan->table, &row, 1));
    }
    return SKERRY_OK;
}

typedef struct {
    Sv *sv;
    Sv replay; /* borrows the logs */
} SnapshotReplay;

static skerry_status push_live_ids(void *state)
{
    SnapshotReplay *both = state;
    return peek(both->sv, add_live_ids, &both->replay.current);
}

static skerry_status add_all_members(SnapshotReplay *both, Snapshot *snapshot)
{
    Sv *replay = &both->replay;
    TRY(snapshot_end_tuples(snapshot));
    TRY(open_table(replay, &replay->current, both->sv->current.count, replay->log));
    TRY(sorters_fill(&replay->current, NULL, push_live_ids, both));
    return replay_logs(&(Replay){replay, .snapshot = snapshot});
}

static skerry_status fill(void *state, Snapshot *snapshot)
{
    Sv *sv = state;
    SnapshotReplay both = {sv,
                           {.work = sv->work,
                            .recorder = sv->recorder,
                            .hash_bits = sv->hash_bits,
                            .passes = sv->passes,
                            .log = sv->log}};
    skerry_status status = add_all_members(&both, snapshot);
    resume_cursors_free(&both.replay.cursors);
    sorter_free(&both.replay.next);
    sorter_free(&both.replay.current);
    return status;
}

/* A job that stops takes a snapshot for its figures, which only back-propagation can count. */
skerry_status sv_review(Sv *sv)
{
    bool whole = snapshot_is_open(&sv->snapshot);
    if (!whole && observer_stops(sv->recorder))
        TRY(snapshot_open(&sv->snapshot, sv->work));
    return observer_review(sv->recorder, sv->work, &sv->snapshot, whole, fill, sv);
}
