/* The first half of the hybrid of Jain, Flick, Pan, Green and Aluru, "An adaptive parallel
 * algorithm for computing connected components": a breadth-first search, a level an iteration.
 *
 * It starts from a vertex of the highest degree, which is likelier to lie in the giant component
 * than the paper's random one. The edges among the vertices that it reaches are then filtered out,
 * and SV gets those vertices as one partition. So the search need not be complete, and on a graph
 * of large diameter it is cut short.
 *
 * Cost of a level: a scan of the arcs, and a record for each that leaves the frontier.
 */
#include "lib/array/array_run.h"

enum {
    REACHED = 1,
    EXPANDED = 2,
    FRONTIER = 4,
    /* Several times the depth of a small world, and the scans then cost about as much as SV. */
    MAX_LEVELS = 64
};

static skerry_status choose_seed(Array *array)
{
    Comm *comm = array->work->comm;
    uint64_t *degrees = array->spare[0];
    uint64_t highest = 0;
    for (size_t i = 0; i < array->count; i++)
        degrees[i] = 0;
    array_rewind(array);
    for (size_t count = 1; count > 0;) {
        TRY(array_next_arcs(array, ALL_VERTICES, array->rounds.capacity, &count));
        for (size_t i = 0; i < count; i++)
            highest = max_u64(highest, ++degrees[vertex_index(array->batch[i].key)]);
    }
    TRY(comm_reduce(comm, &highest, 1, MPI_MAX));
    uint64_t seed = NO_VERTEX;
    for (size_t i = array->count; i-- > 0;)
        seed = degrees[i] == highest ? array->first + i : seed;
    TRY(comm_reduce(comm, &seed, 1, MPI_MIN));
    if (array_owns(array, seed))
        array->marks[vertex_index(seed)] = REACHED | FRONTIER;
    return SKERRY_OK;
}

static skerry_status iterate(Array *array, Iteration *iteration)
{
    const Array local = *array;
    if (iteration->index == 0)
        TRY(choose_seed(array));
    TRY(array_push(array, marked(FRONTIER), NULL, (Target){NULL, REACHED}, &iteration->arcs));
    uint64_t frontier = 0;
    for (size_t i = 0; i < local.count; i++) {
        bool is_new = local.marks[i] == REACHED;
        local.marks[i] = is_new ? REACHED | FRONTIER : local.marks[i] ? REACHED | EXPANDED : 0;
        frontier += is_new;
    }
    TRY(comm_reduce(array->work->comm, &frontier, 1, MPI_SUM));
    iteration->is_last = frontier == 0 || iteration->index + 1 == MAX_LEVELS;
    if (frontier > 0 && iteration->is_last)
        progress_note(array->work->progress, "the search stops at %d levels; SV does the rest",
                      MAX_LEVELS);
    return SKERRY_OK;
}

/* Each vertex starts in the partition of its id, or, if the search reached it, of the least id that
 * was reached. */
static skerry_status list_vertices(Array *array, uint64_t *partitions, SampledStream *tuples,
                                   uint64_t *least)
{
    *least = UINT64_MAX;
    for (size_t i = array->count; i-- > 0;)
        *least = array->marks[i] ? array->ids[i] : *least;
    TRY(comm_reduce(array->work->comm, least, 1, MPI_MIN));
    for (size_t done = 0; done < array->count; done += array->rounds.capacity) {
        size_t count = min_u64(array->count - done, array->rounds.capacity);
        for (size_t i = done; i < done + count; i++) {
            partitions[i] = array->marks[i] ? *least : array->ids[i];
            array->batch[i - done] = (Pair){array->ids[i], partitions[i]};
        }
        TRY(sampled_stream_add(tuples, array->batch, count));
    }
    return SKERRY_OK;
}

/* An edge joins the larger of its ends' partitions to the smaller. Of its two arcs, the one from
 * the larger says so, unless that was reached. */
static skerry_status list_rest(Array *array, SampledStream *tuples)
{
    uint64_t *partitions = array->spare[0];
    uint64_t *words = array->rounds.words;
    Pair *batch = array->batch;
    uint64_t least = 0;
    TRY(list_vertices(array, partitions, tuples, &least));
    array_rewind(array);
    for (bool more = true; more;) {
        size_t count = 0;
        TRY(array_follow_arcs(array, unmarked(REACHED), partitions, &count, &more));
        size_t written = 0;
        for (size_t i = 0; i < count; i++) {
            uint64_t partition = partitions[vertex_index(batch[i].key)];
            batch[written] = (Pair){max_u64(partition, words[i]), min_u64(partition, words[i])};
            written += words[i] < partition || words[i] == least;
        }
        TRY(sampled_stream_add(tuples, batch, written));
    }
    return SKERRY_OK;
}

const ArrayAlgorithm ARRAY_BFS = {.both_ways = true, .iterate = iterate, .list_rest = list_rest};
