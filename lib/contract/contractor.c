#include "lib/contract/contractor.h"

enum {
    /* The trial's forest stays in the processor's caches, and within an eighth of the memory. */
    TRIAL_EDGES = 1 << 16,
    TRIAL_DIVISOR = 16,
    /* A block of the hoard is this part of the memory, and is the step of each decision. */
    BLOCK_DIVISOR = 256,
    MIN_BLOCK_BYTES = 1 << 10,
    MAX_BLOCK_BYTES = 8 << 20,
    MIN_HOARDING_BYTES = BLOCK_DIVISOR * MIN_BLOCK_BYTES / 2,
    ESTIMATE_DIVISOR = 32, /* a forest within this part of being full is taken to be so */
    DOUBT_SAMPLES = 16,    /* that a sketch of few vertices may be short of */
    BATCH_ROWS = 512
};

static size_t vertex_limit(const Contractor *contractor)
{
    return forest_limit(contractor->room_bytes);
}

static size_t bytes_beside_hoard(const Contractor *contractor)
{
    return contractor->room_bytes - min_u64(contractor->hoard.bytes, contractor->room_bytes);
}

static uint64_t trial_edges(const Contractor *contractor)
{
    return clamp_u64(vertex_limit(contractor) / TRIAL_DIVISOR, 1, TRIAL_EDGES);
}

static void begin_round(Contractor *contractor)
{
    contractor->full = false;
    contractor->edges = contractor->growth_bytes = 0;
    contractor->review_at = trial_edges(contractor);
    contractor->may_hoard = contractor->room_bytes >= MIN_HOARDING_BYTES;
    contractor->may_tile = true;
}

void contractor_open(Contractor *contractor, Budget *budget, Progress *progress, size_t bytes)
{
    *contractor =
        (Contractor){.progress = progress,
                     .room_bytes = bytes,
                     .planned_bytes = bytes,
                     .forest = forest_make(budget, bytes),
                     .hoard = {budget, .block_bytes = clamp_u64(bytes / BLOCK_DIVISOR,
                                                                MIN_BLOCK_BYTES, MAX_BLOCK_BYTES)},
                     .tiles = {budget, progress, .bits = tiles_bits_for(bytes)}};
    begin_round(contractor);
}

uint64_t contractor_pairs(const Contractor *contractor)
{
    return contractor->forest.count + contractor->tiles.vertices + contractor->hoard.count;
}

uint64_t contractor_vertices(const Contractor *contractor)
{
    return contractor->form == FORM_HOARD ? sketch_count(&contractor->ids)
                                          : contractor_pairs(contractor);
}

size_t contractor_bytes(const Contractor *contractor)
{
    return forest_bytes_for(contractor->forest.capacity) + contractor->hoard.bytes +
           tiles_bytes(&contractor->tiles, contractor->tiles.capacity);
}

/* Tiles cost next to nothing. */
bool contractor_pays(const Contractor *contractor)
{
    return contractor->form == FORM_TILES ||
           contraction_pays(contractor_vertices(contractor), contractor->edges);
}

skerry_status contractor_scan(Contractor *contractor, Consumer consume, void *state)
{
    TRY(forest_scan(&contractor->forest, consume, state));
    TRY(tiles_scan(&contractor->tiles, consume, state));
    return hoard_scan(&contractor->hoard, consume, state);
}

static void reset_sketches(Contractor *contractor)
{
    sketch_reset(&contractor->ids, forest_limit(contractor->planned_bytes));
    sketch_reset(&contractor->tile_numbers,
                 tiles_limit(&contractor->tiles, contractor->planned_bytes));
}

static skerry_status sketch_edges(void *state, const Pair *edges, size_t count)
{
    Contractor *contractor = state;
    sketch_add(&contractor->ids, edges, count, 0);
    if (contractor->may_tile)
        sketch_add(&contractor->tile_numbers, edges, count, contractor->tiles.bits);
    return progress_poll(contractor->progress);
}

/* The nodes of a forest are read in order, which is much faster than finding their roots. */
static skerry_status sketch_forest(Contractor *contractor)
{
    const Forest *forest = &contractor->forest;
    for (size_t at = 0; at < forest->count;) {
        Pair ids[BATCH_ROWS];
        size_t count = 0;
        for (; count < BATCH_ROWS && at < forest->count; at += 2)
            ids[count++] = (Pair){forest->nodes[at].key,
                                  forest->nodes[min_u64(at + 1, forest->count - 1)].key};
        TRY(sketch_edges(contractor, ids, count));
    }
    return SKERRY_OK;
}

skerry_status contractor_sketch(Contractor *contractor)
{
    if (contractor->form == FORM_HOARD)
        return SKERRY_OK;
    reset_sketches(contractor);
    TRY(sketch_forest(contractor));
    TRY(tiles_scan(&contractor->tiles, sketch_edges, contractor));
    return hoard_scan(&contractor->hoard, sketch_edges, contractor);
}

static bool fill_is_enough(const Contractor *contractor, uint64_t tiles, uint64_t vertices)
{
    unsigned bits = contractor->tiles.bits;
    return tiles << bits <= vertices * contractor_ids_per_vertex(bits);
}

/* By the sketch: the tiles to begin with, or 0 if they would be too empty or too many. */
static size_t tiles_wanted(Contractor *contractor, size_t free_bytes)
{
    if (!contractor->may_tile)
        return 0;
    uint64_t tiles = max_u64(sketch_count(&contractor->tile_numbers), 1);
    contractor->may_tile = tiles <= tiles_limit(&contractor->tiles, contractor->room_bytes);
    size_t limit = tiles_limit(&contractor->tiles, free_bytes);
    if (tiles > limit || !fill_is_enough(contractor, tiles, contractor_vertices(contractor)))
        return 0;
    return min_u64(tiles + tiles / 8 + 2, limit);
}

skerry_status contractor_join(Contractor *contractor)
{
    contractor->may_hoard = false;
    if (contractor->hoard.count == 0 || contractor->full)
        return SKERRY_OK;
    contractor->form = FORM_FOREST;
    Forest *forest = &contractor->forest;
    for (Block edges; !contractor->full && (edges = hoard_front(&contractor->hoard)).count > 0;) {
        size_t taken = 0;
        forest->limit = max_u64(forest_limit(bytes_beside_hoard(contractor)), forest->capacity);
        if (forest->limit >= 2)
            TRY(forest_add(forest, edges.records, edges.count, &taken));
        hoard_drop(&contractor->hoard, taken);
        contractor->full = taken < edges.count;
        TRY(progress_poll(contractor->progress));
    }
    forest->limit = vertex_limit(contractor);
    return SKERRY_OK;
}

/* The tiles can take no more. Their vertices move to a forest, if that would have room to spare. */
static skerry_status leave_tiles(Contractor *contractor)
{
    Tiles *tiles = &contractor->tiles;
    size_t needed_bytes =
        tiles_packed_bytes(tiles) + hoard_bytes_for(&contractor->hoard, tiles->vertices);
    contractor->full = tiles->vertices >= vertex_limit(contractor) ||
                       needed_bytes > bytes_beside_hoard(contractor);
    if (contractor->full)
        return SKERRY_OK;
    contractor->may_tile = false;
    contractor->form = FORM_FOREST;
    TRY(tiles_drain(tiles, hoard_add, &contractor->hoard));
    return contractor_join(contractor);
}

/* Stops short only if the tiles may not grow. */
static skerry_status add_to_tiles(Contractor *contractor, Block edges, size_t *taken)
{
    Tiles *tiles = &contractor->tiles;
    for (*taken = 0;;) {
        *taken += tiles_add(tiles, edges.records + *taken, edges.count - *taken);
        size_t limit = tiles_limit(tiles, bytes_beside_hoard(contractor));
        uint64_t vertices = tiles->vertices + 2 * contractor->hoard.count;
        if (*taken == edges.count || limit <= tiles->capacity ||
            !fill_is_enough(contractor, tiles->count / 2, vertices))
            return SKERRY_OK;
        TRY(tiles_reserve(tiles, min_u64(2 * tiles->capacity, limit)));
    }
}

static skerry_status tile_hoard(Contractor *contractor, size_t capacity)
{
    contractor->form = FORM_TILES;
    TRY(tiles_reserve(&contractor->tiles, capacity));
    for (Block edges; (edges = hoard_front(&contractor->hoard)).count > 0;) {
        size_t taken = 0;
        TRY(add_to_tiles(contractor, edges, &taken));
        hoard_drop(&contractor->hoard, taken);
        if (taken < edges.count)
            return leave_tiles(contractor);
        TRY(progress_poll(contractor->progress));
    }
    return SKERRY_OK;
}

/* A forest's vertices move by way of the hoard, which must fit beside it. */
static skerry_status review_forest(Contractor *contractor)
{
    bool hoards = contractor->may_hoard && !contractor_pays(contractor);
    contractor->may_hoard = false;
    contractor->review_at = 2 * contractor->edges;
    size_t hoarded_bytes = hoard_bytes_for(&contractor->hoard, contractor->forest.count);
    if (!(hoards || contractor->may_tile) ||
        contractor_bytes(contractor) + hoarded_bytes > contractor->room_bytes)
        return SKERRY_OK;
    TRY(contractor_sketch(contractor));
    size_t tiles = tiles_wanted(contractor, contractor->room_bytes - hoarded_bytes);
    if (!hoards && tiles == 0)
        return SKERRY_OK;
    TRY(forest_scan(&contractor->forest, hoard_add, &contractor->hoard));
    forest_free(&contractor->forest);
    contractor->form = FORM_HOARD;
    return tiles > 0 ? tile_hoard(contractor, tiles) : SKERRY_OK;
}

/* While a hoard is joined, the forest grows and the hoard shrinks. The most that they take together
 * may exceed the forest alone by half the memory that this leaves. As long as an edge brings more
 * bytes of forest than its own, there is no excess, and hoarding ends with a full forest's worth.
 */
static skerry_status review_hoard(Contractor *contractor)
{
    const Hoard *hoard = &contractor->hoard;
    size_t tiles = tiles_wanted(contractor, bytes_beside_hoard(contractor));
    if (tiles > 0)
        return tile_hoard(contractor, tiles);
    uint64_t vertices = contractor_vertices(contractor);
    if (2 * (vertices + DOUBT_SAMPLES * contractor->ids.one_in) <= contractor->edges)
        return contractor_join(contractor);

    uint64_t forest_bytes = forest_bytes_for(vertices);
    contractor->growth_bytes =
        max_u64(contractor->growth_bytes, forest_bytes - min_u64(hoard->bytes, forest_bytes));
    uint64_t peak_bytes = hoard->bytes + hoard->block_bytes + contractor->growth_bytes;
    if (2 * peak_bytes <= contractor->room_bytes + forest_bytes)
        return SKERRY_OK;
    size_t limit = vertex_limit(contractor);
    contractor->full = vertices >= limit - limit / ESTIMATE_DIVISOR && !contractor_pays(contractor);
    return contractor_join(contractor);
}

static skerry_status step_forest(Contractor *contractor, Block edges, size_t *taken)
{
    if (contractor->edges >= contractor->review_at)
        return review_forest(contractor);
    Forest *forest = &contractor->forest;
    size_t count = min_u64(edges.count, contractor->review_at - contractor->edges);
    /* It takes no more memory than it could fill before the review, so that it can then move. */
    size_t reach = forest->count + 2 * (contractor->review_at - contractor->edges);
    bool on_trial = contractor->review_at <= trial_edges(contractor);
    forest->limit =
        clamp_u64(on_trial ? reach : SIZE_MAX, forest->capacity, vertex_limit(contractor));
    TRY(forest_add(forest, edges.records, count, taken));
    contractor->full = *taken < count;
    return SKERRY_OK;
}

static skerry_status step_hoard(Contractor *contractor, Block edges, size_t *taken)
{
    Hoard *hoard = &contractor->hoard;
    if (hoard_room(hoard) == 0)
        TRY(review_hoard(contractor));
    if (contractor->form != FORM_HOARD || contractor->full)
        return SKERRY_OK;
    *taken = clamp_u64(hoard_room(hoard), 1, edges.count);
    TRY(sketch_edges(contractor, edges.records, *taken));
    return hoard_add(hoard, edges.records, *taken);
}

static skerry_status step_tiles(Contractor *contractor, Block edges, size_t *taken)
{
    TRY(add_to_tiles(contractor, edges, taken));
    return *taken < edges.count ? leave_tiles(contractor) : SKERRY_OK;
}

skerry_status contractor_add(Contractor *contractor, const Pair *edges, size_t count, size_t *taken)
{
    static skerry_status (*const steps[])(Contractor *, Block, size_t *) = {
        [FORM_FOREST] = step_forest, [FORM_HOARD] = step_hoard, [FORM_TILES] = step_tiles};
    for (*taken = 0; *taken < count && !contractor->full;) {
        size_t more = 0;
        TRY(steps[contractor->form](contractor, (Block){edges + *taken, count - *taken}, &more));
        contractor->edges += more;
        *taken += more;
    }
    return SKERRY_OK;
}

static skerry_status empty_tiles(Contractor *contractor, Consumer members, void *state)
{
    Pair rows[BATCH_ROWS];
    uint64_t place = 0;
    TRY(tiles_settle(&contractor->tiles));
    for (size_t count; (count = tiles_read_rows(&contractor->tiles, &place, rows, BATCH_ROWS));)
        TRY(members(state, rows, count));
    tiles_clear(&contractor->tiles);
    return SKERRY_OK;
}

static skerry_status empty_hoard(Contractor *contractor, Consumer edges, void *state)
{
    for (Block front; (front = hoard_front(&contractor->hoard)).count > 0;) {
        TRY(edges(state, front.records, front.count));
        hoard_drop(&contractor->hoard, front.count);
    }
    return SKERRY_OK;
}

/* Whether the next edges are best taken in the present form, and in its memory. */
static skerry_status keeps_form(Contractor *contractor, bool *keeps)
{
    *keeps = contractor->full && contractor->form != FORM_HOARD && contractor_pays(contractor);
    if (*keeps && contractor->form == FORM_FOREST) {
        contractor->may_tile = true;
        TRY(contractor_sketch(contractor));
        *keeps = tiles_wanted(contractor, contractor->room_bytes) == 0;
    }
    return SKERRY_OK;
}

skerry_status contractor_empty(Contractor *contractor, Consumer members, Consumer edges,
                               void *state)
{
    bool keeps = false;
    TRY(keeps_form(contractor, &keeps));
    TRY(empty_hoard(contractor, edges, state));
    TRY(empty_tiles(contractor, members, state));
    TRY(forest_scan(&contractor->forest, members, state));
    if (!keeps) {
        contractor_free(contractor);
        return SKERRY_OK;
    }
    forest_clear(&contractor->forest);
    begin_round(contractor);
    contractor->may_hoard = false;
    return SKERRY_OK;
}

void contractor_resize(Contractor *contractor, size_t bytes)
{
    contractor->room_bytes = bytes;
    if (contractor->edges == 0 && contractor_bytes(contractor) == 0)
        begin_round(contractor);
}

void contractor_free(Contractor *contractor)
{
    forest_free(&contractor->forest);
    hoard_free(&contractor->hoard);
    tiles_free(&contractor->tiles);
    contractor->form = FORM_FOREST;
    begin_round(contractor);
}
