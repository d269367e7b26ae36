/* Breadth-first searches of one component: for a shortest path between two of its vertices, and for
 * the vertices around one.
 *
 * A component that fits one rank's memory is gathered there, and a search of any depth then costs
 * one pass over the edges (in_memory.c). Otherwise each level costs a pass and two sorts, and a
 * path is sought from both its ends (in_passes.c). Neither's answer depends on the number of ranks
 * or on the order of the edges.
 */
#ifndef SKERRY_SEARCH_SEARCH_H
#define SKERRY_SEARCH_SEARCH_H

#include "lib/search/search_state.h"

/* What a search in memory takes of one rank's area_bytes and run_bytes. Repeats do not count. */
uint64_t search_memory_bytes(uint64_t vertices, uint64_t edges);

/* Collective. Rank 0 gets (id, 0) for each vertex of the path, from the source on. `max_length`
 * bounds only a search in passes. */
skerry_status search_path(Search *search, uint64_t target, uint64_t max_length, SpillStream *path);

/* Collective. Passes (id, 0) to a consumer for each vertex within `radius` edges of the source,
 * once, on any rank. */
skerry_status search_around(Search *search, uint64_t radius, Consumer consume, void *state);

#endif
