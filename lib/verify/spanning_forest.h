/* Drops edges that close a cycle, so that a dense graph is not sorted in full.
 *
 * A union-find takes the edges until its memory is full, and then starts afresh. What passes has
 * the graph's vertices and components and only edges of the graph, and if none of those joins two
 * labels then no other does. A declared vertex passes as a loop.
 *
 * Cost: one read and at most one write per edge. Memory: the workspace's area and its run buffer.
 */
#ifndef SKERRY_VERIFY_SPANNING_FOREST_H
#define SKERRY_VERIFY_SPANNING_FOREST_H

#include "lib/graph/edge_store.h"
#include "lib/sort/sampled_stream.h"

/* Local. Empties the edge store into an open stream, with any hub as the value of its edges. The
 * counts are those of the whole graph, and affect speed alone. */
skerry_status spanning_forest_filter(EdgeStore *edge_store, Workspace *work, uint64_t vertices,
                                     uint64_t edges, SampledStream *passed);

#endif
