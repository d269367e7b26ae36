/* A job's scratch and checkpoints, and the state of its own that they keep. */
#include "lib/job/job.h"

#include "lib/job/array_route.h"
#include "lib/store/cleanup.h"

/* A checkpoint waits this many times as long as the last one took. By default that holds their cost
 * to a few percent, however much is in memory; an interval that was asked for only leaves the job
 * most of its time. */
static const double DEFAULT_COST_FACTOR = 40;
static const double LEAST_COST_FACTOR = 3;

/* A request to stop waits this long for the chance of a checkpoint. */
static const double STOP_PATIENCE_SECONDS = 5;

skerry_status job_open_scratch(skerry_job *job, const JobBatch *batch)
{
    const skerry_options *options = &job->options;
    Checkpoints *checkpoints = &job->checkpoints;
    ScratchPlace place = {batch->directories, batch->directory_count, options->scratch_key,
                          batch->key_is_optional};
    if (place.count == 0 && options->scratch_directory)
        place = (ScratchPlace){&options->scratch_directory, 1, place.key, place.key_is_optional};
    TRY(scratch_open(&job->scratch, &job->comm, &job->budget, place));

    *checkpoints =
        (Checkpoints){&job->comm,
                      &job->store,
                      &job->scratch,
                      &job->progress,
                      .enabled = batch->checkpoints && job->scratch.is_keyed,
                      .every_seconds = job_checkpoint_interval(batch),
                      .cost_factor = batch->has_interval ? LEAST_COST_FACTOR : DEFAULT_COST_FACTOR};
    job->progress.patience_seconds = checkpoints->enabled ? STOP_PATIENCE_SECONDS : 0;
    bool seen = false;
    if (batch->resume && checkpoints->enabled)
        TRY(checkpoint_find(checkpoints, &job->budget, &seen));
    else
        seen = cleanup_find_checkpoint(job->scratch.folders[0], UINT64_MAX) > 0;
    if (checkpoints->last.generation > 0)
        job->earlier_work = EARLIER_RESUMED;
    else if (seen)
        job->earlier_work = batch->resume ? EARLIER_INCOMPLETE : EARLIER_DISCARDED;
    return SKERRY_OK;
}

static skerry_status serialise_job(Serialiser *serialiser, void *state)
{
    skerry_job *job = state;
    Workspace *work = &job->work;
    job->stage = (JobStage)serialiser_common_word(serialiser, job->stage);
    serialiser_common(serialiser, &job->summary.edges, sizeof job->summary.edges);
    serialiser_common(serialiser, &job->tuples, sizeof job->tuples);
    array_route_serialise_report(serialiser, &job->summary);
    serialiser_sum(serialiser, &job->comm.sent_bytes);
    if (job->stage <= JOB_NUMBERING)
        TRY(builder_serialise(serialiser, job->builder));
    TRY(dictionary_serialise(serialiser, &job->dictionary, work));
    TRY(ingest_serialise(serialiser, &job->ingest, work));
    TRY(labels_serialise(serialiser, &job->labels, work));
    return recorder_serialise(serialiser, &job->recorder, work);
}

skerry_status job_enter(skerry_job *job)
{
    job->section = (CheckpointSection){"job", serialise_job, .state = job};
    return checkpoint_enter(&job->checkpoints, &job->section);
}

Checkpoints *job_checkpoints(skerry_job *job)
{
    return &job->checkpoints;
}

EarlierWork job_earlier_work(const skerry_job *job)
{
    return job->earlier_work;
}

/* Bad input has to be changed, after which the checkpoint would be refused. */
bool job_stays_resumable(const skerry_job *job)
{
    return job && job->checkpoints.last.generation > 0 && job->error.status != SKERRY_OK &&
           job->error.status != SKERRY_ERROR_INPUT;
}

bool job_wants_input(const skerry_job *job)
{
    return job->stage == JOB_READING;
}
