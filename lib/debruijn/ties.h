/* Brings the two sides of each tie together, which makes an edge between two partitions.
 *
 * This is for k-mers that are their own ids; long_kmers.h does it for the others.
 *
 * Cost: a sort of two pairs a tie. About one vertex in ten is one at k = 31.
 */
#ifndef SKERRY_DEBRUIJN_TIES_H
#define SKERRY_DEBRUIJN_TIES_H

#include "lib/base/hash.h"
#include "lib/graph/builder.h"
#include "lib/sort/sort_cursor.h"

/* Zeroed, it is closed. */
typedef struct {
    Sorter sorter; /* of tie_record */
    ResumeCursors cursors;
} Ties;

/* The hash is a permutation, and spreads the ties evenly without a sample. */
static inline Pair tie_record(uint64_t kmer, uint64_t partition)
{
    return (Pair){hash_mix(kmer), partition};
}

/* Collective. Opens the sorter for about so many records from each rank. */
skerry_status ties_open(Ties *ties, Workspace *work, uint64_t expected);

/* Collective. Passes the edges of a sorter that was filled to the builder's chain. */
skerry_status ties_join(Ties *ties, Builder *builder);

skerry_status ties_serialise(Serialiser *serialiser, Ties *ties, Workspace *work);

/* Accepts zeroed or already freed ties. */
void ties_free(Ties *ties);

#endif
