/* The state of the shrinking SV, in vertex ids.
 *
 * A vertex's partition is where the logs so far lead it. So a snapshot takes the way back as the
 * end of the job does, but from the names that are live now, and leaves the logs as they are.
 */
#include "lib/sv/sv_state.h"

#include "lib/observe/observer.h"
#include "lib/sv/sv_sweep.h"

/* A scan that leaves the sorter of an Sv as it is. */
typedef struct {
    Sv *sv;
    Group bucket; /* the one at hand */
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
        if (!group_has(scan->bucket, tuple->key))
            scan->bucket = group_of(tuple->key, tuple->value);
        TRY(snapshot_add_tuple(&sv->snapshot, sv_vertex_named(sv, tuple->value),
                               sv_vertex_named(sv, scan->bucket.least),
                               sv->passes > 0 ? sv_vertex_named(sv, tuple->key) : tuple->key));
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

/* Going forwards, each live name is a partition. After the last pass the sorter is a table. */
static skerry_status add_names(void *state, const Pair *records, size_t count)
{
    Peek *scan = state;
    Sv *sv = scan->sv;
    for (size_t i = 0; i < count; i++) {
        Pair row = records[i];
        if (group_has(scan->bucket, row.key))
            continue;
        scan->bucket = group_of(row.key, 0);
        if (sv->stage == SV_SHRINKING) {
            row.value = sv_vertex_named(sv, row.key);
            TRY(snapshot_mark_live(&sv->snapshot, row.value));
        }
        TRY(sorter_push(scan->table, &row, 1));
    }
    return SKERRY_OK;
}

typedef struct {
    Sv *sv;
    Sv replay; /* borrows the logs */
} Rehearsal;

static skerry_status push_names(void *state)
{
    Rehearsal *rehearsal = state;
    return peek(rehearsal->sv, add_names, &rehearsal->replay.current);
}

static skerry_status add_members(void *snapshot, const Pair *members, size_t count)
{
    return snapshot_add_members(snapshot, members, count, false);
}

static skerry_status rehearse(Rehearsal *rehearsal, Snapshot *snapshot)
{
    Sv *replay = &rehearsal->replay;
    TRY(snapshot_end_tuples(snapshot));
    TRY(sv_open_table(replay, &replay->current, rehearsal->sv->current.count, replay->log));
    TRY(sorters_fill(&replay->current, NULL, push_names, rehearsal));
    return sv_rehearse(replay, add_members, snapshot);
}

static skerry_status fill(void *state, Snapshot *snapshot)
{
    Sv *sv = state;
    Rehearsal rehearsal = {sv,
                           {.work = sv->work,
                            .recorder = sv->recorder,
                            .name_bits = sv->name_bits,
                            .passes = sv->passes,
                            .log = sv->log}};
    skerry_status status = rehearse(&rehearsal, snapshot);
    sweep_free(&rehearsal.replay.sweep);
    resume_cursors_free(&rehearsal.replay.cursors);
    sorter_free(&rehearsal.replay.next);
    sorter_free(&rehearsal.replay.current);
    return status;
}

/* A job that stops takes a snapshot for its figures, which only the way back can count. */
skerry_status sv_review(Sv *sv)
{
    bool whole = snapshot_is_open(&sv->snapshot);
    if (!whole && observer_stops(sv->recorder))
        TRY(snapshot_open(&sv->snapshot, sv->work));
    return observer_review(sv->recorder, sv->work, &sv->snapshot, whole, fill, sv);
}
