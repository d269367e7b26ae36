#include "lib/debruijn/run_buckets.h"

#include "lib/debruijn/cutter.h"

enum {
    /* The distinct runs of a bucket, with their index, then fit the second-level cache. */
    TARGET_RUN_BUCKET_BYTES = 512 << 10,
    GROWTH_BY_CUTTING = 4 /* at k = 31 */
};

typedef struct {
    ReadSpool *spool;
    RunSender sender;
    Classifier router;
    Cutter cutter;
} Cutting;

static skerry_status lay_out(RunBuckets *buckets, const ReadSpool *spool)
{
    Workspace *work = buckets->work;
    size_t ranks = (size_t)work->comm->size;
    size_t rank = (size_t)work->comm->rank;
    uint64_t pairs = buckets_pairs(&spool->runs);
    TRY(comm_reduce(work->comm, &pairs, 1, MPI_SUM));
    TRY_ALLOC(work->budget, buckets->rank_splitters, ranks);
    for (size_t i = 0; i < ranks; i++)
        buckets->rank_splitters[i].key = scale_u64(RUN_KEYS, i + 1, ranks);
    uint64_t bytes = pairs / ranks * sizeof(Pair) * GROWTH_BY_CUTTING;
    uint64_t each = min_u64(TARGET_RUN_BUCKET_BYTES, work->run_bytes / 8 + 1);
    return run_lists_divide(&buckets->runs, scale_u64(RUN_KEYS, rank, ranks),
                            buckets->rank_splitters[rank].key,
                            clamp_u64(divide_up(bytes, each), 1, work->max_buckets));
}

static skerry_status cut_page(void *state, const Pair *pairs, size_t count)
{
    Cutting *cutting = state;
    const Classifier router = cutting->router;
    Run run;
    for (RunWalk walk = run_walk(pairs, count); run_walk_next(&walk, &run);) {
        cutter_cut(&cutting->cutter, &run);
        for (size_t i = 0; i < cutting->cutter.count; i++) {
            Run part = cutter_part(&cutting->cutter, &run, i);
            TRY(run_send(&cutting->sender, classify(&router, (Pair){part.key, 0}), &part));
        }
    }
    return SKERRY_OK;
}

static skerry_status cut_all(void *state)
{
    Cutting *cutting = state;
    return read_spool_drain(cutting->spool, 0, &cutting->sender, cut_page, cutting);
}

skerry_status run_buckets_fill(RunBuckets *buckets, ReadSpool *spool, bool numbers_once)
{
    Workspace *work = buckets->work;
    progress_begin(work->progress, "cutting", buckets_pairs(&spool->runs) + 1);
    if (!buckets->rank_splitters)
        TRY(lay_out(buckets, spool));
    TRY(buckets_start(&buckets->runs, work->max_buckets));
    Cutting cutting = {spool,
                       .cutter = {spool->k, cutter_widest_vectors(), .numbers_once = numbers_once}};
    skerry_status status = classifier_open(&cutting.router, work->budget, buckets->rank_splitters,
                                           (size_t)work->comm->size - 1);
    if (status == SKERRY_OK)
        status = runs_exchange(&cutting.sender, work, &buckets->runs, cut_all, &cutting);
    classifier_free(&cutting.router, work->budget);
    TRY(status);
    read_spool_free(spool);
    return buckets_seal(&buckets->runs);
}

skerry_status run_buckets_serialise(Serialiser *serialiser, RunBuckets *buckets)
{
    Workspace *work = buckets->work;
    if (serialiser_common_word(serialiser, buckets->rank_splitters != NULL)) {
        TRY_GROW(work->budget, buckets->rank_splitters, (size_t)work->comm->size);
        serialiser_rank_bounds(serialiser, buckets->rank_splitters, sizeof(Pair), work->comm->size);
    }
    return run_lists_serialise(serialiser, &buckets->runs);
}

void run_buckets_free(RunBuckets *buckets)
{
    buckets_free(&buckets->runs);
    if (buckets->rank_splitters)
        budget_free(buckets->work->budget, buckets->rank_splitters);
    buckets->rank_splitters = NULL;
}
