#include "lib/debruijn/read_graph.h"

#include <assert.h>

#include "lib/debruijn/links.h"

#define NO_READ UINT64_MAX
#define NO_VERTEX (UINT64_MAX - 1) /* of a k-mer outside the bounds */

typedef struct {
    const GraphRules *rules;
    Chain *edges;
    Counter counter;
    uint64_t *reads; /* one for each k-mer of the table */
} ReadGraph;

/* New k-mers take the latest read that the run was linked to, so that most of a group has one. */
static skerry_status link_run(void *state, const CountedRun *at)
{
    const ReadGraph *graph = state;
    uint64_t latest = at->run.number;
    for (size_t i = 0; i < at->count; i++) {
        uint64_t *read = &graph->reads[at->kmers[i]];
        if (*read == latest || *read == NO_VERTEX)
            continue;
        assert(at->run.marks & RUN_NUMBERED);
        if (*read != NO_READ)
            TRY(chain_edge(graph->edges, at->run.number, latest = *read));
        *read = latest;
    }
    return SKERRY_OK;
}

/* A k-mer that occurs once joins nothing. */
static skerry_status link_group(void *state)
{
    ReadGraph *graph = state;
    const KmerTable table = graph->counter.table;
    GraphRules shared = *graph->rules;
    shared.min_count = (unsigned)max_u64(shared.min_count, 2);
    if (kmers_mark_vertices(table, &shared) == 0)
        return SKERRY_OK;
    for (size_t i = 0; i < table.count; i++)
        graph->reads[i] = table.marks[i] & KMER_IS_VERTEX ? NO_READ : NO_VERTEX;
    return counter_scan(&graph->counter, link_run, graph);
}

static skerry_status flush_edges(void *graph)
{
    return chain_flush(((ReadGraph *)graph)->edges);
}

static skerry_status link_groups(ReadGraph *graph, RunBuckets *buckets)
{
    Workspace *work = buckets->work;
    TRY(counter_open(&graph->counter, work, graph->rules->vertices, sizeof *graph->reads));
    TRY_ALLOC(work->budget, graph->reads, graph->counter.table.capacity);
    return counter_run(&graph->counter, buckets, (GroupVisitor){link_group, flush_edges, graph});
}

skerry_status read_graph_link(RunBuckets *buckets, const GraphRules *rules, Chain *edges)
{
    ReadGraph graph = {rules, .edges = edges};
    skerry_status status = link_groups(&graph, buckets);
    budget_free(buckets->work->budget, graph.reads);
    counter_free(&graph.counter);
    return status;
}
