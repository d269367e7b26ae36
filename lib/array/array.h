/* A graph as the label-array algorithms see it: arrays over the vertices, spread across the ranks,
 * and a stream of arcs.
 *
 * Each rank owns a range of the ids. A vertex is its owner's rank above its index there, so
 * vertices are in the order of their ids, and a graph keeps the locality that its ids have. An arc
 * (u, v) lies with the owner of u, in a spill stream, so only the vertices need fit in memory.
 *
 * An operation works on the vertices that a selection picks by their marks. All are collective, and
 * go in batches through comm/rounds.h, which stops a hot vertex from swamping its owner.
 */
#ifndef SKERRY_ARRAY_ARRAY_H
#define SKERRY_ARRAY_ARRAY_H

#include "lib/comm/rounds.h"
#include "lib/sort/sampled_stream.h"

enum {
    VERTEX_INDEX_BITS = 32,
    VERTEX_RANK_BITS = 20,
    VERTEX_BITS = VERTEX_INDEX_BITS + VERTEX_RANK_BITS,
    ARRAY_VERTEX_BYTES = 4 * sizeof(uint64_t) + 1,
    /* The lower six marks are the algorithm's. */
    MARK_COUNTED = 64,   /* the recorder has its component, if it is a root */
    MARK_UNSETTLED = 128 /* for array_flatten */
};

#define NO_VERTEX UINT64_MAX

typedef struct {
    Workspace *work;
    uint64_t first;   /* this rank's vertex of index 0 */
    size_t count;     /* of its vertices */
    uint64_t *starts; /* the vertices below each rank, and then all */
    uint64_t *ids, *parents;
    uint64_t *spare[2]; /* for the algorithm */
    uint8_t *marks;

    SpillStream arcs;
    SpillWalk walk;
    Block unwalked;
    bool drains;
    Rounds rounds;
    Pair *batch; /* as many as the rounds take */
} Array;

/* The vertices whose marks under `mask` are `marks`. */
typedef struct {
    uint8_t mask, marks;
} Selection;

#define ALL_VERTICES ((Selection){0, 0})

static inline Selection marked(uint8_t marks)
{
    return (Selection){marks, marks};
}

static inline Selection unmarked(uint8_t marks)
{
    return (Selection){marks, 0};
}

static inline bool is_selected(Selection selection, uint8_t marks)
{
    return (marks & selection.mask) == selection.marks;
}

/* Both ignore any bits above a vertex. */
static inline size_t vertex_index(uint64_t vertex)
{
    return (uint32_t)vertex;
}

static inline uint32_t vertex_owner(uint64_t vertex)
{
    return (uint32_t)(vertex >> VERTEX_INDEX_BITS) & ((UINT32_C(1) << VERTEX_RANK_BITS) - 1);
}

static inline bool array_owns(const Array *array, uint64_t vertex)
{
    return vertex_owner(vertex) == vertex_owner(array->first);
}

static inline bool array_is_root(const Array *array, size_t index)
{
    return array->parents[index] == array->first + index;
}

/* Where values go that are sent to vertices: each entry of `table` takes the least, and gets `mark`
 * if that lowers it. With no table, every vertex that is reached gets the mark. */
typedef struct {
    uint64_t *table;
    uint8_t mark;
} Target;

/* The same on all ranks. */
typedef struct {
    size_t array_bytes;  /* the most for the arrays and batches */
    size_t shared_bytes; /* for those and for pages that stay in memory, together */
    size_t cache_bytes;  /* the most for those pages */
} ArrayRoom;

/* The vertices that one rank can own. */
uint64_t array_capacity(size_t array_bytes, int ranks);

/* Collective. If the vertices fit, each is its own parent and has no marks, and the store's
 * cache_limit leaves them room. Loops yield no arcs, and other edges two if `both_ways`, or else
 * one. Call array_free whatever this returns. */
skerry_status array_build(Array *array, Workspace *work, SampledStream *edges, ArrayRoom room,
                          bool both_ways, bool *fits);

/* out[u] = table[at[u]], which is GraphBLAS's extract. `out` may be `at`. */
skerry_status array_gather(Array *array, Selection selection, const uint64_t *at,
                           const uint64_t *table, uint64_t *out);

/* Sends values[u] to at[u], which is its assign. `values` is NULL if the target has no table. */
skerry_status array_scatter(Array *array, Selection selection, const uint64_t *at,
                            const uint64_t *values, Target target);

/* Sends values[u] along each arc (u, v): a product with a sparse vector. Adds up those arcs. */
skerry_status array_push(Array *array, Selection selection, const uint64_t *values, Target target,
                         uint64_t *arcs);

/* Lowers out[u] to the least parent among u's neighbours, other than its own: a product under a
 * mask. Adds up the arcs that it follows. */
skerry_status array_pull(Array *array, Selection selection, uint64_t *out, uint64_t *arcs);

/* Gives a vertex `mark` if its parent has it. */
skerry_status array_inherit(Array *array, Selection selection, uint8_t mark);

/* Doubles pointers until each vertex points to its root. The parent of a selected vertex must be
 * selected. */
skerry_status array_flatten(Array *array, Selection selection);

/* Local. Takes marks off all vertices. */
void array_unmark(Array *array, uint8_t marks);

/* Local. Finds a root among parents that are all on this rank, and halves the path to it. */
static inline uint64_t array_local_root(Array *array, uint64_t vertex)
{
    uint64_t *parents = array->parents;
    while (parents[vertex_index(vertex)] != vertex)
        vertex = parents[vertex_index(vertex)] =
            parents[vertex_index(parents[vertex_index(vertex)])];
    return vertex;
}

/* What those operations are made of. */

/* Local. Puts the indices of the selected vertices from *next on in the keys of array->batch, as
 * many as fit, and moves *next past them. Returns how many. */
size_t array_next_vertices(const Array *array, Selection selection, size_t *next);

/* Local. Starts the stream of arcs again. */
void array_rewind(Array *array);

/* Local. The same for the last time: their space comes back as they are read. */
void array_drain(Array *array);

/* Local. Puts the next arcs from selected vertices in array->batch. *count is below `capacity` only
 * at the end. */
skerry_status array_next_arcs(Array *array, Selection selection, size_t capacity, size_t *count);

/* Local. Puts other arcs in the place of the present ones, and leaves their spill stream empty. */
void array_replace_arcs(Array *array, SpillStream *arcs);

/* rounds_run, for records in array->rounds.words that start with the vertex that they concern. */
skerry_status array_send(Array *array, RoundKind kind, size_t count, Responder respond, void *state,
                         bool *more);

/* Takes the next batch of arcs (u, v), and puts table[v] for each in array->rounds.words. *more
 * says whether any rank may have further ones. */
skerry_status array_follow_arcs(Array *array, Selection selection, const uint64_t *table,
                                size_t *count, bool *more);

/* Accepts a zeroed or already freed array. */
void array_free(Array *array);

#endif
