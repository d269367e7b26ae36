/* A graph that is kept as it is, to be written or described instead of solved. */
#ifndef SKERRY_GRAPH_STOCK_H
#define SKERRY_GRAPH_STOCK_H

#include "lib/graph/chain.h"
#include "lib/sort/sorter.h"
#include "lib/store/spool.h"

typedef struct {
    Spool edges;
    Spool vertices;          /* those that were declared, each as a pair of its id twice */
    Sample sample;           /* of both */
    uint64_t known_vertices; /* if the caller sets it, on all ranks, they are not counted */
} Stock;

/* Call stock_free whatever this returns. */
skerry_status stock_open(Stock *stock, Workspace *work);

GraphSink stock_sink(Stock *stock);

/* Passes one of the spools to a consumer, and leaves it as it is. */
skerry_status stock_scan(Spool *spool, Workspace *work, Consumer consume, void *state);

/* Collective. Counts the distinct vertices of all ranks, with a sort of two pairs an edge. */
skerry_status stock_count_vertices(Stock *stock, Workspace *work, uint64_t *vertices);

/* Accepts a zeroed or already freed stock. */
void stock_free(Stock *stock);

#endif
