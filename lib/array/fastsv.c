/* FastSV: Algorithm 8 of Zhang, Azad and Buluç, "Parallel algorithms for finding connected
 * components using linear algebra".
 *
 * Each vertex finds the least grandparent among its neighbours, and hooks both its parent and
 * itself to that. Grandparents only fall, so a neighbour's least carries over from one iteration to
 * the next, and only those that changed need be sent. The rounds thus grow sparse as labels settle.
 *
 * Cost of an iteration: a scan of the arcs, and two records a vertex beside those of the arcs.
 */
#include "lib/array/array_run.h"

enum { UNCHANGED = 1, LOWERED = 2, HOOKS = 4 };
enum { GRANDPARENTS, NEIGHBOURS_LEAST }; /* the spare arrays */

static skerry_status start(Array *array)
{
    array_unmark(array, UNCHANGED);
    for (size_t i = 0; i < array->count; i++)
        array->spare[NEIGHBOURS_LEAST][i] = NO_VERTEX;
    return array_gather(array, ALL_VERTICES, array->parents, array->parents,
                        array->spare[GRANDPARENTS]);
}

/* The hooks go into the grandparents, so that every vertex hooks the parent that it had when the
 * iteration began. Shortcutting then makes those the parents. */
static skerry_status hook_stochastically(Array *array)
{
    const Array local = *array;
    uint64_t *grandparents = local.spare[GRANDPARENTS];
    const uint64_t *least = local.spare[NEIGHBOURS_LEAST];
    for (size_t i = 0; i < local.count; i++)
        local.marks[i] = least[i] < grandparents[i] ? HOOKS : 0;
    return array_scatter(array, marked(HOOKS), local.parents, least,
                         (Target){grandparents, LOWERED});
}

static void hook_aggressively_and_shortcut(Array *array)
{
    const Array local = *array;
    for (size_t i = 0; i < local.count; i++)
        local.parents[i] = min_u64(local.spare[GRANDPARENTS][i], local.spare[NEIGHBOURS_LEAST][i]);
}

/* A vertex that no hook has reached now has its old grandparent for a parent. */
static skerry_status find_grandparents(Array *array, uint64_t *changed)
{
    const Array local = *array;
    uint64_t *grandparents = local.spare[GRANDPARENTS];
    TRY(array_gather(array, ALL_VERTICES, local.parents, local.parents, grandparents));
    uint64_t stable = 0;
    for (size_t i = 0; i < local.count; i++) {
        bool is_stable = (local.marks[i] == 0) & (grandparents[i] == local.parents[i]);
        local.marks[i] = is_stable ? UNCHANGED : 0;
        stable += is_stable;
    }
    *changed = local.count - stable;
    return comm_reduce(array->work->comm, changed, 1, MPI_SUM);
}

static skerry_status iterate(Array *array, Iteration *iteration)
{
    if (iteration->index == 0)
        TRY(start(array));
    TRY(array_push(array, unmarked(UNCHANGED), array->spare[GRANDPARENTS],
                   (Target){array->spare[NEIGHBOURS_LEAST], 0}, &iteration->arcs));
    TRY(hook_stochastically(array));
    hook_aggressively_and_shortcut(array);
    uint64_t changed = 0;
    TRY(find_grandparents(array, &changed));
    iteration->is_last = changed == 0;
    return SKERRY_OK;
}

const ArrayAlgorithm ARRAY_FASTSV = {.both_ways = true, .resume = start, .iterate = iterate};
