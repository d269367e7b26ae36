#include "lib/graph/edge_store.h"

#include <assert.h>

#include "lib/sort/batch.h"
#include "lib/sort/sort_cursor.h"

static skerry_status serialise_edge_store(Serialiser *serialiser, void *state)
{
    EdgeStore *edge_store = state;
    serialiser_common(serialiser, &edge_store->known_vertices, sizeof edge_store->known_vertices);
    TRY(sample_serialise(serialiser, &edge_store->sample, edge_store->work->sample_pairs));
    TRY(spill_serialise(serialiser, &edge_store->edges));
    return spill_serialise(serialiser, &edge_store->vertices);
}

skerry_status edge_store_open(EdgeStore *edge_store, Workspace *work)
{
    *edge_store = (EdgeStore){.edges = spill_make(work->store, 1),
                              .vertices = spill_make(work->store, 1),
                              .work = work,
                              .section = {"edges", serialise_edge_store, .state = edge_store}};
    TRY(sample_open(&edge_store->sample, work->budget, work->sample_pairs));
    return checkpoint_enter(work->checkpoints, &edge_store->section);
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

static skerry_status scan(SpillWalk *walk, Workspace *work, uint64_t left, Consumer consume,
                          void *state)
{
    while (left > 0) {
        Block block;
        TRY(spill_step(walk, &block));
        size_t count = min_u64(block.count, left);
        if (count == 0)
            break;
        left -= count;
        TRY(consume(state, block.records, count));
        TRY(progress_advance(work->progress, count));
    }
    return SKERRY_OK;
}

skerry_status edge_store_scan_range(SpillStream *spill, Workspace *work, uint64_t start,
                                    uint64_t end, Consumer consume, void *state)
{
    assert(start <= end);
    SpillWalk walk = spill_walk(spill);
    walk.skipped_pairs = start;
    skerry_status status = scan(&walk, work, end - start, consume, state);
    spill_walk_end(&walk);
    return status;
}

skerry_status edge_store_scan(SpillStream *spill, Workspace *work, Consumer consume, void *state)
{
    return edge_store_scan_range(spill, work, 0, UINT64_MAX, consume, state);
}

skerry_status edge_store_scan_all(EdgeStore *edge_store, uint64_t skipped, Consumer consume,
                                  void *state)
{
    SpillStream *edges = &edge_store->edges;
    SpillStream *vertices = &edge_store->vertices;
    uint64_t skipped_edges = min_u64(skipped, edges->count);
    TRY(edge_store_scan_range(edges, edge_store->work, skipped_edges, edges->count, consume,
                              state));
    return edge_store_scan_range(vertices, edge_store->work, skipped - skipped_edges,
                                 vertices->count, consume, state);
}

enum { STREAMS = 2 }; /* the edges, and the declared vertices */

/* What is left to sort of each stream, by places among the records of all ranks. */
typedef struct {
    uint64_t at[STREAMS], end[STREAMS];
} PushCursor;

typedef struct {
    SortCursor ids;
    uint64_t distinct, latest;
} CountCursor;

typedef struct {
    Workspace *work;
    SpillStream *streams[STREAMS];
    uint64_t below[STREAMS]; /* the records of the lower ranks */
    Sorter ids;              /* as (id, 0), so that equal ones meet on one rank */
    bool is_sorted;
    ResumeCursors cursors;
    Batch batch;
    uint64_t *at; /* in the cursor at hand */
    CheckpointSection section;
} VertexCounter;

static skerry_status push_ends(void *state, const Pair *edges, size_t count)
{
    VertexCounter *counter = state;
    for (size_t i = 0; i < count; i++) {
        TRY(batch_add(&counter->batch, edges[i].key, 0));
        TRY(batch_add(&counter->batch, edges[i].value, 0));
    }
    TRY(batch_flush(&counter->batch));
    *counter->at += count;
    return checkpoint_safe_point(counter->work->checkpoints);
}

static skerry_status push_cursor(void *state, ResumeCursor *walked)
{
    VertexCounter *counter = state;
    PushCursor *cursor = (PushCursor *)walked->state;
    for (size_t i = 0; i < STREAMS; i++) {
        counter->at = &cursor->at[i];
        TRY(edge_store_scan_range(counter->streams[i], counter->work,
                                  cursor->at[i] - counter->below[i],
                                  cursor->end[i] - counter->below[i], push_ends, counter));
    }
    return SKERRY_OK;
}

static skerry_status push_all(void *state)
{
    VertexCounter *counter = state;
    counter->batch = (Batch){sorter_push, .state = &counter->ids};
    return resume_cursors_walk(&counter->cursors, push_cursor, counter);
}

static skerry_status count_sorted(void *state, const Pair *ids, size_t count)
{
    CountCursor *cursor = resume_state(state);
    for (size_t i = 0; i < count; i++) {
        assert(ids[i].key >= cursor->latest);
        cursor->distinct += cursor->distinct == 0 || ids[i].key != cursor->latest;
        cursor->latest = ids[i].key;
    }
    return SKERRY_OK;
}

static skerry_status serialise_counter(Serialiser *serialiser, void *state)
{
    VertexCounter *counter = state;
    counter->is_sorted = serialiser_common_word(serialiser, counter->is_sorted);
    TRY(sorter_serialise(serialiser, &counter->ids, counter->work));
    return resume_cursors_serialise(serialiser, &counter->cursors, counter->work);
}

static skerry_status begin_sort(VertexCounter *counter, Sample *key_estimate)
{
    if (!key_estimate->pairs) /* an empty graph is counted again by each attempt */
        TRY(sample_open(key_estimate, counter->work->budget, counter->work->sample_pairs));
    for (size_t i = 0; i < key_estimate->count; i++)
        key_estimate->pairs[i] =
            (Pair){i % 2 ? key_estimate->pairs[i].key : key_estimate->pairs[i].value, 0};
    key_estimate->seen *= 2;
    TRY(sorter_open(&counter->ids, counter->work, (SortOptions){.width = 1, .drop_repeats = true},
                    key_estimate));
    PushCursor cursor;
    for (size_t i = 0; i < STREAMS; i++) {
        cursor.at[i] = counter->below[i];
        cursor.end[i] = counter->below[i] + counter->streams[i]->count;
    }
    return resume_cursors_begin(&counter->cursors, counter->work, &cursor, sizeof cursor, 1);
}

static skerry_status sort_ids(VertexCounter *counter, Sample *key_estimate)
{
    Workspace *work = counter->work;
    for (size_t i = 0; i < STREAMS; i++)
        counter->below[i] = counter->streams[i]->count;
    TRY(comm_sum_below(work->comm, counter->below, STREAMS));
    if (!counter->section.restored)
        TRY(begin_sort(counter, key_estimate));
    TRY(sorters_fill(&counter->ids, NULL, push_all, counter));
    counter->is_sorted = true;
    resume_cursors_free(&counter->cursors);
    CountCursor cursor = {.ids = sort_cursor_of(&counter->ids)};
    return resume_cursors_begin(&counter->cursors, work, &cursor, sizeof cursor, 1);
}

static skerry_status count_distinct(VertexCounter *counter, EdgeStore *edge_store)
{
    Workspace *work = counter->work;
    progress_begin(work->progress, "counting",
                   3 * (edge_store->edges.count + edge_store->vertices.count));
    TRY(checkpoint_enter(work->checkpoints, &counter->section));
    if (!counter->is_sorted)
        TRY(sort_ids(counter, &edge_store->sample));
    progress_expect(work->progress, counter->ids.count);
    TRY(workspace_run(
        work, sort_scan,
        &(SortScan){&counter->cursors, &counter->ids, count_sorted, .state = &counter->cursors}));
    for (const ResumeCursor *cursor = counter->cursors.first; cursor; cursor = cursor->next)
        edge_store->known_vertices += ((const CountCursor *)cursor->state)->distinct;
    return comm_reduce(work->comm, &edge_store->known_vertices, 1, MPI_SUM);
}

skerry_status edge_store_count_vertices(EdgeStore *edge_store, Workspace *work, uint64_t *vertices)
{
    *vertices = edge_store->known_vertices;
    if (*vertices > 0)
        return SKERRY_OK;
    VertexCounter counter = {work,
                             {&edge_store->edges, &edge_store->vertices},
                             .section = {"count", serialise_counter, .state = &counter}};
    skerry_status status = count_distinct(&counter, edge_store);
    checkpoint_leave(work->checkpoints, &counter.section);
    resume_cursors_free(&counter.cursors);
    sorter_free(&counter.ids);
    *vertices = edge_store->known_vertices;
    return status;
}

void edge_store_free(EdgeStore *edge_store)
{
    if (edge_store->work)
        checkpoint_leave(edge_store->work->checkpoints, &edge_store->section);
    spill_clear(&edge_store->edges);
    spill_clear(&edge_store->vertices);
    sample_free(&edge_store->sample);
    weights_free(&edge_store->weights);
}
