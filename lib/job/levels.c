/* Solves a stored graph under each value of one bound, from the strictest on.
 *
 * Each edge and declared vertex is dealt to the first level that it passes. A level's input is its
 * own share, and the rows (vertex, label) of the level before, which connect just what all earlier
 * edges did. The job's engine is opened afresh for each.
 *
 * Cost: a write and a read of the graph; each edge is solved once, and each vertex once a level.
 */
#include <assert.h>

#include "lib/job/batch.h"
#include "lib/job/graph.h"
#include "lib/job/job.h"
#include "lib/sort/batch.h"

typedef struct {
    skerry_job *job;
    SweepLevels *levels;
    SpillStream shares[MAX_LEVELS];
    uint64_t share_pairs[MAX_LEVELS];
    SpillStream ahead; /* the shares in a row, so that they hold no pages */
    SpillStream rows;  /* of the latest level */
    Dictionary keys;   /* of the whole graph, if it has a dictionary */
    size_t level;
} Sweep;

static skerry_status deal(Sweep *sweep, SpillStream *pairs, SpillStream *weights, bool are_edges)
{
    SweepLevels *levels = sweep->levels;
    for (;;) {
        TRY(spill_refill(pairs));
        TRY(spill_refill(weights));
        Block block = block_take(&pairs->unread, weights->unread.count);
        const Pair *weight = block_take(&weights->unread, block.count).records;
        if (block.count == 0)
            return SKERRY_OK;
        for (size_t i = 0; i < block.count; i++) {
            size_t level = levels_find(levels, weight_of_pair(weight[i]));
            levels->edges[level] += are_edges;
            if (level < levels->count)
                TRY(spill_write(&sweep->shares[level], &block.records[i], 1));
        }
        TRY(progress_advance(&sweep->job->progress, block.count));
    }
}

/* Cached pages would be lost to the engine at every level. */
static skerry_status spill_keys(Sweep *sweep)
{
    SpillStream cached = sweep->keys.entries;
    sweep->keys.entries = spill_make(&sweep->job->store, 1);
    skerry_status status = SKERRY_OK;
    for (Block block = {.count = 1}; block.count > 0 && status == SKERRY_OK;) {
        status = spill_read(&cached, &block);
        if (status == SKERRY_OK)
            status = spill_write(&sweep->keys.entries, block.records, block.count);
    }
    spill_clear(&cached);
    return status;
}

static skerry_status deal_graph(void *state)
{
    Sweep *sweep = state;
    skerry_job *job = sweep->job;
    EdgeStore *store = &job->edge_store;
    job->store.cache_limit = 0;
    progress_begin(&job->progress, "dealing", store->edges.count + store->vertices.count + 1);
    TRY(deal(sweep, &store->edges, &store->weights.edges, true));
    TRY(deal(sweep, &store->vertices, &store->weights.vertices, false));
    edge_store_free(store);
    for (size_t i = 0; i < sweep->levels->count; i++) {
        sweep->share_pairs[i] = sweep->shares[i].count;
        TRY(spill_append(&sweep->ahead, &sweep->shares[i]));
    }
    return spill_keys(sweep);
}

static skerry_status feed(skerry_job *job, SpillStream *edges, uint64_t count)
{
    while (count > 0) {
        TRY(spill_refill(edges));
        Block block = block_take(&edges->unread, count);
        assert(block.count > 0);
        TRY(ingest_add(&job->ingest, &block.records->key, block.count));
        TRY(progress_advance(&job->progress, block.count));
        count -= block.count;
    }
    return SKERRY_OK;
}

static skerry_status feed_level(void *state)
{
    Sweep *sweep = state;
    uint64_t share = sweep->share_pairs[sweep->level];
    progress_begin(&sweep->job->progress, "loading", sweep->rows.count + share + 1);
    TRY(feed(sweep->job, &sweep->rows, sweep->rows.count));
    spill_clear(&sweep->rows);
    return feed(sweep->job, &sweep->ahead, share);
}

/* The pages that were made stay with the store, so the contraction gets only the rest. */
static skerry_status restart(skerry_job *job)
{
    job_free_engine(job);
    dictionary_free(&job->dictionary);
    job->stage = JOB_READING;
    job->ran = false;
    TRY(job_open_engine(job));
    contraction_resize(&job->ingest.contraction, job_unpaged_bytes(job, job->ingest.room_bytes));
    return SKERRY_OK;
}

/* Rows that the next level needs are read here, and then again by whoever wants them. */
static skerry_status solve_level(Sweep *sweep, bool wants_rows)
{
    skerry_job *job = sweep->job;
    TRY(restart(job));
    TRY(workspace_run(&job->work, feed_level, sweep));
    job->defers_rows = !wants_rows;
    TRY(skerry_run(job));
    if (sweep->level + 1 < sweep->levels->count) {
        if (wants_rows)
            TRY(skerry_hold_labels(job));
        TRY(job_scan_rows(job, into_spill, &sweep->rows));
        if (wants_rows)
            TRY(skerry_rewind_labels(job));
    }
    return wants_rows && sweep->keys.starts ? job_drop_spare_keys(job, &sweep->keys) : SKERRY_OK;
}

static skerry_status solve_levels(Sweep *sweep, Keeps keeps, LevelVisitor visitor)
{
    skerry_job *job = sweep->job;
    SweepLevels *levels = sweep->levels;
    TRY(workspace_run(&job->work, deal_graph, sweep));
    TRY(comm_reduce(&job->comm, levels->edges, levels->count, MPI_SUM));
    unsigned *count_bound =
        levels->is_upper ? &job->kmer_settings.max_count : &job->kmer_settings.min_count;
    for (uint64_t edges = 0; sweep->level < levels->count; sweep->level++) {
        TRY(solve_level(sweep, visitor.wants_rows));
        job->summary.edges = edges += levels->edges[sweep->level];
        if (keeps == KEEPS_COUNTS)
            *count_bound = (unsigned)levels->bounds[sweep->level];
        TRY(visitor.visit(visitor.state, sweep->level));
    }
    return SKERRY_OK;
}

static void open_sweep(Sweep *sweep, skerry_job *job)
{
    sweep->job = job;
    sweep->levels = job->levels;
    for (size_t i = 0; i < MAX_LEVELS; i++)
        sweep->shares[i] = spill_make(&job->store, 1);
    sweep->ahead = sweep->rows = spill_make(&job->store, 1);
    sweep->keys = job->dictionary;
    job->dictionary = (Dictionary){0};
    job->stores_edges = job->has_spare_keys = false;
    debruijn_free(&job->debruijn);
}

skerry_status job_sweep(skerry_job *job, LevelVisitor visitor)
{
    assert(job->levels && job->graph_closed && !job->checkpoints.enabled &&
           job->options.algorithm == SKERRY_ALGORITHM_AUTO);
    Sweep *sweep = budget_alloc(&job->budget, sizeof *sweep);
    if (!sweep)
        return skerry_agree(job);
    open_sweep(sweep, job);
    solve_levels(sweep, job->edge_store.weights.keeps, visitor);
    for (size_t i = 0; i < MAX_LEVELS; i++)
        spill_clear(&sweep->shares[i]);
    spill_clear(&sweep->ahead);
    spill_clear(&sweep->rows);
    dictionary_free(&sweep->keys);
    budget_free(&job->budget, sweep);
    return skerry_agree(job);
}
