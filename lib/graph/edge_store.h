/* Stores a graph's edges as they come, to be written, described or verified instead of solved. */
#ifndef SKERRY_GRAPH_EDGE_STORE_H
#define SKERRY_GRAPH_EDGE_STORE_H

#include "lib/graph/weights.h"
#include "lib/sort/sorter.h"
#include "lib/store/spill_stream.h"

typedef struct {
    SpillStream edges;
    SpillStream vertices;    /* those that were declared, each as a pair of its id twice */
    Sample sample;           /* of both */
    uint64_t known_vertices; /* if the caller sets it, on all ranks, they are not counted */
    Weights weights;         /* zeroed unless the rules keep some */
    Workspace *work;
    CheckpointSection section;
} EdgeStore;

/* Takes the edges from the checkpoint, if there is one. The store must not be moved. Call
 * edge_store_free whatever this returns. */
skerry_status edge_store_open(EdgeStore *edge_store, Workspace *work);

GraphSink edge_store_sink(EdgeStore *edge_store);

/* Passes any spill stream to a consumer, and leaves it as it is. */
skerry_status edge_store_scan(SpillStream *spill, Workspace *work, Consumer consume, void *state);

/* The same for the single pairs from place `start` up to `end`. */
skerry_status edge_store_scan_range(SpillStream *spill, Workspace *work, uint64_t start,
                                    uint64_t end, Consumer consume, void *state);

/* Passes on this rank's edges and then its declared vertices, but for the first `skipped` pairs. */
skerry_status edge_store_scan_all(EdgeStore *edge_store, uint64_t skipped, Consumer consume,
                                  void *state);

/* Collective. Counts the distinct vertices of all ranks, with a sort of two pairs an edge. It has
 * safe points. */
skerry_status edge_store_count_vertices(EdgeStore *edge_store, Workspace *work, uint64_t *vertices);

/* Accepts a zeroed or already freed store. */
void edge_store_free(EdgeStore *edge_store);

#endif
