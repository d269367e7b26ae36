/* The final algorithm of Krishnamurthy, Lumetta, Culler and Yelick, "Connected components on
 * distributed memory machines".
 *
 * The first iteration is the local phase: each rank joins the arcs within it, and the others move
 * to the representatives of their ends. Only those take part in the global phase, in which every
 * tree is a star at the start of an iteration. The update phase ends the last.
 *
 * The paper's local search needs lists of neighbours in memory; a union-find takes them as a
 * stream. Hooks go to the smaller value, where the paper's go to the larger.
 *
 * Cost of an iteration: a read and a write of the arcs that still join two components.
 */
#include "lib/array/array_run.h"

enum {
    REPRESENTATIVE = 1,
    FINISHED = 2, /* it has no arcs: it has hooked, or its component is whole */
    HOOKED = 4,
    HOOKED_TO = 8
};

static skerry_status search_locally(Array *array)
{
    array_rewind(array);
    for (size_t count = 1; count > 0;) {
        TRY(array_next_arcs(array, ALL_VERTICES, array->rounds.capacity, &count));
        for (const Pair *arc = array->batch; arc < array->batch + count; arc++) {
            if (arc->value > arc->key || !array_owns(array, arc->value))
                continue;
            uint64_t a = array_local_root(array, arc->key);
            uint64_t b = array_local_root(array, arc->value);
            array->parents[vertex_index(max_u64(a, b))] = min_u64(a, b);
        }
    }
    for (size_t i = 0; i < array->count; i++) {
        array->parents[i] = array->parents[vertex_index(array->parents[i])];
        array->marks[i] = array_is_root(array, i) ? REPRESENTATIVE : 0;
    }
    return SKERRY_OK;
}

typedef struct {
    Array *array;
    SpillStream arcs;
} Concatenation;

/* Each root notes its least neighbour in the first spare array. */
// NOLINTNEXTLINE(readability-non-const-parameter): it is a Responder
static skerry_status take_arcs(void *state, uint64_t *words, size_t count)
{
    Concatenation *to = state;
    uint64_t *least = to->array->spare[0];
    const Pair *arcs = (const Pair *)words;
    for (size_t i = 0; i < count; i++)
        least[vertex_index(arcs[i].key)] = min_u64(least[vertex_index(arcs[i].key)], arcs[i].value);
    return spill_write(&to->arcs, arcs, count);
}

/* Loops are removed before the arcs move, so that a root does not have to. */
static skerry_status move_arcs(Array *array, Concatenation *to)
{
    uint64_t *words = array->rounds.words;
    Pair *batch = array->batch;
    array_drain(array);
    for (bool more = true; more;) {
        size_t count = 0;
        TRY(array_follow_arcs(array, ALL_VERTICES, array->parents, &count, &more));
        for (size_t i = 0; i < count; i++)
            batch[i] = (Pair){array->parents[vertex_index(batch[i].key)], words[i]};
        size_t written = 0;
        for (size_t i = 0; i < count; i++) {
            words[2 * written] = batch[i].key;
            words[2 * written + 1] = batch[i].value;
            written += batch[i].key != batch[i].value;
        }
        TRY(array_send(array, TELL_PAIRS, written, take_arcs, to, &more));
    }
    array_replace_arcs(array, &to->arcs);
    return SKERRY_OK;
}

static skerry_status collapse_arcs(Array *array)
{
    uint64_t *least = array->spare[0];
    for (size_t i = 0; i < array->count; i++)
        least[i] = NO_VERTEX;
    Concatenation to = {array, spill_make(array->work->store, 1)};
    skerry_status status = move_arcs(array, &to);
    spill_clear(&to.arcs);
    for (size_t i = 0; i < array->count; i++)
        array->marks[i] |= least[i] == NO_VERTEX ? FINISHED : 0;
    return status;
}

/* A stagnant root's neighbours are larger, and have all hooked to something smaller than it. */
static skerry_status hook(Array *array)
{
    const Array local = *array;
    const uint64_t *least = local.spare[0];
    for (size_t i = 0; i < local.count; i++) {
        bool hooks = least[i] < local.first + i;
        local.parents[i] = select_u64(hooks, least[i], local.parents[i]);
        local.marks[i] |= hooks ? HOOKED : 0;
    }
    TRY(array_scatter(array, marked(HOOKED), local.parents, NULL, (Target){NULL, HOOKED_TO}));
    for (size_t i = 0; i < local.count; i++) {
        bool is_stagnant = !(local.marks[i] & (FINISHED | HOOKED | HOOKED_TO));
        local.parents[i] = select_u64(is_stagnant, least[i], local.parents[i]);
    }
    array_unmark(array, HOOKED | HOOKED_TO);
    return SKERRY_OK;
}

static skerry_status update(Array *array)
{
    TRY(array_flatten(array, marked(REPRESENTATIVE)));
    for (size_t i = 0; i < array->count; i++)
        if (!(array->marks[i] & REPRESENTATIVE))
            array->parents[i] = array->parents[vertex_index(array->parents[i])];
    return SKERRY_OK;
}

/* On other ranks than before, no parent is sure to be local. */
static skerry_status resume(Array *array)
{
    for (size_t i = 0; i < array->count; i++)
        array->marks[i] |= REPRESENTATIVE;
    TRY(array_flatten(array, ALL_VERTICES));
    return collapse_arcs(array);
}

static skerry_status iterate(Array *array, Iteration *iteration)
{
    iteration->arcs = array->arcs.count;
    if (iteration->index == 0) {
        TRY(search_locally(array));
    } else {
        TRY(hook(array));
        TRY(array_flatten(array, unmarked(FINISHED)));
    }
    TRY(collapse_arcs(array));
    uint64_t arcs = array->arcs.count;
    TRY(comm_reduce(array->work->comm, &arcs, 1, MPI_SUM));
    iteration->is_last = arcs == 0;
    return iteration->is_last ? update(array) : SKERRY_OK;
}

const ArrayAlgorithm ARRAY_LOCAL_GLOBAL = {
    .both_ways = true, .resume = resume, .iterate = iterate, .finished = FINISHED};
