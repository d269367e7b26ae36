/* Links all k-mers that overlap in k - 1 bases, for a job that the first release began. Others
 * leave that to lib/debruijn.
 *
 * Each k-mer enters the junction that is its suffix, and leaves the one that is its prefix. Sorted
 * by junction, at most four k-mers enter one and four leave it, and each that enters is linked to
 * each that leaves. Two that only share a prefix, or only a suffix, do not overlap. With canonical
 * k-mers a junction goes by the lesser of its two strands, and entering one is leaving the other.
 *
 * Cost: a sort of two entries per k-mer.
 */
#ifndef SKERRY_GRAPH_OVERLAPS_H
#define SKERRY_GRAPH_OVERLAPS_H

#include "lib/graph/chain.h"
#include "lib/graph/provisional_id.h"
#include "lib/sort/keys/entry_sort.h"

/* Adds the junctions of a k-mer. Each k-mer must come once. */
skerry_status overlaps_add(SampledEntries *junctions, Vertices vertices, const unsigned char *key,
                           uint64_t id);

/* Collective. Frees the junctions, and passes on every link and every k-mer that may have none.
 * They are sorted into the runs, which the caller serialises and frees. */
skerry_status overlaps_link(SampledEntries *junctions, Runs *runs, Workspace *work,
                            ProvisionalPlaces places, Chain *chain);

#endif
