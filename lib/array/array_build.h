/* Renumbers a list of edges, and so makes an array of it.
 *
 * A sample cuts the ids into a range for each rank. One pass over the edges brings every id to its
 * owner, which sorts the distinct ones. A second looks up both ends of each edge, and sends its
 * arcs to their owners. The edges stay as they are, for SV if the vertices do not fit.
 *
 * Cost: two reads of the edges, and one write of the arcs.
 */
#ifndef SKERRY_ARRAY_ARRAY_BUILD_H
#define SKERRY_ARRAY_ARRAY_BUILD_H

#include "lib/array/array.h"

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

#endif
