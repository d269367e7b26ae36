#include "lib/search/in_memory.h"

#include <assert.h>

#include "lib/base/hash.h"
#include "lib/graph/edge_store.h"
#include "lib/sort/batch.h"

#define NO_POSITION UINT32_MAX

enum {
    IDS_PER_SLOT = 4,     /* of the directory, which so takes a byte a vertex */
    LEAST_FREE_SHARE = 8, /* with less than an eighth free, dropping repeats no longer pays */
    RECENT_EDGES = 1024,
    PREFETCH_EDGES = 8,
    POLL_VERTICES = 1 << 20
};

uint64_t in_memory_bytes(uint64_t vertices, uint64_t edges)
{
    return (vertices + 2) * (sizeof(uint64_t) + 1 + 2 * sizeof(uint32_t)) +
           edges * 2 * sizeof(uint32_t);
}

/* The members' ids, and a directory of where each of equal ranges of ids starts among them. */
typedef struct {
    uint64_t count;
    uint64_t *ids, *filled;
    uint32_t *directory;
    unsigned shift;
} Members;

/* Until list_neighbours, `ends` holds pairs of positions, the lower first. */
typedef struct {
    uint32_t vertices;
    uint32_t *ends;
    uint64_t edges, capacity;
    bool has_overflowed;
    uint32_t *higher, *lower; /* where each vertex's neighbours start in `ends`, and the end */
} Adjacency;

typedef struct {
    Search *search;
    Workspace *work;
    Members members;
    Adjacency graph;
    uint32_t *distances; /* counted from 1 */
    uint32_t *queue;

    Channel channel;
    Batch batch;
    uint64_t recent[RECENT_EDGES];
    bool has_stray_edge;
} Gathering;

static skerry_status add_members(void *state, const Pair *pairs, size_t count)
{
    Members *members = state;
    for (size_t i = 0; i < count; i++)
        *members->filled++ = pairs[i].key;
    return SKERRY_OK;
}

/* Collective. */
static skerry_status share_ids(Members *members, const Search *search)
{
    Workspace *work = search->work;
    uint64_t below = search->members->count;
    TRY(comm_sum_below(work->comm, &below, 1));
    TRY_ALLOC(work->budget, members->ids, members->count);
    members->filled = members->ids + below;
    TRY(edge_store_scan(search->members, work, add_members, members));
    return comm_reduce(work->comm, members->ids, members->count, MPI_BOR);
}

static skerry_status make_directory(Members *members, Budget *budget)
{
    const uint64_t *ids = members->ids;
    uint64_t range = ids[members->count - 1] - ids[0];
    uint64_t most_slots = max_u64(members->count / IDS_PER_SLOT, 2);
    members->shift = shift_to_fit(range, bit_length(most_slots) - 1);
    uint64_t slots = (range >> members->shift) + 1;
    TRY_ALLOC(budget, members->directory, slots + 1);
    for (uint64_t i = 0; i < members->count; i++) {
        assert(i == 0 || ids[i - 1] < ids[i]);
        members->directory[((ids[i] - ids[0]) >> members->shift) + 1]++;
    }
    for (uint64_t slot = 0; slot < slots; slot++)
        members->directory[slot + 1] += members->directory[slot];
    return SKERRY_OK;
}

static inline const uint32_t *slot_of(const Members *members, uint64_t id)
{
    const uint64_t *ids = members->ids;
    uint64_t nearest = clamp_u64(id, ids[0], ids[members->count - 1]);
    return &members->directory[(nearest - ids[0]) >> members->shift];
}

static inline uint32_t position_of(const Members *members, uint64_t id)
{
    const uint64_t *ids = members->ids;
    const uint32_t *slot = slot_of(members, id);
    uint32_t at = slot[0];
    for (uint32_t left = slot[1] - at; left > 1; left -= left / 2)
        at += ids[at + left / 2] <= id ? left / 2 : 0;
    return ids[at] == id ? at : NO_POSITION;
}

static void free_members(Members *members, Budget *budget)
{
    budget_free(budget, members->directory);
    budget_free(budget, members->ids);
    *members = (Members){.count = members->count};
}

/* Orders the edges by their lower ends, in place, as the American flag sort does. */
static void group_edges(Adjacency *graph)
{
    uint32_t *ends = graph->ends;
    uint32_t *starts = graph->higher;
    uint32_t *next = graph->lower;
    memset(starts, 0, (graph->vertices + 1) * sizeof *starts);
    for (uint64_t i = 0; i < graph->edges; i++)
        starts[ends[2 * i] + 1]++;
    for (uint32_t vertex = 0; vertex < graph->vertices; vertex++) {
        next[vertex] = starts[vertex];
        starts[vertex + 1] += starts[vertex];
    }
    for (uint32_t vertex = 0; vertex < graph->vertices; vertex++) {
        while (next[vertex] < starts[vertex + 1]) {
            uint32_t *here = ends + 2 * (size_t)next[vertex];
            uint32_t *there = ends + 2 * (size_t)next[here[0]]++;
            uint32_t held[] = {there[0], there[1]};
            there[0] = here[0], there[1] = here[1];
            here[0] = held[0], here[1] = held[1];
        }
    }
}

static void drop_repeats(Adjacency *graph)
{
    group_edges(graph);
    uint32_t *ends = graph->ends;
    uint32_t *latest_neighbour = graph->lower;
    memset(latest_neighbour, 0xff, graph->vertices * sizeof *latest_neighbour);
    uint64_t kept = 0;
    for (uint64_t i = 0; i < graph->edges; i++) {
        uint32_t low = ends[2 * kept] = ends[2 * i];
        uint32_t high = ends[2 * kept + 1] = ends[2 * i + 1];
        kept += latest_neighbour[high] != low;
        latest_neighbour[high] = low;
    }
    graph->edges = kept;
}

static skerry_status receive_edges(void *state, const Pair *edges, size_t count)
{
    Adjacency *graph = state;
    for (size_t i = 0; i < count && !graph->has_overflowed; i++) {
        if (graph->edges == graph->capacity) {
            drop_repeats(graph);
            graph->has_overflowed =
                graph->capacity - graph->edges <= graph->capacity / LEAST_FREE_SHARE;
            if (graph->has_overflowed)
                break;
        }
        graph->ends[2 * graph->edges] = (uint32_t)edges[i].key;
        graph->ends[2 * graph->edges++ + 1] = (uint32_t)edges[i].value;
    }
    return SKERRY_OK;
}

/* The higher ends move to the first half of the buffer, which frees the second for the lower. */
static void list_neighbours(Adjacency *graph)
{
    drop_repeats(graph);
    uint32_t *ends = graph->ends;
    memset(graph->higher, 0, (graph->vertices + 1) * sizeof *ends);
    memset(graph->lower, 0, (graph->vertices + 1) * sizeof *ends);
    for (uint64_t i = 0; i < graph->edges; i++) {
        graph->higher[ends[2 * i] + 1]++;
        graph->lower[ends[2 * i + 1]]++;
        ends[i] = ends[2 * i + 1];
    }
    for (uint32_t vertex = 0; vertex < graph->vertices; vertex++) {
        graph->higher[vertex + 1] += graph->higher[vertex];
        graph->lower[vertex + 1] += graph->lower[vertex];
    }
    for (uint32_t vertex = 0; vertex < graph->vertices; vertex++)
        for (uint32_t i = graph->higher[vertex]; i < graph->higher[vertex + 1]; i++)
            ends[graph->edges + --graph->lower[ends[i]]] = vertex;
}

static void free_adjacency(Adjacency *graph, Budget *budget)
{
    budget_free(budget, graph->lower);
    budget_free(budget, graph->higher);
    budget_free(budget, graph->ends);
    *graph = (Adjacency){0};
}

static skerry_status send_to_first(void *channel, const Pair *edges, size_t count)
{
    return channel_send(channel, 0, edges, count);
}

/* A look-up misses the cache twice: in the directory, and then among the ids. */
static inline void prefetch_ends(const Members *members, Pair soon, Pair later)
{
    __builtin_prefetch(slot_of(members, later.key));
    __builtin_prefetch(slot_of(members, later.value));
    __builtin_prefetch(&members->ids[*slot_of(members, soon.key)]);
    __builtin_prefetch(&members->ids[*slot_of(members, soon.value)]);
}

/* The links of reads come many times in a row, so a small cache spares rank 0 most repeats. */
static skerry_status pick_edges(void *state, const Pair *edges, size_t count)
{
    Gathering *gathering = state;
    for (size_t i = 0; i < count; i++) {
        if (i + 2 * (size_t)PREFETCH_EDGES < count)
            prefetch_ends(&gathering->members, edges[i + PREFETCH_EDGES],
                          edges[i + 2 * (size_t)PREFETCH_EDGES]);
        uint64_t a = position_of(&gathering->members, edges[i].key);
        uint64_t b = position_of(&gathering->members, edges[i].value);
        if (a == b)
            continue;
        if (max_u64(a, b) == NO_POSITION) {
            gathering->has_stray_edge = true;
            gathering->search->stray_edge = edges[i];
            continue;
        }
        uint64_t packed = min_u64(a, b) << 32 | max_u64(a, b);
        uint64_t *recent = &gathering->recent[hash_reduce(packed * HASH_A, RECENT_EDGES)];
        if (*recent != packed)
            TRY(batch_add(&gathering->batch, min_u64(a, b), max_u64(a, b)));
        *recent = packed;
    }
    return exchange_poll(gathering->work->comm);
}

static skerry_status send_edges(void *state)
{
    Gathering *gathering = state;
    gathering->batch = (Batch){send_to_first, .state = &gathering->channel};
    TRY(edge_store_scan(gathering->search->edges, gathering->work, pick_edges, gathering));
    return batch_flush(&gathering->batch);
}

/* Collective. */
static skerry_status agree_on_stray_edge(Gathering *gathering)
{
    Search *search = gathering->search;
    Comm *comm = gathering->work->comm;
    uint64_t finder = gathering->has_stray_edge ? (uint64_t)comm->rank : UINT64_MAX;
    TRY(comm_reduce(comm, &finder, 1, MPI_MIN));
    uint64_t ends[] = {search->stray_edge.key, search->stray_edge.value};
    if (finder != (uint64_t)comm->rank)
        ends[0] = ends[1] = 0;
    TRY(comm_reduce(comm, ends, 2, MPI_BOR));
    search->stray_edge = (Pair){ends[0], ends[1]};
    search->outcome = finder == UINT64_MAX ? SEARCH_FOUND : SEARCH_STRAY_EDGE;
    return SKERRY_OK;
}

/* Collective. */
static skerry_status gather(Gathering *gathering, uint64_t capacity, bool *fits)
{
    Workspace *work = gathering->work;
    Adjacency *graph = &gathering->graph;
    progress_begin(work->progress, "gathering", gathering->search->edges->count + 1);
    TRY(share_ids(&gathering->members, gathering->search));
    TRY(make_directory(&gathering->members, work->budget));
    if (work->comm->rank == 0) {
        *graph = (Adjacency){(uint32_t)gathering->members.count, .capacity = capacity};
        TRY_ALLOC(work->budget, graph->ends, 2 * capacity + 1);
        TRY_ALLOC(work->budget, graph->higher, (size_t)graph->vertices + 1);
        TRY_ALLOC(work->budget, graph->lower, (size_t)graph->vertices + 1);
    }
    gathering->channel = (Channel){1, receive_edges, .state = graph};
    TRY(workspace_exchange(work, (Channel *[]){&gathering->channel}, 1, send_edges, gathering));
    TRY(agree_on_stray_edge(gathering));
    uint64_t has_overflowed = graph->has_overflowed;
    TRY(comm_reduce(work->comm, &has_overflowed, 1, MPI_BOR));
    *fits = !has_overflowed || gathering->search->outcome == SEARCH_STRAY_EDGE;
    return SKERRY_OK;
}

/* The higher neighbours of a vertex, or the lower. */
typedef struct {
    const uint32_t *at, *end;
} Neighbours;

static inline Neighbours neighbours_of(const Adjacency *graph, uint32_t vertex, bool are_lower)
{
    const uint32_t *starts = (are_lower ? graph->lower : graph->higher) + vertex;
    const uint32_t *ends = graph->ends + (are_lower ? graph->edges : 0);
    return (Neighbours){ends + starts[0], ends + starts[1]};
}

/* Fills the queue until `last` is in it, or all vertices within `depth` edges are. */
static skerry_status explore(Gathering *gathering, uint32_t first, uint32_t last, uint64_t depth,
                             uint64_t *reached)
{
    uint32_t *distances = gathering->distances;
    uint32_t *queue = gathering->queue;
    uint64_t tail = 0;
    queue[tail++] = first;
    distances[first] = 1;
    for (uint64_t head = 0; head < tail && (last == NO_POSITION || !distances[last]); head++) {
        uint32_t vertex = queue[head];
        for (int side = 0; side < 2 && distances[vertex] <= depth; side++) {
            Neighbours next = neighbours_of(&gathering->graph, vertex, side);
            for (; next.at < next.end; next.at++)
                if (!distances[*next.at])
                    distances[queue[tail++] = *next.at] = distances[vertex] + 1;
        }
        if (head % POLL_VERTICES == 0)
            TRY(progress_poll(gathering->work->progress));
    }
    *reached = tail;
    return SKERRY_OK;
}

/* Puts the path in the queue. Each step is to the least neighbour that is nearer. */
static uint64_t descend(const Gathering *gathering, uint32_t from)
{
    const uint32_t *distances = gathering->distances;
    uint32_t *path = gathering->queue;
    path[0] = from;
    for (uint32_t i = 1; i < distances[from]; i++) {
        path[i] = NO_POSITION;
        for (int side = 0; side < 2; side++) {
            Neighbours next = neighbours_of(&gathering->graph, path[i - 1], side);
            for (; next.at < next.end; next.at++)
                if (distances[*next.at] == distances[from] - i && *next.at < path[i])
                    path[i] = *next.at;
        }
        assert(path[i] != NO_POSITION);
    }
    return distances[from];
}

/* On rank 0. Leaves the vertices that were found in the queue. */
static skerry_status find_positions(Gathering *gathering, SearchGoal goal, uint32_t source,
                                    uint32_t target, uint64_t *found)
{
    Budget *budget = gathering->work->budget;
    list_neighbours(&gathering->graph);
    TRY_ALLOC(budget, gathering->distances, gathering->members.count);
    TRY_ALLOC(budget, gathering->queue, gathering->members.count);
    if (!goal.has_target)
        return explore(gathering, source, NO_POSITION, goal.max_length, found);
    TRY(explore(gathering, target, source, UINT64_MAX, found));
    *found = descend(gathering, source);
    return SKERRY_OK;
}

/* Collective. The ids make way for the search, and are fetched again afterwards. */
static skerry_status search_gathered(Gathering *gathering, SearchGoal goal)
{
    Search *search = gathering->search;
    Workspace *work = gathering->work;
    uint32_t source = position_of(&gathering->members, search->source);
    uint32_t target = goal.has_target ? position_of(&gathering->members, goal.target) : source;
    assert(source != NO_POSITION && target != NO_POSITION);
    free_members(&gathering->members, work->budget);
    uint64_t found = 0;
    progress_begin(work->progress, "searching", 0);
    if (work->comm->rank == 0)
        TRY(find_positions(gathering, goal, source, target, &found));
    free_adjacency(&gathering->graph, work->budget);
    TRY(comm_reduce(work->comm, &found, 1, MPI_BOR));
    search->outcome = found > 0 ? SEARCH_FOUND : SEARCH_NO_PATH;
    search->length = found - (found > 0);

    TRY(share_ids(&gathering->members, search));
    gathering->batch = (Batch){goal.consume, .state = goal.state};
    for (uint64_t i = 0; i < found && work->comm->rank == 0; i++)
        TRY(batch_add(&gathering->batch, gathering->members.ids[gathering->queue[i]], 0));
    return batch_flush(&gathering->batch);
}

static skerry_status gather_and_search(Gathering *gathering, SearchGoal goal, bool *fits)
{
    Workspace *work = gathering->work;
    Search *search = gathering->search;
    uint64_t totals[] = {search->members->count, search->edges->count};
    TRY(comm_reduce(work->comm, totals, 2, MPI_SUM));
    uint64_t vertices = gathering->members.count = totals[0];
    uint64_t room = work->area_bytes + work->run_bytes;
    assert(vertices > 0);
    if (vertices >= NO_POSITION || in_memory_bytes(vertices, vertices) > room)
        return SKERRY_OK;
    uint64_t capacity = (room - in_memory_bytes(vertices, 0)) / (2 * sizeof(uint32_t));
    TRY(gather(gathering, min_u64(min_u64(capacity, totals[1]), NO_POSITION), fits));
    return *fits && search->outcome == SEARCH_FOUND ? search_gathered(gathering, goal) : SKERRY_OK;
}

skerry_status search_in_memory(Search *search, SearchGoal goal, bool *fits)
{
    Budget *budget = search->work->budget;
    Gathering gathering = {search, .work = search->work};
    *fits = false;
    skerry_status status = gather_and_search(&gathering, goal, fits);
    budget_free(budget, gathering.queue);
    budget_free(budget, gathering.distances);
    free_adjacency(&gathering.graph, budget);
    free_members(&gathering.members, budget);
    return status;
}
