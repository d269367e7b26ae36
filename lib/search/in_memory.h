/* Searches a component in the memory of rank 0.
 *
 * Every rank holds the sorted ids of the members, picks their edges from its own, and sends them on
 * as pairs of 32-bit positions. Rank 0 drops repeats whenever its buffer fills, and at the end
 * turns that buffer, in place, into lists of each vertex's higher and lower neighbours.
 *
 * Cost: one pass over the edges; 17 bytes a vertex and 8 a distinct edge.
 */
#ifndef SKERRY_SEARCH_IN_MEMORY_H
#define SKERRY_SEARCH_IN_MEMORY_H

#include "lib/search/search_state.h"

uint64_t in_memory_bytes(uint64_t vertices, uint64_t edges);

/* Collective. Unless *fits, it has not searched. */
skerry_status search_in_memory(Search *search, SearchGoal goal, bool *fits);

#endif
