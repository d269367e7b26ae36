/* Makes a graph of 64-bit ids from vertices of any kind.
 *
 * Ids go straight to the sink. Names and long k-mers go through an intern table instead, and reach
 * the sink in builder_finish. So do counted k-mers and overlaps, but only in a job that was resumed
 * from the first release: others divert them to lib/debruijn, which gives back a plain graph.
 */
#ifndef SKERRY_GRAPH_BUILDER_H
#define SKERRY_GRAPH_BUILDER_H

#include "lib/graph/chain.h"
#include "lib/graph/intern_table.h"
#include "lib/graph/key_lookup.h"
#include "lib/graph/weights.h"

typedef struct {
    Workspace *work;
    GraphRules rules;
    Dictionary *dictionary; /* NULL if the rules need none */
    bool keyed;             /* the intern table is in use */
    GraphSink diverted;     /* optional; it gets all the input, until builder_end_input */
    Weights *weights;       /* optional; the builder must then keep the order of its input */
    Chain chain;
    InternTable interned;
    bool listed_is_interned;
    Dictionary listed;
    KeyLookup listed_chains;
} Builder;

/* The builder must be zeroed, and the dictionary empty. The intern table starts with the least
 * memory. Call builder_free whatever this returns. */
skerry_status builder_open(Builder *builder, Workspace *work, GraphRules rules, GraphSink sink,
                           Dictionary *dictionary);

/* Takes the graph. Vertices that come as ids, and not as keys, are never too rare. */
GraphSink builder_sink(Builder *builder);

/* For a graph that was stored with its keys. The keys wait in the caller's spill streams, which it
 * appends to builder_list in order. The lists of all ranks together make one dictionary, and the
 * ids of the graph's edges and vertices are positions in it. */
skerry_status builder_list_key(Builder *builder, SpillStream *keys, const void *key, size_t length);
Dictionary *builder_list(Builder *builder);
skerry_status builder_add_listed_edges(Builder *builder, const Pair *edges, size_t count);
skerry_status builder_add_listed_vertices(Builder *builder, const Pair *vertices, size_t count);

/* Ends the chain, and passes on what waits. It must come before a checkpoint. */
skerry_status builder_flush(Builder *builder);

/* The caller serialises the dictionary. */
skerry_status builder_serialise(Serialiser *serialiser, Builder *builder);

/* Collective. Ends an input that was diverted. The intern table then gets the workspace's area. */
skerry_status builder_end_input(Builder *builder);

/* Collective. Passes on the rest of the graph, and seals the dictionary. */
skerry_status builder_finish(Builder *builder);

void builder_free(Builder *builder);

#endif
