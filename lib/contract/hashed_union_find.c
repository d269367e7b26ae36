#include "lib/contract/hashed_union_find.h"

#include <assert.h>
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

size_t hashed_uf_limit(size_t bytes)
{
    return min_u64((bytes - min_u64(bytes, SLACK_BYTES)) / HASHED_UF_VERTEX_BYTES, UINT32_MAX - 1);
}

size_t hashed_uf_bytes_for(size_t vertices)
{
    return vertices ? vertices * HASHED_UF_VERTEX_BYTES + SLACK_BYTES : 0;
}

HashedUnionFind hashed_uf_make(Budget *budget, size_t bytes)
{
    return (HashedUnionFind){.budget = budget, .limit = hashed_uf_limit(bytes)};
}

static uint32_t tag_of(const HashedUnionFind *hashed, uint64_t hash)
{
    return (uint32_t)hash & ~hashed->index_mask;
}

static size_t home_of(const HashedUnionFind *hashed, uint64_t hash)
{
    return hash_reduce(hash, hashed->slot_count);
}

/* The slot that holds an id, or the empty one where it belongs. */
static inline uint32_t *probe(const HashedUnionFind *hashed, uint64_t id, uint64_t hash)
{
    uint32_t tag = tag_of(hashed, hash);
    for (size_t at = home_of(hashed, hash);; at = at + 1 == hashed->slot_count ? 0 : at + 1) {
        uint32_t slot = hashed->slots[at];
        if (slot == 0 || ((slot & ~hashed->index_mask) == tag &&
                          hashed->nodes[(slot & hashed->index_mask) - 1].key == id))
            return &hashed->slots[at];
    }
}

static skerry_status grow(HashedUnionFind *hashed)
{
    size_t capacity = min_u64(max_u64(GROWTH * hashed->capacity, FIRST_CAPACITY), hashed->limit);
    budget_free(hashed->budget, hashed->slots);
    hashed->slots = NULL;
    Pair *nodes = budget_grow(hashed->budget, hashed->nodes, capacity * sizeof(Pair));
    if (!nodes)
        return SKERRY_ERROR_MEMORY;
    hashed->nodes = nodes;
    hashed->capacity = capacity;
    hashed->slot_count = capacity + capacity / 2;
    hashed->index_mask = (uint32_t)((UINT64_C(1) << bit_length(capacity)) - 1);
    TRY_ALLOC(hashed->budget, hashed->slots, hashed->slot_count);

    for (size_t i = 0; i < hashed->count; i++) {
        uint64_t ahead = hash_mix(nodes[min_u64(i + LOOK_AHEAD, hashed->count - 1)].key);
        __builtin_prefetch(&hashed->slots[home_of(hashed, ahead)]);
        uint64_t hash = hash_mix(nodes[i].key);
        *probe(hashed, nodes[i].key, hash) = tag_of(hashed, hash) | (uint32_t)(i + 1);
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
static void add_batch(HashedUnionFind *shared, const Pair *edges, size_t count)
{
    HashedUnionFind hashed = *shared; /* a copy that the stores below cannot alias */
    uint64_t ids[2 * BATCH_EDGES];
    uint64_t hashes[2 * BATCH_EDGES];
    uint32_t indices[2 * BATCH_EDGES];
    memcpy(ids, edges, count * sizeof(Pair));
    for (size_t i = 0; i < 2 * count; i++) {
        hashes[i] = hash_mix(ids[i]);
        __builtin_prefetch(&hashed.slots[home_of(&hashed, hashes[i])]);
    }
    for (size_t i = 0; i < 2 * count; i++) {
        uint32_t slot = hashed.slots[home_of(&hashed, hashes[i])] ^ tag_of(&hashed, hashes[i]);
        __builtin_prefetch(&hashed.nodes[select_u64(slot - 1 < hashed.count, slot - 1, 0)]);
    }
    for (size_t i = 0; i < 2 * count; i++) {
        uint32_t *slot = probe(&hashed, ids[i], hashes[i]);
        if (*slot == 0) {
            assert(hashed.count < hashed.capacity);
            hashed.nodes[hashed.count++] = (Pair){ids[i], ROOT_BIT | 1};
            *slot = tag_of(&hashed, hashes[i]) | (uint32_t)hashed.count;
        }
        indices[i] = (*slot & hashed.index_mask) - 1;
        prefetch_parent(hashed.nodes, indices[i]);
    }
    for (size_t i = 0; i + 1 < 2 * count; i += 2)
        unite(hashed.nodes, indices[i], indices[i + 1]);
    shared->count = hashed.count;
}

static size_t new_ends(const HashedUnionFind *hashed, Pair edge)
{
    size_t count = *probe(hashed, edge.key, hash_mix(edge.key)) == 0;
    if (edge.value != edge.key)
        count += *probe(hashed, edge.value, hash_mix(edge.value)) == 0;
    return count;
}

skerry_status hashed_uf_add(HashedUnionFind *hashed, const Pair *edges, size_t count, size_t *taken)
{
    for (*taken = 0; *taken < count;) {
        if (hashed->capacity - hashed->count < 2 * BATCH_EDGES && hashed->capacity < hashed->limit)
            TRY(grow(hashed));
        size_t room = hashed->capacity - hashed->count;
        if (room < 2 && new_ends(hashed, edges[*taken]) > room)
            break;
        size_t batch = min_u64(count - *taken, clamp_u64(room / 2, 1, BATCH_EDGES));
        add_batch(hashed, edges + *taken, batch);
        *taken += batch;
    }
    return SKERRY_OK;
}

static size_t root_in_turn(const HashedUnionFind *hashed, size_t at)
{
    prefetch_parent(hashed->nodes, min_u64(at + LOOK_AHEAD, hashed->count - 1));
    return find_root(hashed->nodes, at);
}

skerry_status hashed_uf_scan(HashedUnionFind *hashed, Consumer consume, void *state)
{
    Pair members[2 * BATCH_EDGES];
    for (size_t at = 0; at < hashed->count;) {
        size_t count = 0;
        for (; count < 2 * BATCH_EDGES && at < hashed->count; count++, at++)
            members[count] =
                (Pair){hashed->nodes[at].key, hashed->nodes[root_in_turn(hashed, at)].key};
        TRY(consume(state, members, count));
    }
    return SKERRY_OK;
}

void hashed_uf_clear(HashedUnionFind *hashed)
{
    if (hashed->count > 0)
        memset(hashed->slots, 0, hashed->slot_count * sizeof *hashed->slots);
    hashed->count = 0;
}

static inline skerry_status poll_at(Progress *progress, size_t node)
{
    return node % POLL_NODES == 0 && progress ? progress_poll(progress) : SKERRY_OK;
}

/* Gives each node its root's id, or its size, and moves the roots to the front. The hash table is
 * no longer needed, and marks the roots, since a label can be any value. */
static skerry_status label_nodes(HashedUnionFind *hashed, Progress *progress, size_t *root_count)
{
    Pair *nodes = hashed->nodes;
    unsigned char *marks = (unsigned char *)hashed->slots;
    for (size_t i = 0; i < hashed->count; i++) {
        size_t root = root_in_turn(hashed, i);
        marks[i] = root == i;
        if (root != i)
            nodes[i].value = root;
        TRY(poll_at(progress, i));
    }
    for (size_t i = 0; i < hashed->count; i++) {
        nodes[i].value = marks[i] ? nodes[i].value & ~ROOT_BIT : nodes[nodes[i].value].key;
        TRY(poll_at(progress, i));
    }
    for (size_t i = 0; i < hashed->count; i++) {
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
void hashed_uf_sort(HashedUnionFind *hashed, Block *roots, Block *others)
{
    Pair *nodes = hashed->nodes;
    size_t root_count = 0;
    *roots = *others = (Block){0};
    if (hashed->count == 0)
        return;
    label_nodes(hashed, NULL, &root_count);
    Pair *spare = (void *)hashed->slots;
    size_t spare_count = hashed->slot_count * sizeof *hashed->slots / sizeof(Pair);
    radix_sort_tight(nodes, root_count, spare, spare_count);
    radix_sort_tight(nodes + root_count, hashed->count - root_count, spare, spare_count);
    *roots = (Block){nodes, root_count};
    *others = (Block){nodes + root_count, hashed->count - root_count};
}

skerry_status hashed_uf_unpack(HashedUnionFind *hashed, Progress *progress, Pair **pairs,
                               size_t *root_count)
{
    assert(hashed->count > 0);
    *root_count = 0;
    TRY(label_nodes(hashed, progress, root_count));
    *pairs = hashed->nodes;
    hashed->nodes = NULL;
    hashed_uf_free(hashed);
    return SKERRY_OK;
}

void hashed_uf_free(HashedUnionFind *hashed)
{
    budget_free(hashed->budget, hashed->slots);
    budget_free(hashed->budget, hashed->nodes);
    *hashed = (HashedUnionFind){.budget = hashed->budget, .limit = hashed->limit};
}
