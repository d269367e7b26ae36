#include "lib/graph/edge_store.h"

enum { BATCH_EDGES = 256 };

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
    uint64_t distinct, latest;
} Tally;

static skerry_status push_ends(void *sorter, const Pair *edges, size_t count)
{
    Pair ends[2 * BATCH_EDGES];
    for (size_t done = 0; done < count; done += BATCH_EDGES) {
        size_t batch = min_u64(count - done, BATCH_EDGES);
        for (size_t i = 0; i < batch; i++) {
            ends[2 * i] = (Pair){edges[done + i].key, 0};
            ends[2 * i + 1] = (Pair){edges[done + i].value, 0};
        }
        TRY(sorter_push(sorter, ends, 2 * batch));
    }
    return SKERRY_OK;
}

static skerry_status push_all(void *state)
{
    Tally *tally = state;
    TRY(edge_store_scan(&tally->edge_store->edges, tally->ids.work, push_ends, &tally->ids));
    return edge_store_scan(&tally->edge_store->vertices, tally->ids.work, push_ends, &tally->ids);
}

static skerry_status count_sorted(void *state, const Pair *ids, size_t count)
{
    Tally *tally = state;
    for (size_t i = 0; i < count; i++) {
        tally->distinct += tally->distinct == 0 || ids[i].key != tally->latest;
        tally->latest = ids[i].key;
    }
    return SKERRY_OK;
}

static skerry_status count_distinct(Tally *tally, Workspace *work)
{
    Sample *forecast = &tally->edge_store->sample;
    for (size_t i = 0; i < forecast->count; i++)
        forecast->pairs[i] = (Pair){i % 2 ? forecast->pairs[i].key : forecast->pairs[i].value, 0};
    forecast->seen *= 2;
    progress_begin(work->progress, "counting", forecast->seen / 2 * 3);
    TRY(sorter_open(&tally->ids, work, (SortOptions){.width = 1, .drop_repeats = true}, forecast));
    TRY(sorters_fill(&tally->ids, NULL, push_all, tally));
    progress_expect(work->progress, tally->ids.count);
    TRY(sorter_drain(&tally->ids, count_sorted, tally));
    return comm_reduce(work->comm, &tally->distinct, 1, MPI_SUM);
}

skerry_status edge_store_count_vertices(EdgeStore *edge_store, Workspace *work, uint64_t *vertices)
{
    *vertices = edge_store->known_vertices;
    if (*vertices > 0)
        return SKERRY_OK;
    Tally tally = {.edge_store = edge_store};
    skerry_status status = count_distinct(&tally, work);
    sorter_free(&tally.ids);
    *vertices = tally.distinct;
    return status;
}

void edge_store_free(EdgeStore *edge_store)
{
    spill_clear(&edge_store->edges);
    spill_clear(&edge_store->vertices);
    sample_free(&edge_store->sample);
}
