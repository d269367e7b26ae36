/* Counts the degrees of a graph in an edge store, for any number of vertices.
 *
 * Cost: two scans of the edges, and a sort of two pairs an edge.
 */
#ifndef SKERRY_GRAPH_DEGREES_H
#define SKERRY_GRAPH_DEGREES_H

#include "lib/graph/edge_store.h"
#include "lib/graph/power_law.h"

typedef struct {
    DegreeHistogram histogram;
    uint64_t largest;
} Degrees;

/* Collective. Every rank gets the degrees of the whole graph, which has this many vertices.
 * Loops add nothing. Repeated edges count each time, or with `distinct` only once. */
skerry_status degrees_count(EdgeStore *edge_store, Workspace *work, uint64_t vertices,
                            bool distinct, Degrees *degrees);

/* Collective. The same for a spill stream of edges, which stays as it is. No vertex has degree
 * 0. */
skerry_status degrees_count_linked(SpillStream *edges, Workspace *work, bool distinct,
                                   Degrees *degrees);

#endif
