/* The weights or counts that a graph file keeps, and the bounds that it is read under.
 *
 * Cost: one chunk, and so one read of each if the rows are asked for in order.
 */
#ifndef SKERRY_FORMATS_GRAPH_GRAPH_WEIGHTS_H
#define SKERRY_FORMATS_GRAPH_GRAPH_WEIGHTS_H

#include "formats/graph/graph_file.h"

typedef struct {
    const StoredFile *file;
    ChunkScratch *scratch;
    size_t table;
    hid_t dataset, checksums;
    uint64_t rows;
    uint64_t first, end; /* the rows in the chunk */
    uint64_t chunk[GRAPH_CHUNK_BYTES / sizeof(uint64_t)];
} GraphWeights;

/* For the rows of GRAPH_EDGES or GRAPH_DECLARED. The scratch may be shared. Call
 * graph_weights_close whatever this returns. */
skerry_status graph_weights_open(GraphWeights *weights, const StoredFile *file, size_t table,
                                 ChunkScratch *scratch);

skerry_status graph_weights_get(GraphWeights *weights, uint64_t row, Weight *weight);

void graph_weights_close(GraphWeights *weights);

/* Puts a weight as a row of its table, and returns the end. */
char *graph_weight_put(char *row, size_t table, Weight weight);

#endif
