/* Links the first vertex of a read with the first of its mate.
 *
 * Which k-mer that is shows only once all are counted. So the runs of mates are numbered, 2n for
 * the first of a pair and 2n + 1 for the second, and each offers its first vertex. Sorted by pair
 * and place, the offers show the first of each read.
 *
 * Cost: a sort of 32 bytes for each numbered run that has a vertex.
 */
#ifndef SKERRY_DEBRUIJN_MATES_H
#define SKERRY_DEBRUIJN_MATES_H

#include "lib/graph/builder.h"
#include "lib/sort/sort_cursor.h"

/* Set the first two fields and zero the rest. */
typedef struct {
    Workspace *work;
    unsigned words; /* of a vertex, as the builder takes it */
    SampledStream offers;
    Sorter sorted;
    ResumeCursors cursors;
} Mates;

skerry_status mates_open(Mates *mates);

skerry_status mates_offer(Mates *mates, uint64_t number, uint64_t place, const Kmer *vertex);

/* Collective. Passes the links to the sink as keys, flushes the builder before each safe point, and
 * adds to *links. */
skerry_status mates_link(Mates *mates, const GraphSink *sink, Builder *builder, uint64_t *links);

skerry_status mates_serialise(Serialiser *serialiser, Mates *mates);

/* Accepts zeroed or already freed mates. */
void mates_free(Mates *mates);

#endif
