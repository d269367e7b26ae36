/* The weights of a graph that is being stored: one for each edge and declared vertex, in order.
 *
 * A builder hands on edges and vertices in the order in which it got them. So their weights need
 * not pass through it: a tap in front of it notes, for each, the weight that is current.
 *
 * Cost: a pair for each edge and declared vertex.
 */
#ifndef SKERRY_GRAPH_WEIGHTS_H
#define SKERRY_GRAPH_WEIGHTS_H

#include "lib/graph/chain.h"
#include "lib/sort/workspace.h"
#include "lib/store/spill_stream.h"

enum { MAX_LEVELS = 100 }; /* each takes a page while the graph is dealt out to them */

/* The values of one bound, from the strictest on. Each level's graph contains the one before. */
struct SweepLevels {
    size_t count;
    bool is_upper;
    double bounds[MAX_LEVELS];
    uint64_t edges[MAX_LEVELS + 1]; /* that first pass at each level, or never; on this rank */
};

/* The first level that a weight passes, or their count if it passes none. */
static inline size_t levels_find(const SweepLevels *levels, Weight weight)
{
    size_t failed = 0;
    for (size_t i = 0; i < levels->count; i++)
        failed += !(levels->is_upper ? weight.high <= levels->bounds[i]
                                     : weight.low >= levels->bounds[i]);
    return failed;
}

typedef struct {
    Keeps keeps;
    Weight current;              /* whoever feeds the tap sets it */
    SpillStream edges, vertices; /* of weights, each as a pair */
    SpillStream listed;          /* of what waits in the builder for its keys to be looked up */

    GraphSink next;
    Chain *chain;  /* the builder's */
    bool has_keys; /* that the chain may still hold */
    bool is_lone;  /* the latest key began a chain, and is a vertex unless another follows it */
    Weight lone;
    Workspace *work;
    CheckpointSection section;
} Weights;

static inline Weight weight_of_pair(Pair pair)
{
    Weight weight;
    memcpy(&weight, &pair, sizeof weight);
    return weight;
}

/* Takes the weights from the checkpoint, if there is one. They must not be moved. Call weights_free
 * whatever this returns. */
skerry_status weights_open(Weights *weights, Workspace *work, Keeps keeps);

/* Stands in front of a builder's sink and chain. */
GraphSink weights_tap(Weights *weights, GraphSink next, Chain *chain);

/* Ends the chain of keys, as the builder does before a checkpoint. */
skerry_status weights_break(Weights *weights);

/* The first sets the current weight aside for so many listed edges or vertices. The second makes it
 * current again, once for each. */
skerry_status weights_list(Weights *weights, size_t count);
skerry_status weights_take_listed(Weights *weights);

/* Accepts zeroed or already freed weights. */
void weights_free(Weights *weights);

#endif
