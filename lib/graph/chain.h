/* Turns chains of vertices, in which each is linked to the one before, into batches of edges and of
 * isolated vertices. */
#ifndef SKERRY_GRAPH_CHAIN_H
#define SKERRY_GRAPH_CHAIN_H

#include "lib/graph/rules.h"

enum { CHAIN_BATCH_PAIRS = 512 };

/* What a chain carries from one vertex to the next. */
typedef struct {
    uint64_t previous, has_previous, previous_linked;
    uint64_t mate, has_mate, seeking; /* the last is a Mark */
} ChainEnd;

/* Set the sink and zero the rest. */
typedef struct {
    GraphSink sink;
    bool all_declared; /* a vertex without a link need not be passed on */
    ChainEnd end;
    size_t edge_count, vertex_count;
    Pair edges[CHAIN_BATCH_PAIRS], vertices[CHAIN_BATCH_PAIRS];
} Chain;

skerry_status chain_flush(Chain *chain);

static inline skerry_status chain_edge(Chain *chain, uint64_t a, uint64_t b)
{
    chain->edges[chain->edge_count++] = (Pair){a, b};
    return chain->edge_count == CHAIN_BATCH_PAIRS ? chain_flush(chain) : SKERRY_OK;
}

static inline skerry_status chain_vertex(Chain *chain, uint64_t id)
{
    chain->vertices[chain->vertex_count++] = (Pair){id, id};
    return chain->vertex_count == CHAIN_BATCH_PAIRS ? chain_flush(chain) : SKERRY_OK;
}

/* Ends the chain, as a key that is no vertex does. */
skerry_status chain_break(Chain *chain);

skerry_status chain_meet_mate(Chain *chain, uint64_t id);

static inline skerry_status chain_step(Chain *chain, uint64_t id, Step step)
{
    if (step == STEP_NEXT && chain->end.has_previous) {
        TRY(chain_edge(chain, chain->end.previous, id));
        chain->end.previous_linked = true;
    } else {
        TRY(chain_break(chain));
    }
    chain->end.previous = id;
    chain->end.has_previous = true;
    return chain->end.seeking == MARK_NO_MATE ? SKERRY_OK : chain_meet_mate(chain, id);
}

void chain_mark(Chain *chain, Mark mark);

#endif
