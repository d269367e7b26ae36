/* Joins the reads that share a k-mer, for a job whose vertices are the reads' numbers.
 *
 * Within a group, each k-mer remembers one read that is connected to all that had it so far. A run
 * is linked to each different such read among its k-mers. No k-mer leaves its group.
 *
 * Cost: a second pass over the group's runs, and little more than one edge a run.
 */
#ifndef SKERRY_DEBRUIJN_READ_GRAPH_H
#define SKERRY_DEBRUIJN_READ_GRAPH_H

#include "lib/debruijn/counter.h"
#include "lib/graph/chain.h"

/* For a producer. Empties the buckets into edges between the numbers of their runs. */
skerry_status read_graph_link(RunBuckets *buckets, const GraphRules *rules, Chain *edges);

#endif
