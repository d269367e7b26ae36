#include "lib/contract/local_contraction.h"

#include <assert.h>

#include "lib/sort/batch.h"

enum {
    /* Until the first review, the hashed union-find stays in the processor's caches, and within an
     * eighth of the memory. */
    TRIAL_EDGES = 1 << 16,
    TRIAL_DIVISOR = 16,
    /* A count of repeats may be short of this many by chance, and the estimate of the vertices that
     * follows from it too high by this factor. */
    DOUBT_REPEATS = 4,
    DOUBT_FACTOR = 2,
    VERTICES_PER_KNOWN_TILE = 4, /* with so many in each, few tiles are still unseen */
    BATCH_ROWS = 512
};

static size_t vertex_limit(const LocalContraction *contraction)
{
    return hashed_uf_limit(contraction->room_bytes);
}

static size_t free_bytes(const LocalContraction *contraction, size_t taken_bytes)
{
    return contraction->room_bytes - min_u64(taken_bytes, contraction->room_bytes);
}

static uint64_t next_review(const LocalContraction *contraction)
{
    return max_u64(clamp_u64(vertex_limit(contraction) / TRIAL_DIVISOR, 1, TRIAL_EDGES),
                   2 * contraction->reviewed_edges);
}

static void begin_round(LocalContraction *contraction)
{
    contraction->full = false;
    contraction->edges = contraction->reviewed_edges = contraction->reviewed_vertices = 0;
    contraction->expected_vertices = 0;
    contraction->may_tile = true;
}

void contraction_open(LocalContraction *contraction, Budget *budget, Progress *progress,
                      size_t bytes)
{
    *contraction =
        (LocalContraction){.progress = progress,
                           .room_bytes = bytes,
                           .planned_bytes = bytes,
                           .hoped_vertices = CONTRACTION_FEW_VERTICES,
                           .hashed = hashed_uf_make(budget, bytes),
                           .dense = {budget, progress, .bits = dense_uf_bits_for(bytes)}};
    begin_round(contraction);
}

uint64_t contraction_vertices(const LocalContraction *contraction)
{
    return contraction->hashed.count + contraction->dense.vertices;
}

static size_t hashed_bytes(const LocalContraction *contraction)
{
    return hashed_uf_bytes_for(contraction->hashed.capacity);
}

size_t contraction_bytes(const LocalContraction *contraction)
{
    return hashed_bytes(contraction) +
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
    return dense_uf_scan(&contraction->dense, consume, state);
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
skerry_status contraction_sketch(LocalContraction *contraction)
{
    const HashedUnionFind *hashed = &contraction->hashed;
    sketch_reset(&contraction->ids, hashed_uf_limit(contraction->planned_bytes));
    sketch_reset(&contraction->tile_numbers,
                 dense_uf_limit(&contraction->dense, contraction->planned_bytes));
    Batch ids = {.consume = sketch_edges, .state = contraction};
    for (size_t at = 0; at < hashed->count; at += 2)
        TRY(batch_add(&ids, hashed->nodes[at].key,
                      hashed->nodes[min_u64(at + 1, hashed->count - 1)].key));
    TRY(batch_flush(&ids));
    return dense_uf_scan(&contraction->dense, sketch_edges, contraction);
}

/* Once the tiles are known, the vertices that are still to come count too. */
static bool fill_is_enough(const LocalContraction *contraction, uint64_t tiles, uint64_t vertices)
{
    unsigned bits = contraction->dense.bits;
    if (vertices >= VERTICES_PER_KNOWN_TILE * tiles)
        vertices = max_u64(2 * vertices, contraction->expected_vertices);
    return tiles << bits <= vertices * contraction_ids_per_vertex(bits);
}

/* By a fresh sketch: the tiles that the vertices need, or 0 if they are too many. */
static skerry_status count_tiles(LocalContraction *contraction, uint64_t *tiles)
{
    *tiles = 0;
    if (!contraction->may_tile)
        return SKERRY_OK;
    TRY(contraction_sketch(contraction));
    uint64_t count = max_u64(sketch_count(&contraction->tile_numbers), 1);
    contraction->may_tile = count <= dense_uf_limit(&contraction->dense, contraction->room_bytes);
    *tiles = contraction->may_tile ? count : 0;
    return SKERRY_OK;
}

/* Stops short only if the tiles may not grow. */
static skerry_status add_to_dense_uf(LocalContraction *contraction, Block edges, size_t *taken)
{
    DenseUnionFind *dense = &contraction->dense;
    for (*taken = 0;;) {
        *taken += dense_uf_add(dense, edges.records + *taken, edges.count - *taken);
        size_t limit = dense_uf_limit(dense, free_bytes(contraction, hashed_bytes(contraction)));
        if (*taken == edges.count || limit <= dense->capacity ||
            !fill_is_enough(contraction, dense->count / 2, contraction_vertices(contraction)))
            return SKERRY_OK;
        TRY(dense_uf_reserve(dense, min_u64(2 * dense->capacity, limit)));
    }
}

static skerry_status move_to_dense_uf(void *state, const Pair *members, size_t count)
{
    LocalContraction *contraction = state;
    size_t taken = 0;
    if (contraction->may_tile)
        TRY(add_to_dense_uf(contraction, (Block){members, count}, &taken));
    contraction->may_tile &= taken == count;
    return progress_poll(contraction->progress);
}

/* The tiles must fit beside the hashed union-find. If they prove too many, that stays. */
static skerry_status enter_dense_uf(LocalContraction *contraction, uint64_t tiles)
{
    DenseUnionFind *dense = &contraction->dense;
    size_t limit = dense_uf_limit(dense, free_bytes(contraction, hashed_bytes(contraction)));
    if (tiles > limit)
        return SKERRY_OK;
    TRY(dense_uf_reserve(dense, min_u64(tiles + tiles / 8 + 2, limit)));
    TRY(hashed_uf_scan(&contraction->hashed, move_to_dense_uf, contraction));
    if (contraction->may_tile) {
        hashed_uf_free(&contraction->hashed);
        contraction->form = FORM_DENSE;
    } else {
        dense_uf_free(dense);
    }
    return SKERRY_OK;
}

static skerry_status move_to_hashed_uf(void *state, const Pair *members, size_t count)
{
    LocalContraction *contraction = state;
    size_t taken = 0;
    TRY(hashed_uf_add(&contraction->hashed, members, count, &taken));
    assert(taken == count);
    return progress_poll(contraction->progress);
}

/* The tiles can take no more. Their vertices move to a hashed union-find, if that would have room
 * to spare. */
static skerry_status leave_dense_uf(LocalContraction *contraction)
{
    DenseUnionFind *dense = &contraction->dense;
    size_t limit = hashed_uf_limit(free_bytes(contraction, dense_uf_packed_bytes(dense)));
    contraction->full = dense->vertices >= limit;
    if (contraction->full)
        return SKERRY_OK;
    contraction->may_tile = false;
    contraction->form = FORM_HASHED;
    contraction->hashed.limit = limit;
    TRY(dense_uf_drain(dense, move_to_hashed_uf, contraction));
    contraction->reviewed_edges = contraction->edges;
    contraction->reviewed_vertices = contraction->hashed.count;
    return SKERRY_OK;
}

/* If the ends are drawn evenly, the share of them that repeat a vertex is the share of all vertices
 * that was known. Frequent vertices make this too low. */
static void estimate_vertices(LocalContraction *contraction)
{
    uint64_t vertices = contraction->hashed.count;
    uint64_t ends = 2 * (contraction->edges - contraction->reviewed_edges);
    uint64_t repeats = ends - min_u64(vertices - contraction->reviewed_vertices, ends);
    contraction->expected_vertices =
        scale_u64((contraction->reviewed_vertices + vertices) / 2, ends, repeats + DOUBT_REPEATS);
    contraction->reviewed_edges = contraction->edges;
    contraction->reviewed_vertices = vertices;
}

/* Ids that have begun to share tiles get time to show whether they are dense. */
static skerry_status review_hashed_uf(LocalContraction *contraction)
{
    uint64_t vertices = contraction->hashed.count;
    uint64_t tiles = 0;
    estimate_vertices(contraction);
    TRY(count_tiles(contraction, &tiles));
    if (tiles > 0 && fill_is_enough(contraction, tiles, vertices))
        return enter_dense_uf(contraction, tiles);
    bool may_be_dense =
        tiles > 0 && tiles < vertices - vertices / 8 && vertices < VERTICES_PER_KNOWN_TILE * tiles;
    uint64_t hoped = min_u64(contraction->hoped_vertices, DOUBT_FACTOR * vertex_limit(contraction));
    contraction->full =
        !contraction_pays(contraction) && !may_be_dense && contraction->expected_vertices > hoped;
    return SKERRY_OK;
}

static skerry_status step_hashed_uf(LocalContraction *contraction, Block edges, size_t *taken)
{
    if (contraction->edges >= next_review(contraction))
        return review_hashed_uf(contraction);
    HashedUnionFind *hashed = &contraction->hashed;
    uint64_t unreviewed = next_review(contraction) - contraction->edges;
    size_t count = min_u64(edges.count, unreviewed);
    /* While it may have to move, it takes no more memory than it could fill before the review. */
    size_t reach = contraction->may_tile ? hashed->count + 2 * unreviewed : SIZE_MAX;
    hashed->limit = clamp_u64(reach, hashed->capacity, vertex_limit(contraction));
    TRY(hashed_uf_add(hashed, edges.records, count, taken));
    contraction->full = *taken < count;
    return SKERRY_OK;
}

static skerry_status step_dense_uf(LocalContraction *contraction, Block edges, size_t *taken)
{
    TRY(add_to_dense_uf(contraction, edges, taken));
    return *taken < edges.count ? leave_dense_uf(contraction) : SKERRY_OK;
}

skerry_status contraction_add(LocalContraction *contraction, const Pair *edges, size_t count,
                              size_t *taken)
{
    for (*taken = 0; *taken < count && !contraction->full;) {
        Block rest = {edges + *taken, count - *taken};
        size_t more = 0;
        TRY((contraction->form == FORM_DENSE ? step_dense_uf : step_hashed_uf)(contraction, rest,
                                                                               &more));
        contraction->edges += more;
        *taken += more;
    }
    return SKERRY_OK;
}

static skerry_status empty_dense_uf(LocalContraction *contraction, Consumer consume, void *state)
{
    Pair rows[BATCH_ROWS];
    uint64_t place = 0;
    TRY(dense_uf_settle(&contraction->dense));
    for (size_t count; (count = dense_uf_read_rows(&contraction->dense, &place, rows, BATCH_ROWS));)
        TRY(consume(state, rows, count));
    dense_uf_clear(&contraction->dense);
    return SKERRY_OK;
}

/* Whether the next edges are best taken in the present form, and in its memory. */
static skerry_status retains_form(LocalContraction *contraction, bool *retains)
{
    uint64_t tiles = 0;
    *retains = contraction->full && contraction_pays(contraction);
    if (!*retains || contraction->form == FORM_DENSE)
        return SKERRY_OK;
    contraction->may_tile = true;
    TRY(count_tiles(contraction, &tiles));
    *retains = tiles == 0 || !fill_is_enough(contraction, tiles, contraction->hashed.count);
    return SKERRY_OK;
}

skerry_status contraction_empty(LocalContraction *contraction, Consumer consume, void *state)
{
    bool retains = false;
    TRY(retains_form(contraction, &retains));
    TRY(empty_dense_uf(contraction, consume, state));
    TRY(hashed_uf_scan(&contraction->hashed, consume, state));
    if (!retains) {
        contraction_free(contraction);
        return SKERRY_OK;
    }
    hashed_uf_clear(&contraction->hashed);
    begin_round(contraction);
    return SKERRY_OK;
}

void contraction_resize(LocalContraction *contraction, size_t bytes)
{
    assert(bytes >= contraction_bytes(contraction));
    contraction->room_bytes = bytes;
}

void contraction_free(LocalContraction *contraction)
{
    hashed_uf_free(&contraction->hashed);
    dense_uf_free(&contraction->dense);
    contraction->form = FORM_HASHED;
    begin_round(contraction);
}
