/* Contracts a rank's edges in a bounded amount of memory, in the form that suits them.
 *
 * Edges start in a hashed union-find, which is reviewed each time that they have doubled. If their
 * ids prove dense, they move to a dense one, and back if they turn scattered. If they hardly repeat
 * a vertex, so that the vertices are unlikely to fit, the contraction counts as full at once.
 */
#ifndef SKERRY_CONTRACT_LOCAL_CONTRACTION_H
#define SKERRY_CONTRACT_LOCAL_CONTRACTION_H

#include "lib/base/sketch.h"
#include "lib/contract/dense_union_find.h"
#include "lib/contract/hashed_union_find.h"

/* One rank joins so many vertices about as fast as a pass does, however seldom they repeat. */
enum { CONTRACTION_FEW_VERTICES = 1 << 22 };

typedef enum { FORM_HASHED, FORM_DENSE } Form;

typedef struct {
    Progress *progress;
    size_t room_bytes, planned_bytes; /* now, and at the start; the second is that of all ranks */
    /* It goes on without paying only if it expects no more vertices than this. */
    uint64_t hoped_vertices;
    Form form;
    HashedUnionFind hashed;
    DenseUnionFind dense;
    bool full;

    /* Since it was last empty: */
    uint64_t edges;
    uint64_t reviewed_edges, reviewed_vertices; /* as of the latest review */
    uint64_t expected_vertices;                 /* by how often the edges before it repeated one */
    bool may_tile;
    Sketch ids, tile_numbers;
} LocalContraction;

/* A hashed union-find costs about a third of what a pass spends on an edge's two tuples, so it must
 * save that share of them. */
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

uint64_t contraction_vertices(const LocalContraction *contraction);

/* Whether the edges since it was last empty repaid the work. */
bool contraction_pays(const LocalContraction *contraction);

size_t contraction_bytes(const LocalContraction *contraction);

/* Passes an edge for each vertex to a consumer. They have the components of those taken. */
skerry_status contraction_scan(LocalContraction *contraction, Consumer consume, void *state);

/* Brings both sketches up to date. */
skerry_status contraction_sketch(LocalContraction *contraction);

/* Empties it. Each vertex goes to the consumer as (id, smallest id of its tree). If the form has
 * paid, its memory stays allocated. */
skerry_status contraction_empty(LocalContraction *contraction, Consumer consume, void *state);

/* Changes its memory, to no less than contraction_bytes. */
void contraction_resize(LocalContraction *contraction, size_t bytes);

/* Frees the memory and leaves it empty. Accepts a zeroed one. */
void contraction_free(LocalContraction *contraction);

#endif
