/* Ingest: takes a rank's edges as they are read, without communication.
 *
 * Edges go through local contraction first, if that is on. If its memory never fills, and the
 * vertices of all ranks fit on one, that is the whole job. Each time it fills, it spills one
 * member, (vertex, root), for each vertex, in place of two tuples an edge. When that saves too
 * little, as on a shuffled de Bruijn graph, edges bypass it for longer and longer.
 */
#ifndef SKERRY_CONTRACT_INGEST_H
#define SKERRY_CONTRACT_INGEST_H

#include "lib/contract/local_contraction.h"
#include "lib/sort/sampled_stream.h"

/* Where edges go that bypass the contraction. Zeroed, that is the stream of edges. */
typedef struct {
    Consumer consume;
    void *state;
    size_t bytes; /* of the contraction's memory, which it needs from its first edge on */
} Bypass;

typedef struct {
    SampledStream edges;          /* as given */
    SampledStream members;        /* (vertex, root), with (root, root) among them */
    LocalContraction contraction; /* zeroed if there is no contraction */
    uint64_t edge_count;
    uint64_t id_bits; /* the OR of all ids */

    size_t room_bytes; /* for the contraction and the bypass */
    Bypass bypass;
    uint64_t bypassed;      /* edges that its consumer has had */
    uint64_t bypass_edges;  /* still to bypass the contraction */
    uint64_t bypass_factor; /* the latest bypass, over the edges that filled the memory */
} Ingest;

/* A `union_find_bytes` of zero turns contraction off. Call ingest_free whatever this returns. */
skerry_status ingest_open(Ingest *ingest, Workspace *work, size_t union_find_bytes);

/* `ids` holds 2 * count ids. */
skerry_status ingest_add(Ingest *ingest, const uint64_t *ids, size_t count);

/* Adds vertices that need have no edge, each as a pair of its id twice. They count as no edges. */
skerry_status ingest_declare(Ingest *ingest, const Pair *loops, size_t count);

/* Changes the memory for contraction, if that is on. If it holds more, it spills. */
skerry_status ingest_resize(Ingest *ingest, size_t union_find_bytes);

/* Collective. Ends the input. If *solved, rank 0's contraction holds the whole graph and the others
 * are empty; if not, every contraction is empty and the streams and the bypass hold the
 * graph. Pages may stay in
 * memory up to `cache_bytes`, as far as the contraction leaves room for them. */
skerry_status ingest_finish(Ingest *ingest, Workspace *work, uint64_t cache_bytes, bool *solved);

/* The tuples that the streams and the bypass stand for, on this rank. */
uint64_t ingest_tuples(const Ingest *ingest);

/* The contraction is saved as edges, and rebuilt from those. */
skerry_status ingest_serialise(Serialiser *serialiser, Ingest *ingest, Workspace *work);

void ingest_free(Ingest *ingest);

#endif
