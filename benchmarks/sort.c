/* skerry-sort: sorts generated pairs with the external samplesort alone, under a job's memory plan.
 */
#include <stdlib.h>

#include "lib/job/job.h"
#include "lib/sort/sorter.h"
#include "sort_trial.h"

enum { BATCH_PAIRS = 1024 };

typedef struct {
    uint64_t pairs, first, end; /* of all ranks, and this rank's share */
    Sorter sorter;
    Tally tally;
    uint64_t first_key;
} Trial;

static skerry_status push_share(void *state)
{
    Trial *trial = state;
    Pair batch[BATCH_PAIRS];
    for (uint64_t at = trial->first; at < trial->end; at += BATCH_PAIRS) {
        size_t count = min_u64(trial->end - at, BATCH_PAIRS);
        for (size_t i = 0; i < count; i++)
            batch[i] = (Pair){trial_key(at + i), trial_value(at + i)};
        TRY(sorter_push(&trial->sorter, batch, count));
    }
    return SKERRY_OK;
}

static skerry_status check_block(void *state, const Pair *pairs, size_t count)
{
    Trial *trial = state;
    Tally tally = trial->tally;
    if (tally.count == 0 && count > 0)
        trial->first_key = pairs->key;
    for (size_t i = 0; i < count; i++)
        tally_pair(&tally, pairs[i].key, pairs[i].value, trial->pairs);
    trial->tally = tally;
    return SKERRY_OK;
}

/* The sample is of evenly spaced pairs, as one of a file would be. */
static skerry_status open_sorter(Trial *trial, Workspace *work)
{
    Sample sample;
    TRY(sample_open(&sample, work->budget, work->sample_pairs));
    uint64_t stride = (trial->end - trial->first) / work->sample_pairs + 1;
    for (uint64_t at = trial->first; at < trial->end; at += stride)
        sample_offer_copies(&sample, (Pair){trial_key(at), trial_value(at)}, stride);
    return sorter_open(&trial->sorter, work, (SortOptions){.width = 1}, &sample);
}

static skerry_status total_tallies(Trial *trial, Comm *comm)
{
    Tally *tally = &trial->tally;
    for (int rank = 0; rank < comm->size; rank++) {
        uint64_t last_key = rank == comm->rank ? tally->last_key : 0;
        TRY(comm_reduce(comm, &last_key, 1, MPI_MAX));
        tally->errors += rank < comm->rank && tally->count > 0 && trial->first_key <= last_key;
    }
    TRY(comm_reduce(comm, &tally->count, 1, MPI_SUM));
    return comm_reduce(comm, &tally->errors, 1, MPI_SUM);
}

static skerry_status sort(Trial *trial, skerry_job *job)
{
    Comm *comm = &job->comm;
    trial->first = scale_u64(trial->pairs, (uint64_t)comm->rank, (uint64_t)comm->size);
    trial->end = scale_u64(trial->pairs, (uint64_t)comm->rank + 1, (uint64_t)comm->size);
    ingest_free(&job->ingest);
    job->tuples = trial->pairs;
    TRY(job_divide_for_sorting(job));
    TRY(open_sorter(trial, &job->work));
    TRY(sorters_fill(&trial->sorter, NULL, push_share, trial));
    TRY(sorter_drain(&trial->sorter, check_block, trial));
    return total_tallies(trial, comm);
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("usage: mpiexec -n RANKS skerry-sort PAIRS MEMORY_BYTES SCRATCH\n", stderr);
        return 2;
    }
    int threading = 0;
    int rank = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    static Trial trial;
    trial.pairs = strtoull(argv[1], NULL, 10);
    skerry_options options = SKERRY_OPTIONS_INIT;
    options.memory_bytes = strtoull(argv[2], NULL, 10);
    options.scratch_directory = argv[3];
    skerry_job *job = NULL;
    skerry_status status = skerry_create(MPI_COMM_WORLD, &options, &job);
    if (status == SKERRY_OK) {
        sort(&trial, job);
        status = skerry_agree(job);
        sorter_free(&trial.sorter);
    }
    if (rank == 0 && status == SKERRY_OK)
        tally_print(&trial.tally, job->summary.spilled_bytes, job->summary.peak_rss_bytes);
    else if (rank == 0)
        fprintf(stderr, "skerry-sort: %s\n", skerry_message(job));
    skerry_destroy(job);
    MPI_Finalize();
    return status != SKERRY_OK;
}
