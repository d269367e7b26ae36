/* Contour, from Du, Alvarado Rodriguez, Li, Dindoost and Bader, "Contour algorithm for
 * connectivity".
 *
 * The minimum mapping of order h follows the labels h steps from both ends of an edge, and lowers
 * those on the way to the lesser of the two that it arrives at. Updates are asynchronous: an edge
 * whose walks stay on its rank is mapped at once, and the others a batch at a time. A walk goes on
 * where it enters a rank until it leaves that, and labels only fall, so it visits no rank twice.
 *
 * Cost of an iteration: a scan of the arcs, and two records for each rank that a walk enters.
 */
#include "lib/array/array_run.h"

#include <string.h>

enum {
    HIGH_ORDER = 1024,        /* the paper's m */
    LOW_ORDER_ITERATIONS = 2, /* with which 11mm starts */
    /* Order 1 needs as many iterations as a path is long, and each takes memory in the recorder. */
    MAX_ORDER_1_ITERATIONS = 1024,
    LOOK_AHEAD = 16
};

#define ONE_STEP (UINT64_C(1) << VERTEX_BITS)

/* A walk is the steps that it has left, above the vertex that it is at. */
static bool has_ended(uint64_t walk)
{
    return walk < ONE_STEP;
}

typedef struct {
    Array *array;
    uint64_t steps;   /* the order, times ONE_STEP */
    uint64_t *update; /* the labels, or for synchronous updates a copy */
} Mapping;

static inline uint64_t step(uint64_t walk, uint64_t label)
{
    uint64_t vertex = walk % ONE_STEP;
    return label == vertex ? vertex : walk - vertex - ONE_STEP + label;
}

static inline uint64_t follow(const Array *array, uint64_t walk)
{
    while (!has_ended(walk) && array_owns(array, walk))
        walk = step(walk, array->parents[vertex_index(walk)]);
    return walk;
}

static inline uint64_t lower(const Mapping *mapping, uint64_t walk, uint64_t least)
{
    const Array *array = mapping->array;
    while (!has_ended(walk) && array_owns(array, walk)) {
        size_t index = vertex_index(walk);
        walk = step(walk, array->parents[index]);
        mapping->update[index] = min_u64(mapping->update[index], least);
    }
    return walk;
}

static skerry_status follow_walks(void *state, uint64_t *words, size_t count)
{
    const Array *array = ((const Mapping *)state)->array;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(
            &array->parents[vertex_index(words[min_u64(i + LOOK_AHEAD, count - 1)])]);
        words[i] = follow(array, words[i]);
    }
    return SKERRY_OK;
}

static skerry_status lower_walks(void *mapping, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        words[2 * i] = lower(mapping, words[2 * i], words[2 * i + 1]);
    return SKERRY_OK;
}

/* Takes the walks in the values of the batch to their ends. */
static skerry_status follow_all(Mapping *mapping, size_t count)
{
    Array *array = mapping->array;
    Pair *batch = array->batch;
    uint64_t *words = array->rounds.words;
    for (bool more = true; more;) {
        size_t open = 0;
        for (size_t i = 0; i < count; i++) {
            words[open] = batch[i].value;
            open += !has_ended(batch[i].value);
        }
        more = open > 0;
        TRY(array_send(array, ASK_WORDS, open, follow_walks, mapping, &more));
        for (size_t i = count; open > 0 && i-- > 0;)
            if (!has_ended(batch[i].value))
                batch[i].value = words[--open];
    }
    return SKERRY_OK;
}

/* The rounds hold (walk, the label to lower to). */
static skerry_status lower_all(Mapping *mapping, size_t count)
{
    Array *array = mapping->array;
    Pair *walks = (Pair *)array->rounds.words;
    for (bool more = true; more;) {
        size_t open = 0;
        for (size_t i = 0; i < count; i++) {
            walks[open] = walks[i];
            open += !has_ended(walks[i].key);
        }
        count = open;
        more = open > 0;
        TRY(array_send(array, ASK_PAIRS, count, lower_walks, mapping, &more));
    }
    return SKERRY_OK;
}

/* Maps what it can. Returns how many walks are left in the batch, two for each other edge, as
 * (its start, how far it has come). The edges are first moved out of the way of those. */
static size_t map_locally(const Mapping *mapping, size_t count)
{
    const Array *array = mapping->array;
    Pair *edges = (Pair *)array->rounds.words;
    memcpy(edges, array->batch, count * sizeof *edges);
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        Pair ahead = edges[min_u64(i + LOOK_AHEAD, count - 1)];
        __builtin_prefetch(&array->parents[vertex_index(ahead.key)]);
        __builtin_prefetch(&array->parents[min_u64(vertex_index(ahead.value), array->count)]);
        Pair starts = {mapping->steps + edges[i].key, mapping->steps + edges[i].value};
        Pair ends = {follow(array, starts.key), follow(array, starts.value)};
        if (has_ended(ends.key) && has_ended(ends.value)) {
            lower(mapping, starts.key, min_u64(ends.key, ends.value));
            lower(mapping, starts.value, min_u64(ends.key, ends.value));
        } else {
            array->batch[left++] = (Pair){starts.key, ends.key};
            array->batch[left++] = (Pair){starts.value, ends.value};
        }
    }
    return left;
}

static skerry_status map_edges(Mapping *mapping)
{
    Array *array = mapping->array;
    const Pair *batch = array->batch;
    Pair *walks = (Pair *)array->rounds.words;
    array_rewind(array);
    for (uint64_t more = true; more;) {
        size_t count = 0;
        TRY(array_next_arcs(array, ALL_VERTICES, array->rounds.capacity / 2, &count));
        more = count == array->rounds.capacity / 2;
        count = map_locally(mapping, count);
        TRY(follow_all(mapping, count));
        for (size_t i = 0; i < count; i++)
            walks[i] = (Pair){batch[i].key, min_u64(batch[i].value, batch[i ^ 1].value)};
        TRY(lower_all(mapping, count));
        TRY(comm_reduce(array->work->comm, &more, 1, MPI_MAX));
    }
    return SKERRY_OK;
}

/* Labels that agree along every edge are all their component's least vertex, and so meet the other
 * conditions of the paper's check too. It ends at the first batch that shows otherwise. */
static skerry_status check_convergence(Array *array, bool *converged)
{
    uint64_t *words = array->rounds.words;
    uint64_t differs = false;
    array_rewind(array);
    for (bool more = true; more && !differs;) {
        size_t count = 0;
        TRY(array_follow_arcs(array, ALL_VERTICES, array->parents, &count, &more));
        for (size_t i = 0; i < count; i++)
            differs |= words[i] != array->parents[vertex_index(array->batch[i].key)];
        TRY(comm_reduce(array->work->comm, &differs, 1, MPI_MAX));
    }
    *converged = !differs;
    return SKERRY_OK;
}

static skerry_status iterate_synchronously(Array *array, Iteration *iteration)
{
    size_t bytes = array->count * sizeof(uint64_t);
    Mapping mapping = {array, 2 * ONE_STEP, array->spare[0]};
    memcpy(mapping.update, array->parents, bytes);
    TRY(map_edges(&mapping));
    uint64_t changed = memcmp(mapping.update, array->parents, bytes) != 0;
    memcpy(array->parents, mapping.update, bytes);
    TRY(comm_reduce(array->work->comm, &changed, 1, MPI_MAX));
    iteration->is_last = !changed;
    return SKERRY_OK;
}

static uint64_t order_of(const Iteration *iteration)
{
    switch (iteration->variant) {
    case SKERRY_CONTOUR_1:
        return iteration->index < MAX_ORDER_1_ITERATIONS ? 1 : 2;
    case SKERRY_CONTOUR_M:
        return HIGH_ORDER;
    case SKERRY_CONTOUR_11MM:
        return iteration->index < LOW_ORDER_ITERATIONS ? 1 : HIGH_ORDER;
    case SKERRY_CONTOUR_1M1M:
        return iteration->index % 2 == 0 ? 1 : HIGH_ORDER;
    default:
        return 2;
    }
}

static skerry_status iterate(Array *array, Iteration *iteration)
{
    iteration->arcs = array->arcs.count;
    if (iteration->variant == SKERRY_CONTOUR_SYN)
        return iterate_synchronously(array, iteration);
    if (iteration->variant == SKERRY_CONTOUR_1 && iteration->index == MAX_ORDER_1_ITERATIONS)
        progress_note(array->work->progress,
                      "order 1 has not converged in %d iterations; going on with order 2",
                      MAX_ORDER_1_ITERATIONS);
    TRY(map_edges(&(Mapping){array, order_of(iteration) * ONE_STEP, array->parents}));
    return check_convergence(array, &iteration->is_last);
}

const ArrayAlgorithm ARRAY_CONTOUR = {.iterate = iterate};
