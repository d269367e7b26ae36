#include "lib/verify/spanning_forest.h"

#include <assert.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/sort/batch.h"

enum {
    /* Testing an edge costs about an eighth of checking it, so it must drop that share. */
    WORTHWHILE_SHARE = 8,
    BYPASS_FACTOR = 16, /* rounds that drop less then cost under a percent */
    RECENT_ENDS = 1024, /* notices a vertex that has a thousandth of the edges */
    LOOK_AHEAD = 8
};

typedef struct {
    Pair *slots; /* (a vertex, its parent's slot counted from 1), or zeros */
    size_t slot_count, used;
    uint64_t tested, dropped; /* since the slots were empty */
    uint64_t bypass_edges;
    uint64_t recent[RECENT_ENDS];
    Batch passed;
} ForestFilter;

static size_t home_of(const ForestFilter *filter, uint64_t vertex)
{
    return hash_reduce(hash_mix(vertex), filter->slot_count);
}

static size_t root_of(ForestFilter *filter, uint64_t vertex)
{
    Pair *slots = filter->slots;
    assert(filter->used < filter->slot_count);
    size_t at = home_of(filter, vertex);
    while (slots[at].value != 0 && slots[at].key != vertex)
        at = at + 1 < filter->slot_count ? at + 1 : 0;
    if (slots[at].value == 0) {
        slots[at] = (Pair){vertex, at + 1};
        filter->used++;
    }
    while (slots[at].value != at + 1) {
        slots[at].value = slots[slots[at].value - 1].value;
        at = slots[at].value - 1;
    }
    return at;
}

static void start_afresh(ForestFilter *filter)
{
    if (filter->dropped < filter->tested / WORTHWHILE_SHARE)
        filter->bypass_edges = BYPASS_FACTOR * filter->tested;
    memset(filter->slots, 0, filter->slot_count * sizeof(Pair));
    filter->used = filter->tested = filter->dropped = 0;
}

/* Slots are hashed, so linking to the lower one keeps the trees shallow. */
static bool adds_nothing(ForestFilter *filter, Pair edge)
{
    if (filter->used >= filter->slot_count / 4 * 3)
        start_afresh(filter);
    size_t used = filter->used;
    size_t first = root_of(filter, edge.key);
    size_t second = root_of(filter, edge.value);
    filter->slots[max_u64(first, second)].value = min_u64(first, second) + 1;
    bool known = first == second && filter->used == used;
    filter->tested++;
    filter->dropped += known;
    return known;
}

static bool came_recently(ForestFilter *filter, uint64_t vertex)
{
    uint64_t *slot = &filter->recent[hash_reduce(vertex * HASH_A, RECENT_ENDS)];
    bool came = *slot == vertex;
    *slot = vertex;
    return came;
}

/* All edges with one key go to one rank, so a frequent end must not be the key. */
static skerry_status pass(ForestFilter *filter, Pair edge)
{
    bool key_is_frequent = came_recently(filter, edge.key);
    bool value_is_frequent = came_recently(filter, edge.value);
    return key_is_frequent && !value_is_frequent ? batch_add(&filter->passed, edge.value, edge.key)
                                                 : batch_add(&filter->passed, edge.key, edge.value);
}

static skerry_status filter_edges(void *state, const Pair *edges, size_t count)
{
    ForestFilter *filter = state;
    for (size_t i = 0; i < count; i++) {
        if (filter->bypass_edges > 0) {
            filter->bypass_edges--;
            TRY(pass(filter, edges[i]));
            continue;
        }
        Pair ahead = edges[min_u64(i + LOOK_AHEAD, count - 1)];
        __builtin_prefetch(&filter->slots[home_of(filter, ahead.key)], 1);
        __builtin_prefetch(&filter->slots[home_of(filter, ahead.value)], 1);
        if (!adds_nothing(filter, edges[i]))
            TRY(pass(filter, edges[i]));
    }
    return SKERRY_OK;
}

static skerry_status filter_edge_store(ForestFilter *filter, EdgeStore *edge_store, Workspace *work)
{
    TRY(edge_store_scan(&edge_store->edges, work, filter_edges, filter));
    TRY(edge_store_scan(&edge_store->vertices, work, filter_edges, filter));
    return batch_flush(&filter->passed);
}

skerry_status spanning_forest_filter(EdgeStore *edge_store, Workspace *work, uint64_t vertices,
                                     uint64_t edges, SampledStream *passed)
{
    enum { SPARE_SLOTS = 16 };
    uint64_t own = edge_store->edges.count + edge_store->vertices.count;
    ForestFilter filter = {.passed = {into_sampled_stream, .state = passed}};
    if (edges - edges / WORTHWHILE_SHARE <= vertices) {
        filter.bypass_edges = own;
    } else {
        filter.slot_count = min_u64(2 * min_u64(vertices, 2 * own) + SPARE_SLOTS,
                                    (work->area_bytes + work->run_bytes) / sizeof(Pair));
        TRY_ALLOC(work->budget, filter.slots, filter.slot_count);
    }
    progress_begin(work->progress, "filtering edges", own);
    skerry_status status = filter_edge_store(&filter, edge_store, work);
    budget_free(work->budget, filter.slots);
    edge_store_free(edge_store);
    return status;
}
