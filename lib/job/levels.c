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
    SpillStream rows; /* of the latest level */
    Dictionary keys;  /* of the whole graph, if it has a dictionary */
    size_t level;
    bool has_outgrown; /* the latest level was not solved in memory */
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

static skerry_status deal_graph(void *state)
{
    Sweep *sweep = state;
    skerry_job *job = sweep->job;
    EdgeStore *store = &job->edge_store;
    job->store.cache_limit = 0; /* the shares are spilled in any case */
    progress_begin(&job->progress, "dealing", store->edges.count + store->vertices.count + 1);
    TRY(deal(sweep, &store->edges, &store->weights.edges, true));
    TRY(deal(sweep, &store->vertices, &store->weights.vertices, false));
    edge_store_free(store);
    for (size_t i = 0; i < sweep->levels->count; i++)
        TRY(spill_evict(&sweep->shares[i]));
    return spill_evict(&sweep->keys.entries);
}

static skerry_status feed_level(void *state)
{
    Sweep *sweep = state;
    SpillStream *share = &sweep->shares[sweep->level];
    progress_begin(&sweep->job->progress, "loading", sweep->rows.count + share->count + 1);
    TRY(job_add_stream(sweep->job, &sweep->rows));
    return job_add_stream(sweep->job, share);
}

/* Leaves the job's memory as it was at its creation. Rows have no cycle, so contraction gains
 * nothing on them once the vertices have outgrown it. */
static skerry_status restart(Sweep *sweep)
{
    skerry_job *job = sweep->job;
    TRY(spill_evict(&sweep->rows));
    job_free_engine(job);
    dictionary_free(&job->dictionary);
    store_free_pages(&job->store);
    job->stage = JOB_READING;
    job->ran = false;
    TRY(job_open_engine(job));
    job->ingest.bypass_edges = sweep->has_outgrown ? sweep->rows.count : 0;
    return SKERRY_OK;
}

/* Rows that the next level needs are read here, and then again by whoever wants them. */
static skerry_status solve_level(Sweep *sweep, bool wants_rows)
{
    skerry_job *job = sweep->job;
    uint64_t added = sweep->shares[sweep->level].count;
    TRY(comm_reduce(&job->comm, &added, 1, MPI_SUM));
    if (added == 0 && sweep->level > 0 && !wants_rows)
        return SKERRY_OK;
    TRY(restart(sweep));
    TRY(workspace_run(&job->work, feed_level, sweep));
    job->defers_rows = !wants_rows;
    TRY(skerry_run(job));
    sweep->has_outgrown = job->tuples > 0;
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
    sweep->rows = spill_make(&job->store, 1);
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
    spill_clear(&sweep->rows);
    dictionary_free(&sweep->keys);
    budget_free(&job->budget, sweep);
    return skerry_agree(job);
}
