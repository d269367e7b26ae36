#include "lib/contract/forest.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/sort/radix.h"

enum {
    SLACK_BYTES = 256, /* allocation headers and rounding */
    FIRST_CAPACITY = 4096,
    GROWTH = 4,        /* each step rebuilds the table, so take few */
    BATCH_EDGES = 128, /* enough to hide memory latency, and few enough to stay in cache */
    LOOK_AHEAD = 16,
    POLL_NODES = 1 << 20 /* between reports of progress */
};

#define ROOT_BIT (UINT64_C(1) << 63)

size_t forest_limit(size_t bytes)
{
    return min_u64((bytes - min_u64(bytes, SLACK_BYTES)) / FOREST_VERTEX_BYTES, UINT32_MAX - 1);
}

size_t forest_bytes_for(size_t vertices)
{
    return vertices ? vertices * FOREST_VERTEX_BYTES + SLACK_BYTES : 0;
}

Forest forest_make(Budget *budget, size_t bytes)
{
    return (Forest){.budget = budget, .limit = forest_limit(bytes)};
}

static uint32_t tag_of(const Forest *forest, uint64_t hash)
{
    return (uint32_t)hash & ~forest->index_mask;
}

static size_t home_of(const Forest *forest, uint64_t hash)
{
    return hash_reduce(hash, forest->slot_count);
}

/* The slot that holds an id, or the empty one where it belongs. */
static inline uint32_t *probe(const Forest *forest, uint64_t id, uint64_t hash)
{
    uint32_t tag = tag_of(forest, hash);
    for (size_t at = home_of(forest, hash);; at = at + 1 == forest->slot_count ? 0 : at + 1) {
        uint32_t slot = forest->slots[at];
        if (slot == 0 || ((slot & ~forest->index_mask) == tag &&
                          forest->nodes[(slot & forest->index_mask) - 1].key == id))
            return &forest->slots[at];
    }
}

static skerry_status grow(Forest *forest)
{
    size_t capacity = min_u64(max_u64(GROWTH * forest->capacity, FIRST_CAPACITY), forest->limit);
    budget_free(forest->budget, forest->slots);
    forest->slots = NULL;
    Pair *nodes = budget_grow(forest->budget, forest->nodes, capacity * sizeof(Pair));
    if (!nodes)
        return SKERRY_ERROR_MEMORY;
    forest->nodes = nodes;
    forest->capacity = capacity;
    forest->slot_count = capacity + capacity / 2;
    forest->index_mask = (uint32_t)((UINT64_C(1) << bit_length(capacity)) - 1);
    TRY_ALLOC(forest->budget, forest->slots, forest->slot_count);

    for (size_t i = 0; i < forest->count; i++) {
        uint64_t ahead = hash_mix(nodes[min_u64(i + LOOK_AHEAD, forest->count - 1)].key);
        __builtin_prefetch(&forest->slots[home_of(forest, ahead)]);
        uint64_t hash = hash_mix(nodes[i].key);
        *probe(forest, nodes[i].key, hash) = tag_of(forest, hash) | (uint32_t)(i + 1);
    }
    return SKERRY_OK;
}

static inline bool is_root(const Pair *node)
{
    return node->value & ROOT_BIT;
}

/* With path halving. */
static inline size_t find_root(Pair *nodes, size_t at)
{
    while (!is_root(&nodes[at])) {
        size_t parent = nodes[at].value;
        if (is_root(&nodes[parent]))
            return parent;
        nodes[at].value = nodes[parent].value;
        at = nodes[at].value;
    }
    return at;
}

static inline void unite(Pair *nodes, size_t a, size_t b)
{
    a = find_root(nodes, a);
    b = find_root(nodes, b);
    if (a == b)
        return;
    size_t root = select_u64(nodes[a].key < nodes[b].key, a, b);
    size_t child = a ^ b ^ root;
    nodes[root].value += nodes[child].value & ~ROOT_BIT;
    nodes[child].value = root;
}

static inline void prefetch_parent(const Pair *nodes, size_t at)
{
    __builtin_prefetch(&nodes[select_u64(is_root(&nodes[at]), at, nodes[at].value)]);
}

/* There is room for every end of every edge. */
static void add_batch(Forest *shared, const Pair *edges, size_t count)
{
    Forest forest = *shared; /* a copy that the stores below cannot alias */
    uint64_t ids[2 * BATCH_EDGES];
    uint64_t hashes[2 * BATCH_EDGES];
    uint32_t indices[2 * BATCH_EDGES];
    memcpy(ids, edges, count * sizeof(Pair));
    for (size_t i = 0; i < 2 * count; i++) {
        hashes[i] = hash_mix(ids[i]);
        __builtin_prefetch(&forest.slots[home_of(&forest, hashes[i])]);
    }
    for (size_t i = 0; i < 2 * count; i++) {
        uint32_t slot = forest.slots[home_of(&forest, hashes[i])] ^ tag_of(&forest, hashes[i]);
        __builtin_prefetch(&forest.nodes[select_u64(slot - 1 < forest.count, slot - 1, 0)]);
    }
    for (size_t i = 0; i < 2 * count; i++) {
        uint32_t *slot = probe(&forest, ids[i], hashes[i]);
        if (*slot == 0) {
            forest.nodes[forest.count++] = (Pair){ids[i], ROOT_BIT | 1};
            *slot = tag_of(&forest, hashes[i]) | (uint32_t)forest.count;
        }
        indices[i] = (*slot & forest.index_mask) - 1;
        prefetch_parent(forest.nodes, indices[i]);
    }
    for (size_t i = 0; i + 1 < 2 * count; i += 2)
        unite(forest.nodes, indices[i], indices[i + 1]);
    shared->count = forest.count;
}

static size_t new_ends(const Forest *forest, Pair edge)
{
    size_t count = *probe(forest, edge.key, hash_mix(edge.key)) == 0;
    if (edge.value != edge.key)
        count += *probe(forest, edge.value, hash_mix(edge.value)) == 0;
    return count;
}

skerry_status forest_add(Forest *forest, const Pair *edges, size_t count, size_t *taken)
{
    for (*taken = 0; *taken < count;) {
        if (forest->capacity - forest->count < 2 * BATCH_EDGES && forest->capacity < forest->limit)
            TRY(grow(forest));
        size_t room = forest->capacity - forest->count;
        if (room < 2 && new_ends(forest, edges[*taken]) > room)
            break;
        size_t batch = min_u64(count - *taken, clamp_u64(room / 2, 1, BATCH_EDGES));
        add_batch(forest, edges + *taken, batch);
        *taken += batch;
    }
    return SKERRY_OK;
}

static size_t root_in_turn(const Forest *forest, size_t at)
{
    prefetch_parent(forest->nodes, min_u64(at + LOOK_AHEAD, forest->count - 1));
    return find_root(forest->nodes, at);
}

skerry_status forest_scan(Forest *forest, Consumer consume, void *state)
{
    Pair members[2 * BATCH_EDGES];
    for (size_t at = 0; at < forest->count;) {
        size_t count = 0;
        for (; count < 2 * BATCH_EDGES && at < forest->count; count++, at++)
            members[count] =
                (Pair){forest->nodes[at].key, forest->nodes[root_in_turn(forest, at)].key};
        TRY(consume(state, members, count));
    }
    return SKERRY_OK;
}

uint64_t forest_find(Forest *forest, uint64_t id)
{
    uint32_t slot = forest->count ? *probe(forest, id, hash_mix(id)) : 0;
    return slot ? forest->nodes[find_root(forest->nodes, (slot & forest->index_mask) - 1)].key : id;
}

void forest_clear(Forest *forest)
{
    if (forest->count > 0)
        memset(forest->slots, 0, forest->slot_count * sizeof *forest->slots);
    forest->count = 0;
}

static inline skerry_status poll_at(Progress *progress, size_t node)
{
    return node % POLL_NODES == 0 && progress ? progress_poll(progress) : SKERRY_OK;
}

/* Gives each node its root's id, or its size, and moves the roots to the front. The hash table is
 * no longer needed, and marks the roots, since a label can be any value. */
static skerry_status label_nodes(Forest *forest, Progress *progress, size_t *root_count)
{
    Pair *nodes = forest->nodes;
    unsigned char *marks = (unsigned char *)forest->slots;
    for (size_t i = 0; i < forest->count; i++) {
        size_t root = root_in_turn(forest, i);
        marks[i] = root == i;
        if (root != i)
            nodes[i].value = root;
        TRY(poll_at(progress, i));
    }
    for (size_t i = 0; i < forest->count; i++) {
        nodes[i].value = marks[i] ? nodes[i].value & ~ROOT_BIT : nodes[nodes[i].value].key;
        TRY(poll_at(progress, i));
    }
    for (size_t i = 0; i < forest->count; i++) {
        if (marks[i]) {
            Pair root = nodes[i];
            nodes[i] = nodes[*root_count];
            nodes[(*root_count)++] = root;
        }
        TRY(poll_at(progress, i));
    }
    return SKERRY_OK;
}

/* The hash table is the sort's spare room. */
void forest_sort(Forest *forest, Block *roots, Block *others)
{
    Pair *nodes = forest->nodes;
    size_t root_count = 0;
    *roots = *others = (Block){0};
    if (forest->count == 0)
        return;
    label_nodes(forest, NULL, &root_count);
    Pair *spare = (void *)forest->slots;
    size_t spare_count = forest->slot_count * sizeof *forest->slots / sizeof(Pair);
    radix_sort_tight(nodes, root_count, spare, spare_count);
    radix_sort_tight(nodes + root_count, forest->count - root_count, spare, spare_count);
    *roots = (Block){nodes, root_count};
    *others = (Block){nodes + root_count, forest->count - root_count};
}

skerry_status forest_unpack(Forest *forest, Progress *progress, Pair **pairs, size_t *root_count)
{
    *root_count = 0;
    TRY(label_nodes(forest, progress, root_count));
    *pairs = forest->nodes;
    forest->nodes = NULL;
    forest_free(forest);
    return SKERRY_OK;
}

void forest_free(Forest *forest)
{
    budget_free(forest->budget, forest->slots);
    budget_free(forest->budget, forest->nodes);
    *forest = (Forest){.budget = forest->budget, .limit = forest->limit};
}
