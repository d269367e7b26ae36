/* Joins what all ranks hold into rank 0's union-find or local contraction, along a binomial tree.
 *
 * Cost: log2(ranks) exchanges, each of at most one pair a vertex from every other rank left.
 */
#ifndef SKERRY_CONTRACT_MERGE_H
#define SKERRY_CONTRACT_MERGE_H

#include "lib/contract/local_contraction.h"
#include "lib/sort/workspace.h"

/* Collective. Whether the vertices of all ranks together are likely to fit in one rank's local
 * contraction. Vertices that several ranks hold are counted once, by an estimate that is good to
 * about one percent. */
skerry_status merge_would_fit(Workspace *work, LocalContraction *contraction, bool *fits);

/* Collective. A rank that sends its union-find or contraction frees it. A rank that receives passes
 * the edges to `add`, which puts them into its own. */
skerry_status merge_union_finds(Workspace *work, HashedUnionFind *hashed, Consumer add,
                                void *state);
skerry_status merge_contractions(Workspace *work, LocalContraction *contraction, Consumer add,
                                 void *state);

#endif
