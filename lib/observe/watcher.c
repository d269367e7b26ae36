#include "lib/observe/watcher.h"

/* For the forecast of the time left: how often a snapshot reads a record of each vertex. */
enum { READS_PER_VERTEX = 10 };

static skerry_status complete(Journal *journal, Snapshot *snapshot, SnapshotFiller fill,
                              void *state)
{
    TRY(fill(state, snapshot));
    TRY(snapshot_sort(snapshot));
    Details *details = journal_details(journal);
    details->finished_vertices = journal_part(snapshot->work, snapshot->finished_vertices);
    details->largest_partition = journal_part(snapshot->work, snapshot->largest_partition);
    details->flags &= ~(uint64_t)FINISHED_IS_ESTIMATE;
    details->flags |= HAS_FINISHED | HAS_LARGEST;
    return SKERRY_OK;
}

static skerry_status show(Journal *journal, Snapshot *snapshot, bool whole, SnapshotFiller fill,
                          void *state)
{
    Workspace *work = snapshot->work;
    Progress *progress = work->progress;
    const Progress interrupted = *progress;
    Phase phase = journal->phase;
    Suspension suspension = checkpoint_suspend(work->checkpoints);
    journal_enter(journal, work, SPENT_KEEPING);
    progress_begin(progress, "keeping", READS_PER_VERTEX * journal->details[0].live_partitions + 1);
    progress->state.iteration = journal->count;

    skerry_status status = complete(journal, snapshot, fill, state);
    if (status == SKERRY_OK && whole && watcher_wants(journal, journal->count))
        status = journal->watcher->take(journal->watcher->state, snapshot);
    snapshot_free(snapshot);

    progress_return(progress, &interrupted);
    journal_enter(journal, work, phase);
    checkpoint_end_suspension(suspension);
    return status;
}

static skerry_status pause_now(void *checkpoints)
{
    return checkpoint_pause(checkpoints);
}

skerry_status watcher_review(Journal *journal, Workspace *work, Snapshot *snapshot, bool whole,
                             SnapshotFiller fill, void *state)
{
    if (snapshot_is_open(snapshot))
        TRY(show(journal, snapshot, whole, fill, state));
    if (!journal->watcher)
        return SKERRY_OK;
    TRY(journal->watcher->notice(journal->watcher->state));
    if (!watcher_stops(journal))
        return SKERRY_OK;
    TRY(workspace_run(work, pause_now, work->checkpoints));
    return fault_set(work->budget->fault, SKERRY_ERROR_CANCELLED, "stopped after iteration %zu",
                     journal->count);
}
