/* Creates and destroys a job: its options, its memory budget, its scratch and its checkpoints. */
#include "lib/job/batch.h"

#include <hdf5.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/machine.h"
#include "lib/job/graph.h"
#include "lib/job/job.h"

/* A checkpoint waits this many times as long as the last one took. By default that holds their cost
 * to a few percent, however much is in memory; an interval that was asked for only leaves the job
 * most of its time. */
static const double DEFAULT_COST_FACTOR = 40;
static const double LEAST_COST_FACTOR = 3;

/* A request to stop waits this long for a safe point. */
static const double STOP_PATIENCE_SECONDS = 5;

/* Collective. Claims the scratch, and looks for a checkpoint there. */
static skerry_status open_scratch(skerry_job *job, const JobBatch *batch)
{
    const skerry_options *options = &job->options;
    Checkpoints *checkpoints = &job->checkpoints;
    ScratchPlace place = {batch->directories, batch->directory_count, options->scratch_key,
                          batch->key_is_optional, &job->progress};
    if (place.count == 0 && options->scratch_directory) {
        place.directories = &options->scratch_directory;
        place.count = 1;
    }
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
    uint64_t discarded = 0;
    if (batch->resume && checkpoints->enabled)
        TRY(checkpoint_find(checkpoints, &job->budget, &seen));
    else if (job->comm.rank == 0)
        TRY(scratch_find_checkpoint(&job->scratch, UINT64_MAX, &discarded));
    job->asked_to_resume = batch->resume;
    job->found_checkpoint = seen || discarded > 0;
    job->resumed = checkpoints->last.generation > 0;
    return SKERRY_OK;
}

static skerry_status take_options(skerry_job *job, const skerry_options *given)
{
    Error *error = &job->error;
    skerry_options *options = &job->options;
    if (!given || given->struct_bytes == 0 || given->struct_bytes > sizeof *options)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "the options must start from this release's SKERRY_OPTIONS_INIT");
    memcpy(options, given, given->struct_bytes);
    if (!skerry_algorithm_name(options->algorithm) ||
        (unsigned)options->compression > SKERRY_COMPRESS_NEVER)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "unknown algorithm or compression");
    if ((unsigned)options->scratch_cache > SKERRY_SCRATCH_CACHE_DROP)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "unknown choice for the scratch cache");
    if (!skerry_contour_variant_name(options->contour_variant) ||
        !(options->ks_threshold >= 0 && options->ks_threshold <= 1))
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "unknown variant, or a K-S threshold that is not from 0 to 1");
    if (options->buffer_bytes && options->buffer_bytes < SKERRY_MIN_BUFFER_BYTES)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "the buffer must be at least %" PRIu64 "K",
                         SKERRY_MIN_BUFFER_BYTES / KIB);

    uint64_t chosen[] = {UINT64_C(1) << options->algorithm, UINT64_C(1)
                                                                << options->contour_variant};
    TRY(comm_reduce(&job->comm, chosen, 2, MPI_BOR));
    if (chosen[0] & (chosen[0] - 1) || chosen[1] & (chosen[1] - 1))
        return error_set(error, SKERRY_ERROR_ARGUMENT, "the ranks were given different algorithms");
    return SKERRY_OK;
}

/* The largest working buffer that this node's cap allows each of its ranks. */
static skerry_status largest_buffer(skerry_job *job, uint64_t *buffer_bytes)
{
    Comm *comm = &job->comm;
    uint64_t ranks = (uint64_t)comm->node_size;
    uint64_t least_cap = ranks * SKERRY_MIN_RANK_BYTES;
    uint64_t cap = job->options.memory_bytes;
    if (cap == 0)
        cap = max_u64(machine_default_cap(ranks), least_cap);
    cap = min_u64(cap, INT64_MAX);
    TRY(comm_reduce_node(comm, &cap, 1, MPI_MIN));
    job->summary.memory_bytes = cap;
    if (cap < least_cap)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT,
                         "a memory cap of %" PRIu64 "M is too small: each rank needs %" PRIu64
                         "M, and this node has %" PRIu64 "; raise the cap or use fewer ranks",
                         cap / MIB, SKERRY_MIN_RANK_BYTES / MIB, ranks);

    uint64_t taken = machine_rss_bytes() + plan_library_reserve(comm->size, comm->node_size) +
                     plan_allowance(comm->size);
    TRY(comm_reduce_node(comm, &taken, 1, MPI_SUM));
    taken += job->options.outside_bytes;
    *buffer_bytes = (cap - min_u64(taken, cap)) / ranks;
    return SKERRY_OK;
}

static skerry_status choose_buffer(skerry_job *job, uint64_t caller_bytes)
{
    uint64_t largest = 0;
    TRY(largest_buffer(job, &largest));
    largest -= min_u64(caller_bytes, largest);
    uint64_t needed =
        max_u64(job->options.buffer_bytes, plan_least_buffer(job->checkpoints.last.page_bytes));
    if (needed > largest)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT,
                         "a buffer of %" PRIu64 "K does not fit: beside MPI and HDF5%s, the memory "
                         "cap of %" PRIu64 "M leaves each rank %" PRIu64 "K",
                         needed / KIB, caller_bytes >= MIB ? " and what the files need" : "",
                         job->summary.memory_bytes / MIB, largest / KIB);
    /* Ranks must plan alike, so the one with the least memory sets the size. */
    job->summary.buffer_bytes = job->options.buffer_bytes ? needed : largest;
    TRY(comm_reduce(&job->comm, &job->summary.buffer_bytes, 1, MPI_MIN));
    job->unused_cap_bytes = largest + caller_bytes - job->summary.buffer_bytes;
    return SKERRY_OK;
}

skerry_status job_open_engine(skerry_job *job)
{
    bool contract = job->options.algorithm == SKERRY_ALGORITHM_AUTO;
    size_t room = job_reading_plan(job).union_find_bytes;
    recorder_open(&job->recorder, &job->work);
    TRY(ingest_open(&job->ingest, &job->work, contract ? room : 0));
    if (contract)
        TRY(pass_open(&job->pass, &job->work, &job->ingest,
                      pass_plan(room, job->store.page_bytes, 0)));
    return job_divide_for_reading(job);
}

void job_free_engine(skerry_job *job)
{
    job_forget_rows(job);
    job_drop_labels(job);
    recorder_free(&job->recorder, &job->budget);
}

static skerry_status set_up(skerry_job *job, const skerry_options *given, const JobBatch *batch)
{
    const skerry_options *options = &job->options;
    TRY(take_options(job, given));
    job->progress = (Progress){
        .error = &job->error, .callback = options->progress, .context = options->progress_context};
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL); /* or HDF5 would print its error stacks */
    job->budget.limit_bytes = plan_allowance(job->comm.size);
    TRY(open_scratch(job, batch));
    TRY(choose_buffer(job, batch->caller_bytes));
    const CheckpointHead *last = &job->checkpoints.last;
    TRY(scratch_clean_up(&job->scratch, &job->comm, (Spared){last->generation, last->serial}));

    job->budget.limit_bytes += job->summary.buffer_bytes;
    job->store =
        (Store){.budget = &job->budget,
                .scratch = &job->scratch,
                .rank = job->comm.rank,
                .page_bytes = last->generation ? last->page_bytes
                                               : plan_page_bytes(job->summary.buffer_bytes),
                .compress = options->compression == SKERRY_COMPRESS_AUTO,
                .drops_cache = options->scratch_cache == SKERRY_SCRATCH_CACHE_DROP};
    ReadingPlan plan = job_reading_plan(job);
    job->work = (Workspace){.budget = &job->budget,
                            .comm = &job->comm,
                            .store = &job->store,
                            .progress = &job->progress,
                            .checkpoints = &job->checkpoints,
                            .exchange_bytes = plan.exchange_bytes,
                            .sample_pairs = plan.sample_pairs,
                            .filter_pairs = plan.filter_pairs};
    TRY(store_open(&job->store));
    TRY(checkpoint_start(&job->checkpoints, &job->budget));
    return job_open_engine(job);
}

skerry_status skerry_create(MPI_Comm comm, const skerry_options *options, skerry_job **job)
{
    return job_create(comm, options, &(JobBatch){.directory_count = 0}, job);
}

skerry_status job_create(MPI_Comm comm, const skerry_options *options, const JobBatch *batch,
                         skerry_job **job)
{
    skerry_job *made = calloc(1, sizeof *made);
    if (!comm_all(comm, made != NULL) || !made) {
        free(made);
        *job = NULL;
        return SKERRY_ERROR_MEMORY;
    }
    *job = made;
    made->budget.error = &made->error;
    comm_open(&made->comm, comm, &made->error);
    set_up(made, options, batch);
    return skerry_agree(made);
}

void skerry_destroy(skerry_job *job)
{
    if (!job)
        return;
    comm_agree(&job->comm);
    bool resumable = job_stays_resumable(job);
    job_free_engine(job);
    debruijn_free(&job->debruijn);
    job_free_builder(job);
    dictionary_free(&job->dictionary);
    edge_store_free(&job->edge_store);
    store_close(&job->store);
    checkpoint_free(&job->checkpoints);
    scratch_close(&job->scratch, &job->comm, resumable);
    comm_close(&job->comm);
    free(job);
}

Checkpoints *job_checkpoints(skerry_job *job)
{
    return &job->checkpoints;
}

EarlierWork job_earlier_work(const skerry_job *job)
{
    if (job->resumed)
        return EARLIER_RESUMED;
    if (!job->found_checkpoint)
        return EARLIER_NONE;
    return job->asked_to_resume ? EARLIER_INCOMPLETE : EARLIER_DISCARDED;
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
