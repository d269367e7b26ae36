/* LACC: the algorithm of Awerbuch and Shiloach, after Zhang, Azad and Buluç, "Parallel algorithms
 * for finding connected components using linear algebra".
 *
 * Only stars hook: first those with a smaller parent among their neighbours, and then the others,
 * unless a star has hooked to them. Two of those are never neighbours, so no cycle forms. A star
 * with no neighbour outside it is a whole component, and takes no part in later iterations.
 *
 * The paper has a product with the matrix for each kind of hooking. One serves both here, since a
 * neighbour's old parent is still in its tree after the first.
 *
 * Cost of an iteration: a scan of the arcs, and up to five records an active vertex.
 */
#include "lib/array/array_run.h"

enum {
    CONVERGED = 1,
    NONSTAR = 2,
    SENDS = 4,
    HAS_HOOK = 8,
    HOOKED_TO = 16,
    DROPPED = 32,
    /* The arcs are written anew once this share of a rank's active vertices has converged. */
    WORTHWHILE_DROP = 4
};

/* The spare arrays. Stars need no grandparents while they hook, so their candidates take that
 * place. */
enum { GRANDPARENTS = 0, CANDIDATES = 0, HOOKS = 1 };

#define STARS unmarked(CONVERGED | NONSTAR)

/* Gives the root of each star the least parent among the neighbours outside it, if it has any. */
static skerry_status find_hooks(Array *array, uint64_t *arcs)
{
    const Array local = *array;
    uint64_t *candidates = local.spare[CANDIDATES];
    for (size_t next = 0; next < local.count;)
        for (size_t i = array_next_vertices(array, STARS, &next); i-- > 0;)
            candidates[local.batch[i].key] = local.spare[HOOKS][local.batch[i].key] = NO_VERTEX;
    TRY(array_pull(array, STARS, candidates, arcs));
    for (size_t next = 0; next < local.count;)
        for (size_t i = array_next_vertices(array, STARS, &next); i-- > 0;)
            local.marks[local.batch[i].key] =
                (uint8_t)select_u64(candidates[local.batch[i].key] != NO_VERTEX, SENDS, 0);
    TRY(array_scatter(array, marked(SENDS), local.parents, candidates,
                      (Target){local.spare[HOOKS], HAS_HOOK}));
    array_unmark(array, SENDS);
    return SKERRY_OK;
}

static skerry_status hook_conditionally(Array *array)
{
    const Array local = *array;
    for (size_t next = 0; next < local.count;) {
        for (size_t i = array_next_vertices(array, marked(HAS_HOOK), &next); i-- > 0;) {
            size_t root = local.batch[i].key;
            local.marks[root] |=
                (uint8_t)select_u64(local.spare[HOOKS][root] < local.parents[root], SENDS, 0);
            local.parents[root] = min_u64(local.parents[root], local.spare[HOOKS][root]);
        }
    }
    return array_scatter(array, marked(SENDS), local.parents, NULL, (Target){NULL, HOOKED_TO});
}

static void hook_unconditionally(Array *array)
{
    const Array local = *array;
    const Selection stagnant = {HAS_HOOK | SENDS | HOOKED_TO, HAS_HOOK};
    for (size_t next = 0; next < local.count;)
        for (size_t i = array_next_vertices(array, stagnant, &next); i-- > 0;)
            local.parents[local.batch[i].key] = local.spare[HOOKS][local.batch[i].key];
}

/* Only the stars have new grandparents since the check. Of those whose root has stayed one, that
 * says whether it had a hook. */
static skerry_status shortcut(Array *array, uint64_t *active)
{
    const Array local = *array;
    uint64_t *grandparents = local.spare[GRANDPARENTS];
    TRY(array_gather(array, STARS, local.parents, local.parents, grandparents));
    for (size_t next = 0; next < local.count;) {
        for (size_t i = array_next_vertices(array, unmarked(CONVERGED), &next); i-- > 0;) {
            size_t index = local.batch[i].key;
            local.marks[index] |=
                (uint8_t)select_u64(grandparents[index] != local.parents[index], NONSTAR, 0);
            local.parents[index] = grandparents[index];
        }
    }
    TRY(array_inherit(array, unmarked(CONVERGED | NONSTAR | HAS_HOOK), HAS_HOOK));
    uint64_t count = 0;
    for (size_t i = 0; i < local.count; i++) {
        uint8_t marks = local.marks[i];
        bool is_active = marks & (NONSTAR | HAS_HOOK);
        local.marks[i] = is_active ? 0 : marks | CONVERGED;
        count += is_active;
    }
    *active = count;
    return SKERRY_OK;
}

static skerry_status check_stars(Array *array)
{
    const Array local = *array;
    uint64_t *grandparents = local.spare[GRANDPARENTS];
    TRY(array_gather(array, unmarked(CONVERGED), local.parents, local.parents, grandparents));
    for (size_t i = 0; i < local.count; i++) {
        bool is_deep = !(local.marks[i] & CONVERGED) & (grandparents[i] != local.parents[i]);
        local.marks[i] |= (uint8_t)select_u64(is_deep, NONSTAR | SENDS, 0);
    }
    TRY(array_scatter(array, marked(SENDS), grandparents, NULL, (Target){NULL, NONSTAR}));
    array_unmark(array, SENDS);
    return array_inherit(array, STARS, NONSTAR);
}

static skerry_status copy_active_arcs(Array *array, SpillStream *active)
{
    array_drain(array);
    for (size_t count = 1; count > 0;) {
        TRY(array_next_arcs(array, unmarked(CONVERGED), array->rounds.capacity, &count));
        TRY(spill_write(active, array->batch, count));
    }
    array_replace_arcs(array, active);
    for (size_t i = 0; i < array->count; i++)
        array->marks[i] |= array->marks[i] & CONVERGED ? DROPPED : 0;
    return SKERRY_OK;
}

static skerry_status drop_converged(Array *array)
{
    SpillStream active = spill_make(array->work->store, 1);
    skerry_status status = copy_active_arcs(array, &active);
    spill_clear(&active);
    return status;
}

static bool worth_dropping(const Array *array, uint64_t active)
{
    uint64_t in_stream = 0;
    for (size_t i = 0; i < array->count; i++)
        in_stream += !(array->marks[i] & DROPPED);
    return (in_stream - active) * WORTHWHILE_DROP > in_stream;
}

static skerry_status iterate(Array *array, Iteration *iteration)
{
    if (iteration->index > 0)
        TRY(check_stars(array));
    TRY(find_hooks(array, &iteration->arcs));
    TRY(hook_conditionally(array));
    hook_unconditionally(array);
    uint64_t active = 0;
    TRY(shortcut(array, &active));
    if (worth_dropping(array, active))
        TRY(drop_converged(array));
    TRY(comm_reduce(array->work->comm, &active, 1, MPI_SUM));
    iteration->is_last = active == 0;
    return SKERRY_OK;
}

const ArrayAlgorithm ARRAY_LACC = {
    .both_ways = true, .resume = drop_converged, .iterate = iterate, .finished = CONVERGED};
