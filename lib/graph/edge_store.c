#include "lib/graph/edge_store.h"

#include <assert.h>

#include "lib/sort/batch.h"

skerry_status edge_store_open(EdgeStore *edge_store, Workspace *work)
{
    *edge_store =
        (EdgeStore){.edges = spill_make(work->store, 1), .vertices = spill_make(work->store, 1)};
    return sample_open(&edge_store->sample, work->budget, work->sample_pairs);
}

static skerry_status add_edges(void *state, const Pair *edges, size_t count)
{
    EdgeStore *edge_store = state;
    sample_offer(&edge_store->sample, edges, count, 1);
    return spill_write(&edge_store->edges, edges, count);
}

static skerry_status add_vertices(void *state, const Pair *vertices, size_t count)
{
    EdgeStore *edge_store = state;
    sample_offer(&edge_store->sample, vertices, count, 1);
    return spill_write(&edge_store->vertices, vertices, count);
}

GraphSink edge_store_sink(EdgeStore *edge_store)
{
    return (GraphSink){add_edges, add_vertices, .state = edge_store};
}

static skerry_status scan(SpillWalk *walk, Workspace *work, Consumer consume, void *state)
{
    for (;;) {
        Block block;
        TRY(spill_step(walk, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
        TRY(progress_advance(work->progress, block.count));
    }
}

skerry_status edge_store_scan(SpillStream *spill, Workspace *work, Consumer consume, void *state)
{
    SpillWalk walk = spill_walk(spill);
    skerry_status status = scan(&walk, work, consume, state);
    spill_walk_end(&walk);
    return status;
}

typedef struct {
    EdgeStore *edge_store;
    Sorter ids; /* as (id, 0), so that equal ones meet on one rank */
    Batch batch;
    uint64_t distinct, latest;
} VertexCounter;

static skerry_status push_ends(void *batch, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        TRY(batch_add(batch, edges[i].key, 0));
        TRY(batch_add(batch, edges[i].value, 0));
    }
    return batch_flush(batch);
}

static skerry_status push_all(void *state)
{
    VertexCounter *counter = state;
    counter->batch = (Batch){sorter_push, .state = &counter->ids};
    TRY(edge_store_scan(&counter->edge_store->edges, counter->ids.work, push_ends,
                        &counter->batch));
    return edge_store_scan(&counter->edge_store->vertices, counter->ids.work, push_ends,
                           &counter->batch);
}

static skerry_status count_sorted(void *state, const Pair *ids, size_t count)
{
    VertexCounter *counter = state;
    for (size_t i = 0; i < count; i++) {
        assert(ids[i].key >= counter->latest);
        counter->distinct += counter->distinct == 0 || ids[i].key != counter->latest;
        counter->latest = ids[i].key;
    }
    return SKERRY_OK;
}

static skerry_status count_distinct(VertexCounter *counter, Workspace *work)
{
    Sample *key_estimate = &counter->edge_store->sample;
    for (size_t i = 0; i < key_estimate->count; i++)
        key_estimate->pairs[i] =
            (Pair){i % 2 ? key_estimate->pairs[i].key : key_estimate->pairs[i].value, 0};
    key_estimate->seen *= 2;
    progress_begin(work->progress, "counting", key_estimate->seen / 2 * 3);
    TRY(sorter_open(&counter->ids, work, (SortOptions){.width = 1, .drop_repeats = true},
                    key_estimate));
    TRY(sorters_fill(&counter->ids, NULL, push_all, counter));
    progress_expect(work->progress, counter->ids.count);
    TRY(sorter_drain(&counter->ids, count_sorted, counter));
    return comm_reduce(work->comm, &counter->distinct, 1, MPI_SUM);
}

skerry_status edge_store_count_vertices(EdgeStore *edge_store, Workspace *work, uint64_t *vertices)
{
    *vertices = edge_store->known_vertices;
    if (*vertices > 0)
        return SKERRY_OK;
    VertexCounter counter = {.edge_store = edge_store};
    skerry_status status = count_distinct(&counter, work);
    sorter_free(&counter.ids);
    *vertices = counter.distinct;
    return status;
}

void edge_store_free(EdgeStore *edge_store)
{
    spill_clear(&edge_store->edges);
    spill_clear(&edge_store->vertices);
    sample_free(&edge_store->sample);
}
