/* Making and ending a job: its options, its memory and its scratch. */
#include "lib/job/job.h"

#include <hdf5.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/machine.h"

const char *skerry_version(void)
{
    return SKERRY_VERSION;
}

const char *skerry_algorithm_name(skerry_algorithm algorithm)
{
    static const char *const names[] = {"auto",        "sv",           "sv-naive",   "sv-exclude",
                                        "sv-balanced", "bfs-sv",       "adaptive",   "fastsv",
                                        "lacc",        "local-global", "union-find", "contour"};
    return (size_t)algorithm < sizeof names / sizeof *names ? names[algorithm] : NULL;
}

const char *skerry_contour_variant_name(skerry_contour_variant variant)
{
    static const char *const names[] = {"2", "syn", "1", "m", "11mm", "1m1m"};
    return (size_t)variant < sizeof names / sizeof *names ? names[variant] : NULL;
}

/* The last quarter is left to the page cache and to other programs. */
uint64_t skerry_default_memory(void)
{
    return machine_available_bytes("") / 4 * 3;
}

int skerry_usable_cores(void)
{
    return (int)min_u64(machine_cores(""), INT_MAX);
}

uint64_t skerry_peak_rss(void)
{
    return machine_peak_rss_bytes();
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
        cap = max_u64(skerry_default_memory(), least_cap);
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

static skerry_status choose_buffer(skerry_job *job)
{
    uint64_t largest = 0;
    TRY(largest_buffer(job, &largest));
    uint64_t needed =
        max_u64(job->options.buffer_bytes, plan_least_buffer(job->checkpoints.last.page_bytes));
    if (needed > largest)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT,
                         "a buffer of %" PRIu64 "K does not fit: beside MPI and HDF5, the memory "
                         "cap of %" PRIu64 "M leaves each rank %" PRIu64 "K",
                         needed / KIB, job->summary.memory_bytes / MIB, largest / KIB);
    /* Ranks must plan alike, so the poorest sets the size. */
    job->summary.buffer_bytes = job->options.buffer_bytes ? needed : largest;
    TRY(comm_reduce(&job->comm, &job->summary.buffer_bytes, 1, MPI_MIN));
    job->unused_cap_bytes = largest - job->summary.buffer_bytes;
    return SKERRY_OK;
}

static skerry_status set_up(skerry_job *job, const skerry_options *given, const JobBatch *batch)
{
    const skerry_options *options = &job->options;
    TRY(take_options(job, given));
    job->progress = (Progress){
        .error = &job->error, .callback = options->progress, .context = options->progress_context};
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL); /* or HDF5 would print its error stacks */
    job->budget.limit_bytes = plan_allowance(job->comm.size);
    TRY(job_open_scratch(job, batch));
    TRY(choose_buffer(job));
    const CheckpointHead *last = &job->checkpoints.last;
    TRY(scratch_clean_up(&job->scratch, &job->comm, (Spared){last->generation, last->serial}));

    bool contract = options->algorithm == SKERRY_ALGORITHM_AUTO;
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
    recorder_open(&job->recorder, &job->work);
    TRY(ingest_open(&job->ingest, &job->work, contract ? plan.union_find_bytes : 0));
    return job_divide_for_reading(job);
}

skerry_status skerry_create(MPI_Comm comm, const skerry_options *options, skerry_job **job)
{
    return job_create(comm, options, &(JobBatch){.directory_count = 0}, job);
}

skerry_status job_create(MPI_Comm comm, const skerry_options *options, const JobBatch *batch,
                         skerry_job **job)
{
    skerry_job *made = calloc(1, sizeof *made);
    int all_made = made != NULL;
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &all_made, 1, MPI_INT, MPI_MIN, comm, &request);
    comm_wait(1, &request);
    if (!made || !all_made) {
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
    job_free_names(job);
    job_free_graph(job);
    spill_clear(&job->held_rows);
    spill_clear(&job->held_components);
    labels_free(&job->labels);
    recorder_free(&job->recorder, &job->budget);
    ingest_free(&job->ingest);
    store_close(&job->store);
    checkpoint_free(&job->checkpoints);
    scratch_close(&job->scratch, &job->comm, resumable);
    comm_close(&job->comm);
    free(job);
}

skerry_status job_expect(skerry_job *job, bool ran, const char *call)
{
    if (job->ran != ran)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT, "%s was called %s skerry_run", call,
                         ran ? "before" : "after");
    return job->error.status;
}

skerry_status skerry_agree(skerry_job *job)
{
    uint64_t sums[] = {job->store.spilled_bytes, job->comm.sent_bytes,
                       job->store.peak_scratch_bytes, job->comm.sent_messages,
                       job->store.read_bytes};
    uint64_t rss = machine_peak_rss_bytes();
    TRY(comm_reduce(&job->comm, sums, sizeof sums / sizeof *sums, MPI_SUM));
    TRY(comm_reduce_node(&job->comm, &rss, 1, MPI_SUM));
    rss += job->options.outside_bytes;
    uint64_t peaks[] = {rss, job->budget.peak_bytes};
    TRY(comm_reduce(&job->comm, peaks, 2, MPI_MAX));
    job->summary.spilled_bytes = sums[0];
    job->summary.exchanged_bytes = sums[1];
    job->summary.peak_scratch_bytes = sums[2];
    job->summary.messages = sums[3];
    job->summary.scratch_read_bytes = sums[4];
    job->summary.peak_rss_bytes = peaks[0];
    job->summary.peak_buffer_bytes = peaks[1];
    comm_listen(&job->comm);
    return SKERRY_OK;
}

const char *skerry_message(const skerry_job *job)
{
    return job ? job->error.message : "out of memory";
}

skerry_status skerry_report(skerry_job *job, const char *phase, double fraction)
{
    TRY(exchange_poll(&job->comm));
    return progress_report(&job->progress, phase, fraction);
}

skerry_status skerry_fail(skerry_job *job, skerry_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    status = error_setv(&job->error, status, format, arguments);
    va_end(arguments);
    return status;
}
