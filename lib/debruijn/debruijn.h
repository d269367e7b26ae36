/* De Bruijn graphs, by minimizer.
 *
 * Neighbours share k - 1 bases, so the k-mers of a read need not be sorted one by one. A read is
 * cut into runs of k-mers with one minimizer, and the runs with one minimizer are counted and
 * linked together, in cache. With k = 5, and AC and GG as minimizers:
 *
 *   read        tACttGGa
 *   junctions   tACt ACtt | CttG | ttGG tGGa     the middle one has some third minimizer
 *   runs        tACttG  ACttGG  CttGGa           the k-mers ACttG and CttGG are in two runs each
 *
 * A job that wants the edges gets every link. One that wants only labels contracts each group into
 * partitions, and its engine gets one edge for each k-mer that ties two of them together:
 *
 *   debruijn_sink    takes the input, and packs it          read_spool.h
 *   debruijn_cut     cuts it into buckets                   run_buckets.h, cutter.h
 *   debruijn_count   counts and links each group            counter.h, links.h, partition_log.h
 *   debruijn_join    matches ties and mates                 ties.h, long_kmers.h, mates.h
 *   after the engine, the vertices take their labels        partition_labels.h
 *
 * Cost at k = 31: 1.6 bytes of scratch a base, about 35 a vertex, and the engine's for a graph of a
 * tenth the vertices.
 */
#ifndef SKERRY_DEBRUIJN_DEBRUIJN_H
#define SKERRY_DEBRUIJN_DEBRUIJN_H

#include "lib/debruijn/long_kmers.h"
#include "lib/debruijn/mates.h"
#include "lib/debruijn/partition_labels.h"
#include "lib/debruijn/run_buckets.h"
#include "lib/debruijn/ties.h"

#define DEBRUIJN_SECTION "debruijn"

typedef enum {
    DEBRUIJN_READING,
    DEBRUIJN_CUTTING,
    DEBRUIJN_COUNTING,
    DEBRUIJN_TYING,
    DEBRUIJN_PAIRING,
    DEBRUIJN_LINKED
} DeBruijnStage;

typedef struct {
    DeBruijnStage stage;
    bool contracts; /* the builder gets partitions in place of k-mers */
    uint64_t links; /* between k-mers, that this rank found */
    PartitionLabels labels;

    Workspace *work;
    GraphRules rules;
    Weights *weights; /* the caller sets it if the rules keep counts */
    CheckpointSection section;
    ReadSpool spool;
    ProvisionalIds pairs; /* of mates; an edge that comes as two keys is one too */
    Mark mate;            /* that the reads are */
    Kmer held;            /* the latest key */
    bool holds_key, held_is_linked;
    RunBuckets buckets;
    PartitionLog log;
    Ties ties;
    LongKmers long_kmers;
    Mates mates;
} DeBruijn;

/* Local. Enters a checkpoint section, and must not be moved. Once a job has begun to count, it
 * stays with its choice of `contracts`. Call debruijn_free whatever this returns. */
skerry_status debruijn_open(DeBruijn *graph, Workspace *work, GraphRules rules, bool contracts);

GraphSink debruijn_sink(DeBruijn *graph);

/* All three are collective, and leave out what a checkpoint has done. Counting and joining give the
 * builder their graph; they take the workspace's run_bytes, and leave it as much as the area. */
skerry_status debruijn_cut(DeBruijn *graph);
skerry_status debruijn_count(DeBruijn *graph, Builder *builder);
skerry_status debruijn_join(DeBruijn *graph, Builder *builder);

/* Accepts a zeroed graph. */
void debruijn_free(DeBruijn *graph);

#endif
