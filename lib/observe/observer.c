#include "lib/observe/observer.h"

#include "lib/base/machine.h"

/* A notice costs a reduction and a small file: some milliseconds, and more on a cluster. */
static const double NOTICE_EVERY_SECONDS = 1;

/* For the forecast of the time left: how often a snapshot reads a record of each vertex. */
enum { READS_PER_VERTEX = 10 };

static skerry_status complete(Recorder *recorder, Snapshot *snapshot, SnapshotFiller fill,
                              void *state)
{
    TRY(fill(state, snapshot));
    TRY(snapshot_sort(snapshot));
    Details *details = recorder_details(recorder);
    details->finished_vertices = recorder_part(snapshot->work, snapshot->finished_vertices);
    details->largest_partition = recorder_part(snapshot->work, snapshot->largest_partition);
    details->flags &= ~(uint64_t)FINISHED_IS_ESTIMATE;
    details->flags |= HAS_FINISHED | HAS_LARGEST;
    return SKERRY_OK;
}

static skerry_status show(Recorder *recorder, Snapshot *snapshot, bool whole, SnapshotFiller fill,
                          void *state)
{
    Workspace *work = snapshot->work;
    Progress *progress = work->progress;
    const Progress interrupted = *progress;
    Phase phase = recorder->phase;
    Suspension suspension = checkpoint_suspend(work->checkpoints);
    recorder_enter(recorder, work, SPENT_KEEPING);
    progress_begin(progress, "keeping",
                   READS_PER_VERTEX * recorder->details[0].live_partitions + 1);
    progress->state.iteration = recorder->count;

    skerry_status status = complete(recorder, snapshot, fill, state);
    if (status == SKERRY_OK && whole && observer_wants(recorder, recorder->count))
        status = recorder->observer->take(recorder->observer->state, snapshot);
    snapshot_free(snapshot);

    progress_return(progress, &interrupted);
    recorder_enter(recorder, work, phase);
    checkpoint_end_suspension(suspension);
    return status;
}

static skerry_status pause_now(void *checkpoints)
{
    return checkpoint_pause(checkpoints);
}

skerry_status observer_review(Recorder *recorder, Workspace *work, Snapshot *snapshot, bool whole,
                              SnapshotFiller fill, void *state)
{
    if (snapshot_is_open(snapshot))
        TRY(show(recorder, snapshot, whole, fill, state));
    if (!recorder->observer)
        return SKERRY_OK;
    TRY(recorder->observer->notice(recorder->observer->state));
    if (!observer_stops(recorder))
        return SKERRY_OK;
    TRY(workspace_run(work, pause_now, work->checkpoints));
    return error_set(work->budget->error, SKERRY_ERROR_CANCELLED, "stopped after iteration %zu",
                     recorder->count);
}

skerry_status observer_notice_step(Recorder *recorder, Workspace *work)
{
    Observer *observer = recorder->observer;
    if (!observer)
        return SKERRY_OK;
    uint64_t is_due = work->progress->stop_asked_at > 0 ||
                      machine_seconds() >= observer->noticed_at + NOTICE_EVERY_SECONDS;
    TRY(comm_reduce(work->comm, &is_due, 1, MPI_MAX));
    if (!is_due)
        return SKERRY_OK;
    TRY(observer->notice(observer->state));
    observer->noticed_at = machine_seconds();
    return SKERRY_OK;
}
