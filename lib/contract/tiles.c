#include "lib/contract/tiles.h"

#include <string.h>

#include "lib/base/hash.h"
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

unsigned tiles_bits_for(size_t bytes)
{
    return (unsigned)clamp_u64(bit_length(bytes / sizeof(uint32_t) / WANTED_TILES), MIN_BITS,
                               MAX_BITS);
}

static size_t tile_ids(const Tiles *tiles)
{
    return (size_t)1 << tiles->bits;
}

static size_t cell_count(const Tiles *tiles)
{
    return (tiles->count + 1) << tiles->bits;
}

/* The bit for each id is for tiles_drain. */
static size_t tile_bytes(const Tiles *tiles)
{
    return tile_ids(tiles) * sizeof(uint32_t) + tile_ids(tiles) / 8 + sizeof(uint64_t) +
           DIRECTORY_SLOTS * sizeof(Pair);
}

size_t tiles_bytes(const Tiles *tiles, size_t capacity)
{
    return capacity ? (capacity + 1) * tile_bytes(tiles) + SLACK_BYTES : 0;
}

size_t tiles_limit(const Tiles *tiles, size_t bytes)
{
    size_t fitting = (bytes - min_u64(bytes, SLACK_BYTES)) / tile_bytes(tiles);
    return clamp_u64(fitting, 1, ROOT_BIT >> tiles->bits) - 1;
}

/* The slot that holds a tile, or the empty one where it belongs. The golden ratio spreads a run of
 * numbers with hardly a collision. */
static inline Pair *probe(const Tiles *tiles, uint64_t number)
{
    size_t mask = ((size_t)1 << tiles->directory_bits) - 1;
    size_t at = number * HASH_A >> (64 - tiles->directory_bits);
    while (__builtin_expect(tiles->directory[at].key != number, 0) && tiles->directory[at].value)
        at = (at + 1) & mask;
    return &tiles->directory[at];
}

skerry_status tiles_reserve(Tiles *tiles, size_t capacity)
{
    budget_free(tiles->budget, tiles->directory);
    tiles->directory = NULL;
    TRY_GROW(tiles->budget, tiles->cells, (capacity + 1) << tiles->bits);
    TRY_GROW(tiles->budget, tiles->numbers, capacity + 1);
    tiles->capacity = capacity;
    tiles->directory_bits = bit_length(capacity) + 1;
    TRY_ALLOC(tiles->budget, tiles->directory, (size_t)1 << tiles->directory_bits);
    for (size_t tile = 1; tile <= tiles->count; tile++)
        *probe(tiles, tiles->numbers[tile]) = (Pair){tiles->numbers[tile], tile << tiles->bits};
    return SKERRY_OK;
}

/* Returns 0 if the id needs a tile and there is no room. */
static inline uint32_t cell_of(Tiles *tiles, uint64_t id)
{
    uint64_t number = id >> tiles->bits;
    Pair *slot = probe(tiles, number);
    if (__builtin_expect(slot->value == 0, 0)) {
        if (tiles->count == tiles->capacity)
            return 0;
        tiles->numbers[++tiles->count] = number;
        *slot = (Pair){number, tiles->count << tiles->bits};
    }
    return (uint32_t)(slot->value | (id & (tile_ids(tiles) - 1)));
}

static inline uint64_t id_of(const Tiles *tiles, size_t cell)
{
    return tiles->numbers[cell >> tiles->bits] << tiles->bits | (cell & (tile_ids(tiles) - 1));
}

/* Rem's algorithm with splicing. Returns how many of the two were no vertices yet. */
static inline unsigned unite(uint32_t *cells, uint32_t a, uint32_t b)
{
    uint32_t above_a = cells[a];
    uint32_t above_b = cells[b];
    if (above_a == above_b && above_a != 0)
        return 0;
    unsigned fresh = (unsigned)(above_a == 0) + (unsigned)((above_b == 0) & (a != b));
    cells[a] = above_a = (uint32_t)select_u64(above_a != 0, above_a, a);
    cells[b] = above_b = (uint32_t)select_u64(above_b != 0, above_b, b);
    while (above_a != above_b) {
        uint32_t climber = (uint32_t)select_u64(above_a > above_b, a, b);
        uint32_t higher = (uint32_t)max_u64(above_a, above_b);
        b ^= a ^ climber;
        cells[climber] = above_b = (uint32_t)min_u64(above_a, above_b);
        if (higher == climber)
            break;
        a = higher;
        above_a = cells[a];
    }
    return fresh;
}

/* An edge's cells are found and fetched some edges before they are joined. */
size_t tiles_add(Tiles *tiles, const Pair *edges, size_t count)
{
    Tiles local = *tiles; /* a copy that the stores below cannot alias */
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
    *tiles = local;
    return taken;
}

/* Points every cell at its root. A parent comes before its children, so one sweep does it. */
static void flatten_tile(const Tiles *tiles, size_t tile)
{
    uint32_t *cells = tiles->cells;
    for (size_t at = tile << tiles->bits, end = at + tile_ids(tiles); at < end; at++)
        cells[at] = cells[cells[at]];
}

static skerry_status flatten(const Tiles *tiles)
{
    for (size_t tile = 1; tile <= tiles->count; tile++) {
        flatten_tile(tiles, tile);
        TRY(progress_poll(tiles->progress));
    }
    return SKERRY_OK;
}

skerry_status tiles_scan(Tiles *tiles, Consumer consume, void *state)
{
    Pair members[BATCH_PAIRS];
    size_t step = min_u64(tile_ids(tiles), BATCH_PAIRS);
    for (size_t start = tile_ids(tiles); start < cell_count(tiles); start += step) {
        if (start % tile_ids(tiles) == 0)
            flatten_tile(tiles, start >> tiles->bits);
        size_t count = 0;
        for (size_t at = start; at < start + step; at++) {
            members[count] = (Pair){id_of(tiles, at), id_of(tiles, tiles->cells[at])};
            count += tiles->cells[at] != 0;
        }
        TRY(consume(state, members, count));
    }
    return SKERRY_OK;
}

size_t tiles_packed_bytes(const Tiles *tiles)
{
    return tiles->vertices * sizeof(uint32_t) + cell_count(tiles) / 8 +
           (tiles->capacity + 1) * sizeof(uint64_t) + SLACK_BYTES;
}

/* Keeps the cells of vertices alone, and sets a bit for each. */
static skerry_status pack(Tiles *tiles, uint64_t *present)
{
    TRY(flatten(tiles));
    size_t kept = 0;
    for (size_t at = tile_ids(tiles); at < cell_count(tiles); at++) {
        uint32_t root = tiles->cells[at];
        tiles->cells[kept] = root;
        kept += root != 0;
        present[at / 64] |= (uint64_t)(root != 0) << at % 64;
    }
    uint32_t *cells = budget_shrink(tiles->budget, tiles->cells, kept * sizeof *cells);
    if (!cells)
        return SKERRY_ERROR_MEMORY;
    tiles->cells = cells;
    return SKERRY_OK;
}

static skerry_status drain_packed(Tiles *tiles, uint64_t *present, Consumer consume, void *state)
{
    TRY(pack(tiles, present));
    const uint32_t *root = tiles->cells;
    for (size_t word = 0; word < cell_count(tiles) / 64; word++) {
        Pair members[64];
        size_t count = 0;
        for (uint64_t bits = present[word]; bits; bits &= bits - 1)
            members[count++] = (Pair){id_of(tiles, 64 * word + (size_t)__builtin_ctzll(bits)),
                                      id_of(tiles, *root++)};
        TRY(consume(state, members, count));
    }
    return SKERRY_OK;
}

skerry_status tiles_drain(Tiles *tiles, Consumer consume, void *state)
{
    budget_free(tiles->budget, tiles->directory);
    tiles->directory = NULL;
    uint64_t *present = NULL;
    TRY_ALLOC(tiles->budget, present, cell_count(tiles) / 64);
    skerry_status status = drain_packed(tiles, present, consume, state);
    budget_free(tiles->budget, present);
    tiles_free(tiles);
    return status;
}

/* Tiles come in the order of their ids, so the first cell that is met of a tree becomes its root.
 * The former root then points at it, and so leads the other cells there. */
static void settle_tile(const Tiles *tiles, uint32_t first)
{
    uint32_t *cells = tiles->cells;
    for (uint32_t at = first, end = first + (uint32_t)tile_ids(tiles); at < end; at++) {
        uint32_t above = cells[at];
        if (above == 0)
            continue;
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

skerry_status tiles_settle(Tiles *tiles)
{
    if (tiles->count == 0)
        return SKERRY_OK;
    TRY(flatten(tiles));
    for (size_t tile = 1; tile <= tiles->count; tile++)
        tiles->directory[tile - 1] = (Pair){tiles->numbers[tile], tile << tiles->bits};
    radix_sort_tight(tiles->directory, tiles->count, tiles->directory + tiles->count, tiles->count);
    for (size_t i = 0; i < tiles->count; i++) {
        settle_tile(tiles, (uint32_t)tiles->directory[i].value);
        TRY(progress_poll(tiles->progress));
    }
    return SKERRY_OK;
}

SPECIALISED size_t read_settled(const Tiles *shared, uint64_t *place, Pair *pairs, size_t capacity,
                                bool roots_only)
{
    const Tiles tiles = *shared;
    size_t count = 0;
    while (count < capacity && *place >> tiles.bits < tiles.count) {
        Pair tile = tiles.directory[*place >> tiles.bits];
        size_t start = *place & (tile_ids(&tiles) - 1);
        size_t end = min_u64(tile_ids(&tiles), start + capacity - count);
        for (size_t i = start; i < end; i++) {
            uint64_t id = tile.key << tiles.bits | i;
            uint32_t cell = tiles.cells[tile.value + i];
            if (cell & ROOT_BIT) {
                pairs[count++] = (Pair){id, roots_only ? cell - ROOT_BIT : id};
            } else if (!roots_only) {
                pairs[count] = (Pair){id, id_of(&tiles, cell)};
                count += cell != 0;
            }
        }
        *place += end - start;
    }
    return count;
}

size_t tiles_read_rows(const Tiles *tiles, uint64_t *place, Pair *rows, size_t capacity)
{
    return read_settled(tiles, place, rows, capacity, false);
}

size_t tiles_read_trees(const Tiles *tiles, uint64_t *place, Pair *trees, size_t capacity)
{
    return read_settled(tiles, place, trees, capacity, true);
}

void tiles_clear(Tiles *tiles)
{
    if (tiles->count > 0) {
        memset(tiles->cells, 0, cell_count(tiles) * sizeof *tiles->cells);
        memset(tiles->directory, 0, sizeof(Pair) << tiles->directory_bits);
    }
    tiles->count = tiles->vertices = 0;
}

void tiles_free(Tiles *tiles)
{
    budget_free(tiles->budget, tiles->directory);
    budget_free(tiles->budget, tiles->numbers);
    budget_free(tiles->budget, tiles->cells);
    *tiles = (Tiles){tiles->budget, tiles->progress, .bits = tiles->bits};
}
