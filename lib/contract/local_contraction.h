/* Contracts a rank's edges in a bounded amount of memory, in the form that suits them.
 *
 * Edges start in a hashed union-find. If their ids prove dense, they move to a dense one. If a
 * short trial shows that they hardly repeat a vertex, they are only buffered (hoard.h) and their
 * vertices estimated, which costs a tenth as much. Buffered edges are joined after all if vertices
 * come to repeat, and otherwise spill unchanged. The other forms are left while there is still room
 * to move to a hashed union-find, so the contraction is not full before it has about as many
 * vertices as that would hold in the same memory.
 */
#ifndef SKERRY_CONTRACT_LOCAL_CONTRACTION_H
#define SKERRY_CONTRACT_LOCAL_CONTRACTION_H

#include "lib/base/sketch.h"
#include "lib/contract/dense_union_find.h"
#include "lib/contract/hashed_union_find.h"
#include "lib/contract/hoard.h"

typedef enum { FORM_HASHED, FORM_HOARD, FORM_DENSE } Form;

typedef struct {
    Progress *progress;
    size_t room_bytes, planned_bytes; /* now, and at the start; the second is that of all ranks */
    Form form;                        /* that takes the next edges */
    HashedUnionFind hashed;
    Hoard hoard;
    DenseUnionFind dense;
    bool full;

    /* Since it was last empty: */
    uint64_t edges;
    uint64_t review_at; /* the count of edges at which a hashed union-find is next reviewed */
    bool may_hoard, may_tile;
    uint64_t growth_bytes; /* the most by which joining the hoard would add to its memory */
    Sketch ids, tile_numbers;
} LocalContraction;

/* A hashed union-find costs about a third of what SV spends on an edge, so it must save that share
 * of the tuples. */
static inline bool would_contraction_pay(uint64_t vertices, uint64_t edges)
{
    return 3 * vertices <= 4 * edges;
}

/* The sparsest ids that suit a dense union-find. Scanning 32 cells takes about as long as hashing
 * one vertex. */
static inline uint64_t contraction_ids_per_vertex(unsigned tile_bits)
{
    return min_u64(32, (UINT64_C(1) << tile_bits) / 8);
}

void contraction_open(LocalContraction *contraction, Budget *budget, Progress *progress,
                      size_t bytes);

/* Takes edges until all are taken or it is full; *taken says how many. */
skerry_status contraction_add(LocalContraction *contraction, const Pair *edges, size_t count,
                              size_t *taken);

/* Joins the hoard in a hashed union-find, and buffers no more. What does not fit stays, and makes
 * it full. */
skerry_status contraction_join(LocalContraction *contraction);

/* Exact, unless there is a hoard. */
uint64_t contraction_vertices(const LocalContraction *contraction);

/* Whether the edges since it was last empty repaid the work, or would have. */
bool contraction_pays(const LocalContraction *contraction);

size_t contraction_bytes(const LocalContraction *contraction);

/* Passes contraction_pairs edges to a consumer, which have the components of those taken. */
skerry_status contraction_scan(LocalContraction *contraction, Consumer consume, void *state);
uint64_t contraction_pairs(const LocalContraction *contraction);

/* Brings both sketches up to date. */
skerry_status contraction_sketch(LocalContraction *contraction);

/* Empties it. Each vertex of a tree goes to `members` as (id, smallest id of the tree), and the
 * hoard goes to `edges`. If the form has paid, its memory stays allocated. */
skerry_status contraction_empty(LocalContraction *contraction, Consumer members, Consumer edges,
                                void *state);

/* Changes its memory, to no less than contraction_bytes. */
void contraction_resize(LocalContraction *contraction, size_t bytes);

/* Frees the memory and leaves it empty. Accepts a zeroed one. */
void contraction_free(LocalContraction *contraction);

#endif
