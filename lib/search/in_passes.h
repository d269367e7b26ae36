/* Searches level by level, with every level on disk, after Munagala and Ranade.
 *
 * A level holds the vertices at one distance from the nearer end of the path, each with its parent
 * and that end. It is sorted by hashed id, and each rank has an equal range of those.
 *
 *   1. A pass over the edges keeps those that may start in the level, by a Bloom filter of it.
 *   2. Sorted by their start, they meet the level, which makes each true one an offer to its end.
 *   3. Sorted by that end, the offers meet this level and the one before. A vertex in neither
 *      joins the next. Where the two ends of the path reach one vertex, the search is over.
 *
 * A hub's edges go through the sorts like any others, so it costs its rank time but no memory.
 *
 * Cost: a pass over the edges for each level, so for every two edges of a path; over all levels,
 * two sorts of the edges that were met.
 */
#ifndef SKERRY_SEARCH_IN_PASSES_H
#define SKERRY_SEARCH_IN_PASSES_H

#include "lib/search/search_state.h"

/* Collective. */
skerry_status search_in_passes(Search *search, SearchGoal goal);

#endif
