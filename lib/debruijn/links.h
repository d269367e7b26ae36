/* Chooses the vertices among the k-mers of a group, and finds the links between them.
 *
 * A link is at one junction, and so in one group. In a read it joins two neighbours, once for each
 * time that they occur. By overlap, each k-mer that enters a junction is linked once to each that
 * leaves it. With canonical k-mers a junction goes by the lesser of its strands, and entering one
 * is leaving the other.
 *
 * Cost: a pass over the group's distinct runs, or two probes of a table for each vertex.
 */
#ifndef SKERRY_DEBRUIJN_LINKS_H
#define SKERRY_DEBRUIJN_LINKS_H

#include "lib/debruijn/counter.h"
#include "lib/graph/weights.h"

enum { KMER_IS_VERTEX = KMER_FREE_MARK, KMER_IS_LINKED = KMER_OTHER_FREE_MARK };

/* Marks the k-mers that the bounds and the mask leave, and returns how many they are. */
size_t kmers_mark_vertices(KmerTable table, const GraphRules *rules);

/* One end of a k-mer, in the list of its junction. */
typedef struct {
    uint32_t kmer, next, sides;
} JunctionMember;

typedef struct {
    uint64_t links; /* in the latest group */
    /* If the links are joined: a union-find over the table, in which a parent precedes its child.
     */
    uint32_t *parents;

    Counter *counter;
    GraphRules rules;
    const GraphSink *sink;
    uint32_t latest;     /* k-mer that the sink got */
    KmerTable junctions; /* a count is the first member, counted from 1 */
    JunctionMember *members;
    size_t member_count;

    Weights *weights;     /* if counts are kept */
    Weight *kmer_weights; /* likewise */
    uint32_t *partners;   /* for a sweep: the latest two k-mers that each was linked to */
} Linker;

/* What a linker takes for each k-mer that the counter's table can hold. */
size_t linker_bytes_per_kmer(GraphRules rules);

/* The sink gets the keys of all links and vertices. If it is NULL, the links are joined instead.
 * If the rules keep counts, it gets each vertex on its own too, or in a sweep those that no link
 * implies, and `weights` has the weight of
 * each. Call linker_free whatever this returns. */
skerry_status linker_open(Linker *linker, Counter *counter, GraphRules rules, const GraphSink *sink,
                          Weights *weights);

/* For the counter's group. It marks the vertices. After joining, each parent is a root. */
skerry_status linker_link(Linker *linker);

/* Accepts a zeroed or already freed linker. */
void linker_free(Linker *linker);

#endif
