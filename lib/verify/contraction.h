/* Counts components by removing vertices, in a way that no engine uses.
 *
 * The vertices get one pseudo-random order, and an edge belongs to its higher end. In a round each
 * vertex moves its edges over to its lowest neighbour, and keeps only the edge to that neighbour. A
 * vertex that has no higher neighbour keeps none, and is gone. Neither step joins or parts the
 * other vertices, so a component ends as one vertex on its own: its representative.
 *
 * Cost: a round spills and sorts what is left. All rounds together take three to seven records an
 * edge on paths, trees, stars, meshes and random graphs, whatever the ids are.
 */
#ifndef SKERRY_VERIFY_CONTRACTION_H
#define SKERRY_VERIFY_CONTRACTION_H

#include "lib/sort/sampled_stream.h"

typedef struct {
    uint64_t vertices, components; /* on all ranks */
} Counts;

/* Collective. Frees the edges, whose ids have at most `id_bits`. Each component adds a pair to the
 * `representatives` of some rank: one of its vertices, twice. */
skerry_status contraction_count(SampledStream *edges, Workspace *work, unsigned id_bits,
                                SampledStream *representatives, Counts *counts);

#endif
