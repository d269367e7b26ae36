#include "lib/contract/local_contraction.h"

#include <assert.h>

#include "lib/sort/batch.h"

enum {
    /* The trial's hashed union-find stays in the processor's caches, and within an eighth of the
     * memory. */
    TRIAL_EDGES = 1 << 16,
    TRIAL_DIVISOR = 16,
    /* A block of the hoard is this part of the memory, and is the step of each decision. */
    BLOCK_DIVISOR = 256,
    MIN_BLOCK_BYTES = 1 << 10,
    MAX_BLOCK_BYTES = 8 << 20,
    MIN_HOARDING_BYTES = BLOCK_DIVISOR * MIN_BLOCK_BYTES / 2,
    ESTIMATE_DIVISOR = 32, /* an estimate within this part of the limit counts as full */
    DOUBT_SAMPLES = 16,    /* that a sketch of few vertices may be short of */
    BATCH_ROWS = 512
};

static size_t vertex_limit(const LocalContraction *contraction)
{
    return hashed_uf_limit(contraction->room_bytes);
}

static size_t bytes_beside_hoard(const LocalContraction *contraction)
{
    return contraction->room_bytes - min_u64(contraction->hoard.bytes, contraction->room_bytes);
}

static uint64_t trial_edges(const LocalContraction *contraction)
{
    return clamp_u64(vertex_limit(contraction) / TRIAL_DIVISOR, 1, TRIAL_EDGES);
}

static void begin_round(LocalContraction *contraction)
{
    contraction->full = false;
    contraction->edges = contraction->growth_bytes = 0;
    contraction->review_at = trial_edges(contraction);
    contraction->may_hoard = contraction->room_bytes >= MIN_HOARDING_BYTES;
    contraction->may_tile = true;
}

void contraction_open(LocalContraction *contraction, Budget *budget, Progress *progress,
                      size_t bytes)
{
    *contraction = (LocalContraction){
        .progress = progress,
        .room_bytes = bytes,
        .planned_bytes = bytes,
        .hashed = hashed_uf_make(budget, bytes),
        .hoard = {budget, .block_bytes =
                              clamp_u64(bytes / BLOCK_DIVISOR, MIN_BLOCK_BYTES, MAX_BLOCK_BYTES)},
        .dense = {budget, progress, .bits = dense_uf_bits_for(bytes)}};
    begin_round(contraction);
}

uint64_t contraction_pairs(const LocalContraction *contraction)
{
    return contraction->hashed.count + contraction->dense.vertices + contraction->hoard.count;
}

uint64_t contraction_vertices(const LocalContraction *contraction)
{
    return contraction->form == FORM_HOARD ? sketch_count(&contraction->ids)
                                           : contraction_pairs(contraction);
}

size_t contraction_bytes(const LocalContraction *contraction)
{
    return hashed_uf_bytes_for(contraction->hashed.capacity) + contraction->hoard.bytes +
           dense_uf_bytes(&contraction->dense, contraction->dense.capacity);
}

/* A dense union-find costs next to nothing. */
bool contraction_pays(const LocalContraction *contraction)
{
    return contraction->form == FORM_DENSE ||
           would_contraction_pay(contraction_vertices(contraction), contraction->edges);
}

skerry_status contraction_scan(LocalContraction *contraction, Consumer consume, void *state)
{
    TRY(hashed_uf_scan(&contraction->hashed, consume, state));
    TRY(dense_uf_scan(&contraction->dense, consume, state));
    return hoard_scan(&contraction->hoard, consume, state);
}

static void reset_sketches(LocalContraction *contraction)
{
    sketch_reset(&contraction->ids, hashed_uf_limit(contraction->planned_bytes));
    sketch_reset(&contraction->tile_numbers,
                 dense_uf_limit(&contraction->dense, contraction->planned_bytes));
}

static skerry_status sketch_edges(void *state, const Pair *edges, size_t count)
{
    LocalContraction *contraction = state;
    sketch_add(&contraction->ids, edges, count, 0);
    if (contraction->may_tile)
        sketch_add(&contraction->tile_numbers, edges, count, contraction->dense.bits);
    return progress_poll(contraction->progress);
}

/* The nodes of a hashed union-find are read in order, which is much faster than finding their
 * roots. */
static skerry_status sketch_hashed_uf(LocalContraction *contraction)
{
    const HashedUnionFind *hashed = &contraction->hashed;
    Batch ids = {.consume = sketch_edges, .state = contraction};
    for (size_t at = 0; at < hashed->count; at += 2)
        TRY(batch_add(&ids, hashed->nodes[at].key,
                      hashed->nodes[min_u64(at + 1, hashed->count - 1)].key));
    return batch_flush(&ids);
}

skerry_status contraction_sketch(LocalContraction *contraction)
{
    if (contraction->form == FORM_HOARD)
        return SKERRY_OK;
    reset_sketches(contraction);
    TRY(sketch_hashed_uf(contraction));
    TRY(dense_uf_scan(&contraction->dense, sketch_edges, contraction));
    return hoard_scan(&contraction->hoard, sketch_edges, contraction);
}

static bool fill_is_enough(const LocalContraction *contraction, uint64_t tiles, uint64_t vertices)
{
    unsigned bits = contraction->dense.bits;
    return tiles << bits <= vertices * contraction_ids_per_vertex(bits);
}

/* By the sketch: the tiles to begin with, or 0 if they would be too empty or too many. */
static size_t tiles_wanted(LocalContraction *contraction, size_t free_bytes)
{
    if (!contraction->may_tile)
        return 0;
    uint64_t tiles = max_u64(sketch_count(&contraction->tile_numbers), 1);
    contraction->may_tile = tiles <= dense_uf_limit(&contraction->dense, contraction->room_bytes);
    size_t limit = dense_uf_limit(&contraction->dense, free_bytes);
    if (tiles > limit || !fill_is_enough(contraction, tiles, contraction_vertices(contraction)))
        return 0;
    return min_u64(tiles + tiles / 8 + 2, limit);
}

skerry_status contraction_join(LocalContraction *contraction)
{
    contraction->may_hoard = false;
    if (contraction->hoard.count == 0 || contraction->full)
        return SKERRY_OK;
    contraction->form = FORM_HASHED;
    HashedUnionFind *hashed = &contraction->hashed;
    for (Block edges; !contraction->full && (edges = hoard_front(&contraction->hoard)).count > 0;) {
        size_t taken = 0;
        hashed->limit = max_u64(hashed_uf_limit(bytes_beside_hoard(contraction)), hashed->capacity);
        if (hashed->limit >= 2)
            TRY(hashed_uf_add(hashed, edges.records, edges.count, &taken));
        hoard_drop(&contraction->hoard, taken);
        contraction->full = taken < edges.count;
        TRY(progress_poll(contraction->progress));
    }
    hashed->limit = vertex_limit(contraction);
    return SKERRY_OK;
}

/* The tiles can take no more. Their vertices move to a hashed union-find, if that would have room
 * to spare. */
static skerry_status leave_dense_uf(LocalContraction *contraction)
{
    DenseUnionFind *dense = &contraction->dense;
    size_t needed_bytes =
        dense_uf_packed_bytes(dense) + hoard_bytes_for(&contraction->hoard, dense->vertices);
    contraction->full = dense->vertices >= vertex_limit(contraction) ||
                        needed_bytes > bytes_beside_hoard(contraction);
    if (contraction->full)
        return SKERRY_OK;
    contraction->may_tile = false;
    contraction->form = FORM_HASHED;
    TRY(dense_uf_drain(dense, hoard_add, &contraction->hoard));
    return contraction_join(contraction);
}

/* Stops short only if the tiles may not grow. */
static skerry_status add_to_dense_uf(LocalContraction *contraction, Block edges, size_t *taken)
{
    DenseUnionFind *dense = &contraction->dense;
    for (*taken = 0;;) {
        *taken += dense_uf_add(dense, edges.records + *taken, edges.count - *taken);
        size_t limit = dense_uf_limit(dense, bytes_beside_hoard(contraction));
        uint64_t vertices = dense->vertices + 2 * contraction->hoard.count;
        if (*taken == edges.count || limit <= dense->capacity ||
            !fill_is_enough(contraction, dense->count / 2, vertices))
            return SKERRY_OK;
        TRY(dense_uf_reserve(dense, min_u64(2 * dense->capacity, limit)));
    }
}

static skerry_status tile_hoard(LocalContraction *contraction, size_t capacity)
{
    contraction->form = FORM_DENSE;
    TRY(dense_uf_reserve(&contraction->dense, capacity));
    for (Block edges; (edges = hoard_front(&contraction->hoard)).count > 0;) {
        size_t taken = 0;
        TRY(add_to_dense_uf(contraction, edges, &taken));
        hoard_drop(&contraction->hoard, taken);
        if (taken < edges.count)
            return leave_dense_uf(contraction);
        TRY(progress_poll(contraction->progress));
    }
    return SKERRY_OK;
}

/* A hashed union-find's vertices move by way of the hoard, which must fit beside it. */
static skerry_status review_hashed_uf(LocalContraction *contraction)
{
    bool hoards = contraction->may_hoard && !contraction_pays(contraction);
    contraction->may_hoard = false;
    contraction->review_at = 2 * contraction->edges;
    size_t hoarded_bytes = hoard_bytes_for(&contraction->hoard, contraction->hashed.count);
    if (!(hoards || contraction->may_tile) ||
        contraction_bytes(contraction) + hoarded_bytes > contraction->room_bytes)
        return SKERRY_OK;
    TRY(contraction_sketch(contraction));
    size_t tiles = tiles_wanted(contraction, contraction->room_bytes - hoarded_bytes);
    if (!hoards && tiles == 0)
        return SKERRY_OK;
    TRY(hashed_uf_scan(&contraction->hashed, hoard_add, &contraction->hoard));
    hashed_uf_free(&contraction->hashed);
    contraction->form = FORM_HOARD;
    return tiles > 0 ? tile_hoard(contraction, tiles) : SKERRY_OK;
}

/* While a hoard is joined, the hashed union-find grows and the hoard shrinks. The most that they
 * take together may exceed the hashed union-find alone by half the memory that this leaves. As long
 * as an edge brings more bytes of hashed union-find than its own, there is no excess, and buffering
 * ends with a full hashed union-find's worth. */
static skerry_status review_hoard(LocalContraction *contraction)
{
    const Hoard *hoard = &contraction->hoard;
    size_t tiles = tiles_wanted(contraction, bytes_beside_hoard(contraction));
    if (tiles > 0)
        return tile_hoard(contraction, tiles);
    uint64_t vertices = contraction_vertices(contraction);
    if (2 * (vertices + DOUBT_SAMPLES * contraction->ids.one_in) <= contraction->edges)
        return contraction_join(contraction);

    uint64_t hashed_uf_bytes = hashed_uf_bytes_for(vertices);
    contraction->growth_bytes = max_u64(contraction->growth_bytes,
                                        hashed_uf_bytes - min_u64(hoard->bytes, hashed_uf_bytes));
    uint64_t peak_bytes = hoard->bytes + hoard->block_bytes + contraction->growth_bytes;
    if (2 * peak_bytes <= contraction->room_bytes + hashed_uf_bytes)
        return SKERRY_OK;
    size_t limit = vertex_limit(contraction);
    contraction->full =
        vertices >= limit - limit / ESTIMATE_DIVISOR && !contraction_pays(contraction);
    return contraction_join(contraction);
}

static skerry_status step_hashed_uf(LocalContraction *contraction, Block edges, size_t *taken)
{
    if (contraction->edges >= contraction->review_at)
        return review_hashed_uf(contraction);
    HashedUnionFind *hashed = &contraction->hashed;
    size_t count = min_u64(edges.count, contraction->review_at - contraction->edges);
    /* It takes no more memory than it could fill before the review, so that it can then move. */
    size_t reach = hashed->count + 2 * (contraction->review_at - contraction->edges);
    bool on_trial = contraction->review_at <= trial_edges(contraction);
    hashed->limit =
        clamp_u64(on_trial ? reach : SIZE_MAX, hashed->capacity, vertex_limit(contraction));
    TRY(hashed_uf_add(hashed, edges.records, count, taken));
    contraction->full = *taken < count;
    return SKERRY_OK;
}

static skerry_status step_hoard(LocalContraction *contraction, Block edges, size_t *taken)
{
    Hoard *hoard = &contraction->hoard;
    if (hoard_room(hoard) == 0)
        TRY(review_hoard(contraction));
    if (contraction->form != FORM_HOARD || contraction->full)
        return SKERRY_OK;
    *taken = clamp_u64(hoard_room(hoard), 1, edges.count);
    TRY(sketch_edges(contraction, edges.records, *taken));
    return hoard_add(hoard, edges.records, *taken);
}

static skerry_status step_dense_uf(LocalContraction *contraction, Block edges, size_t *taken)
{
    TRY(add_to_dense_uf(contraction, edges, taken));
    return *taken < edges.count ? leave_dense_uf(contraction) : SKERRY_OK;
}

skerry_status contraction_add(LocalContraction *contraction, const Pair *edges, size_t count,
                              size_t *taken)
{
    static skerry_status (*const steps[])(LocalContraction *, Block, size_t *) = {
        [FORM_HASHED] = step_hashed_uf, [FORM_HOARD] = step_hoard, [FORM_DENSE] = step_dense_uf};
    for (*taken = 0; *taken < count && !contraction->full;) {
        size_t more = 0;
        TRY(steps[contraction->form](contraction, (Block){edges + *taken, count - *taken}, &more));
        contraction->edges += more;
        *taken += more;
    }
    return SKERRY_OK;
}

static skerry_status empty_dense_uf(LocalContraction *contraction, Consumer members, void *state)
{
    Pair rows[BATCH_ROWS];
    uint64_t place = 0;
    TRY(dense_uf_settle(&contraction->dense));
    for (size_t count; (count = dense_uf_read_rows(&contraction->dense, &place, rows, BATCH_ROWS));)
        TRY(members(state, rows, count));
    dense_uf_clear(&contraction->dense);
    return SKERRY_OK;
}

static skerry_status empty_hoard(LocalContraction *contraction, Consumer edges, void *state)
{
    for (Block front; (front = hoard_front(&contraction->hoard)).count > 0;) {
        TRY(edges(state, front.records, front.count));
        hoard_drop(&contraction->hoard, front.count);
    }
    return SKERRY_OK;
}

/* Whether the next edges are best taken in the present form, and in its memory. */
static skerry_status retains_form(LocalContraction *contraction, bool *retains)
{
    *retains =
        contraction->full && contraction->form != FORM_HOARD && contraction_pays(contraction);
    if (*retains && contraction->form == FORM_HASHED) {
        contraction->may_tile = true;
        TRY(contraction_sketch(contraction));
        *retains = tiles_wanted(contraction, contraction->room_bytes) == 0;
    }
    return SKERRY_OK;
}

skerry_status contraction_empty(LocalContraction *contraction, Consumer members, Consumer edges,
                                void *state)
{
    bool retains = false;
    TRY(retains_form(contraction, &retains));
    TRY(empty_hoard(contraction, edges, state));
    TRY(empty_dense_uf(contraction, members, state));
    TRY(hashed_uf_scan(&contraction->hashed, members, state));
    if (!retains) {
        contraction_free(contraction);
        return SKERRY_OK;
    }
    hashed_uf_clear(&contraction->hashed);
    begin_round(contraction);
    contraction->may_hoard = false;
    return SKERRY_OK;
}

void contraction_resize(LocalContraction *contraction, size_t bytes)
{
    assert(bytes >= contraction_bytes(contraction));
    contraction->room_bytes = bytes;
    if (contraction->edges == 0 && contraction_bytes(contraction) == 0)
        begin_round(contraction);
}

void contraction_free(LocalContraction *contraction)
{
    hashed_uf_free(&contraction->hashed);
    hoard_free(&contraction->hoard);
    dense_uf_free(&contraction->dense);
    contraction->form = FORM_HASHED;
    begin_round(contraction);
}
