#include "lib/contract/dense_union_find.h"

#include <assert.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/contract/rem.h"
#include "lib/sort/radix.h"

enum {
    MIN_BITS = 6,
    MAX_BITS = 12, /* the directory of some million ids then stays in the first-level cache */
    WANTED_TILES = 1024,
    SLACK_BYTES = 512,   /* allocation headers and rounding */
    DIRECTORY_SLOTS = 4, /* for each tile at most, and half as many at least */
    BATCH_PAIRS = 512,
    LOOK_AHEAD = 32
};

/* Marks the cell of a settled root, whose other bits are the size of its tree. */
#define ROOT_BIT (UINT32_C(1) << 31)

unsigned dense_uf_bits_for(size_t bytes)
{
    return (unsigned)clamp_u64(bit_length(bytes / sizeof(uint32_t) / WANTED_TILES), MIN_BITS,
                               MAX_BITS);
}

static size_t tile_ids(const DenseUnionFind *dense)
{
    return (size_t)1 << dense->bits;
}

static size_t cell_count(const DenseUnionFind *dense)
{
    return (dense->count + 1) << dense->bits;
}

/* The bit for each id is for dense_uf_drain. */
static size_t tile_bytes(const DenseUnionFind *dense)
{
    return tile_ids(dense) * sizeof(uint32_t) + tile_ids(dense) / 8 + sizeof(uint64_t) +
           DIRECTORY_SLOTS * sizeof(Pair);
}

size_t dense_uf_bytes(const DenseUnionFind *dense, size_t capacity)
{
    return capacity ? (capacity + 1) * tile_bytes(dense) + SLACK_BYTES : 0;
}

size_t dense_uf_limit(const DenseUnionFind *dense, size_t bytes)
{
    size_t fitting = (bytes - min_u64(bytes, SLACK_BYTES)) / tile_bytes(dense);
    return clamp_u64(fitting, 1, ROOT_BIT >> dense->bits) - 1;
}

/* The slot that holds a tile, or the empty one where it belongs. The golden ratio spreads a run of
 * numbers with hardly a collision. */
static inline Pair *probe(const DenseUnionFind *dense, uint64_t number)
{
    size_t mask = ((size_t)1 << dense->directory_bits) - 1;
    size_t at = number * HASH_A >> (64 - dense->directory_bits);
    while (__builtin_expect(dense->directory[at].key != number, 0) && dense->directory[at].value)
        at = (at + 1) & mask;
    return &dense->directory[at];
}

skerry_status dense_uf_reserve(DenseUnionFind *dense, size_t capacity)
{
    assert(capacity > dense->capacity);
    budget_free(dense->budget, dense->directory);
    dense->directory = NULL;
    TRY_GROW(dense->budget, dense->cells, (capacity + 1) << dense->bits);
    TRY_GROW(dense->budget, dense->numbers, capacity + 1);
    dense->capacity = capacity;
    dense->directory_bits = bit_length(capacity) + 1;
    TRY_ALLOC(dense->budget, dense->directory, (size_t)1 << dense->directory_bits);
    for (size_t tile = 1; tile <= dense->count; tile++)
        *probe(dense, dense->numbers[tile]) = (Pair){dense->numbers[tile], tile << dense->bits};
    return SKERRY_OK;
}

/* Returns 0 if the id needs a tile and there is no room. */
static inline uint32_t cell_of(DenseUnionFind *dense, uint64_t id)
{
    uint64_t number = id >> dense->bits;
    Pair *slot = probe(dense, number);
    if (__builtin_expect(slot->value == 0, 0)) {
        if (dense->count == dense->capacity)
            return 0;
        dense->numbers[++dense->count] = number;
        *slot = (Pair){number, dense->count << dense->bits};
    }
    return (uint32_t)(slot->value | (id & (tile_ids(dense) - 1)));
}

static inline uint64_t id_of(const DenseUnionFind *dense, size_t cell)
{
    return dense->numbers[cell >> dense->bits] << dense->bits | (cell & (tile_ids(dense) - 1));
}

/* Returns how many of the two were no vertices yet. */
static inline unsigned unite(uint32_t *cells, uint32_t a, uint32_t b)
{
    uint32_t above_a = cells[a];
    uint32_t above_b = cells[b];
    if (above_a == above_b && above_a != 0)
        return 0;
    unsigned fresh = (unsigned)(above_a == 0) + (unsigned)((above_b == 0) & (a != b));
    cells[a] = (uint32_t)select_u64(above_a != 0, above_a, a);
    cells[b] = (uint32_t)select_u64(above_b != 0, above_b, b);
    rem_unite(cells, a, b);
    return fresh;
}

/* An edge's cells are found and fetched some edges before they are joined. */
size_t dense_uf_add(DenseUnionFind *dense, const Pair *edges, size_t count)
{
    DenseUnionFind local = *dense; /* a copy that the stores below cannot alias */
    uint32_t waiting[LOOK_AHEAD][2];
    size_t taken = 0;
    for (; taken < count && local.capacity > 0; taken++) {
        uint32_t a = cell_of(&local, edges[taken].key);
        uint32_t b = cell_of(&local, edges[taken].value);
        if (a == 0 || b == 0)
            break;
        __builtin_prefetch(&local.cells[a]);
        __builtin_prefetch(&local.cells[b]);
        uint32_t *ends = waiting[taken % LOOK_AHEAD];
        if (taken >= LOOK_AHEAD)
            local.vertices += unite(local.cells, ends[0], ends[1]);
        ends[0] = a;
        ends[1] = b;
    }
    for (size_t i = 0; i < min_u64(taken, LOOK_AHEAD); i++)
        local.vertices += unite(local.cells, waiting[i][0], waiting[i][1]);
    *dense = local;
    return taken;
}

/* Points every cell at its root. A parent comes before its children, so one scan does it. */
static void flatten_tile(const DenseUnionFind *dense, size_t tile)
{
    uint32_t *cells = dense->cells;
    for (size_t at = tile << dense->bits, end = at + tile_ids(dense); at < end; at++) {
        assert(cells[at] <= at);
        cells[at] = cells[cells[at]];
    }
}

static skerry_status flatten(const DenseUnionFind *dense)
{
    for (size_t tile = 1; tile <= dense->count; tile++) {
        flatten_tile(dense, tile);
        TRY(progress_poll(dense->progress));
    }
    return SKERRY_OK;
}

skerry_status dense_uf_scan(DenseUnionFind *dense, Consumer consume, void *state)
{
    Pair members[BATCH_PAIRS];
    size_t step = min_u64(tile_ids(dense), BATCH_PAIRS);
    for (size_t start = tile_ids(dense); start < cell_count(dense); start += step) {
        if (start % tile_ids(dense) == 0)
            flatten_tile(dense, start >> dense->bits);
        size_t count = 0;
        for (size_t at = start; at < start + step; at++) {
            members[count] = (Pair){id_of(dense, at), id_of(dense, dense->cells[at])};
            count += dense->cells[at] != 0;
        }
        TRY(consume(state, members, count));
    }
    return SKERRY_OK;
}

size_t dense_uf_packed_bytes(const DenseUnionFind *dense)
{
    return dense->vertices * sizeof(uint32_t) + cell_count(dense) / 8 +
           (dense->capacity + 1) * sizeof(uint64_t) + SLACK_BYTES;
}

/* Moves the cells of vertices to the front, and sets a bit for each. */
static skerry_status pack(DenseUnionFind *dense, uint64_t *present)
{
    TRY(flatten(dense));
    size_t packed = 0;
    for (size_t at = tile_ids(dense); at < cell_count(dense); at++) {
        uint32_t root = dense->cells[at];
        dense->cells[packed] = root;
        packed += root != 0;
        present[at / 64] |= (uint64_t)(root != 0) << at % 64;
    }
    uint32_t *cells = budget_shrink(dense->budget, dense->cells, packed * sizeof *cells);
    if (!cells)
        return SKERRY_ERROR_MEMORY;
    dense->cells = cells;
    return SKERRY_OK;
}

static skerry_status drain_packed(DenseUnionFind *dense, uint64_t *present, Consumer consume,
                                  void *state)
{
    TRY(pack(dense, present));
    const uint32_t *root = dense->cells;
    for (size_t word = 0; word < cell_count(dense) / 64; word++) {
        Pair members[64];
        size_t count = 0;
        for (uint64_t bits = present[word]; bits; bits &= bits - 1)
            members[count++] = (Pair){id_of(dense, 64 * word + (size_t)__builtin_ctzll(bits)),
                                      id_of(dense, *root++)};
        TRY(consume(state, members, count));
    }
    return SKERRY_OK;
}

skerry_status dense_uf_drain(DenseUnionFind *dense, Consumer consume, void *state)
{
    budget_free(dense->budget, dense->directory);
    dense->directory = NULL;
    uint64_t *present = NULL;
    TRY_ALLOC(dense->budget, present, cell_count(dense) / 64);
    skerry_status status = drain_packed(dense, present, consume, state);
    budget_free(dense->budget, present);
    dense_uf_free(dense);
    return status;
}

/* Tiles come in the order of their ids, so the first cell that is met of a tree becomes its root.
 * The former root then points at it, and so leads the other cells there. */
static void settle_tile(const DenseUnionFind *dense, uint32_t first)
{
    uint32_t *cells = dense->cells;
    for (uint32_t at = first, end = first + (uint32_t)tile_ids(dense); at < end; at++) {
        uint32_t above = cells[at];
        if (above == 0)
            continue;
        assert(!(above & ROOT_BIT));
        uint32_t beyond = cells[above];
        if (beyond == above) {
            cells[above] = at;
            cells[at] = ROOT_BIT | 1;
        } else {
            uint32_t root = beyond & ROOT_BIT ? above : beyond;
            cells[at] = root;
            cells[root]++;
        }
    }
}

skerry_status dense_uf_settle(DenseUnionFind *dense)
{
    if (dense->count == 0)
        return SKERRY_OK;
    TRY(flatten(dense));
    for (size_t tile = 1; tile <= dense->count; tile++)
        dense->directory[tile - 1] = (Pair){dense->numbers[tile], tile << dense->bits};
    radix_sort_tight(dense->directory, dense->count, dense->directory + dense->count, dense->count);
    for (size_t i = 0; i < dense->count; i++) {
        settle_tile(dense, (uint32_t)dense->directory[i].value);
        TRY(progress_poll(dense->progress));
    }
    return SKERRY_OK;
}

SPECIALISED size_t read_settled(const DenseUnionFind *shared, uint64_t *place, Pair *pairs,
                                size_t capacity, bool roots_only)
{
    const DenseUnionFind dense = *shared;
    size_t count = 0;
    while (count < capacity && *place >> dense.bits < dense.count) {
        Pair tile = dense.directory[*place >> dense.bits];
        size_t start = *place & (tile_ids(&dense) - 1);
        size_t end = min_u64(tile_ids(&dense), start + capacity - count);
        for (size_t i = start; i < end; i++) {
            uint64_t id = tile.key << dense.bits | i;
            uint32_t cell = dense.cells[tile.value + i];
            if (cell & ROOT_BIT) {
                pairs[count++] = (Pair){id, roots_only ? cell - ROOT_BIT : id};
            } else if (!roots_only) {
                pairs[count] = (Pair){id, id_of(&dense, cell)};
                count += cell != 0;
            }
        }
        *place += end - start;
    }
    return count;
}

size_t dense_uf_read_rows(const DenseUnionFind *dense, uint64_t *place, Pair *rows, size_t capacity)
{
    return read_settled(dense, place, rows, capacity, false);
}

size_t dense_uf_read_trees(const DenseUnionFind *dense, uint64_t *place, Pair *trees,
                           size_t capacity)
{
    return read_settled(dense, place, trees, capacity, true);
}

void dense_uf_clear(DenseUnionFind *dense)
{
    if (dense->count > 0) {
        memset(dense->cells, 0, cell_count(dense) * sizeof *dense->cells);
        memset(dense->directory, 0, sizeof(Pair) << dense->directory_bits);
    }
    dense->count = dense->vertices = 0;
}

void dense_uf_free(DenseUnionFind *dense)
{
    budget_free(dense->budget, dense->directory);
    budget_free(dense->budget, dense->numbers);
    budget_free(dense->budget, dense->cells);
    *dense = (DenseUnionFind){dense->budget, dense->progress, .bits = dense->bits};
}
