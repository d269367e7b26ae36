/* skerry's graph file, which graph.md specifies. */
#ifndef SKERRY_FORMATS_GRAPH_GRAPH_FILE_H
#define SKERRY_FORMATS_GRAPH_GRAPH_FILE_H

#include "formats/file/h5_file.h"
#include "formats/stream/findings.h"
#include "lib/job/graph.h"

enum { GRAPH_CHUNK_BYTES = 256 << 10 };

typedef struct {
    const char *name, *checksums;
    size_t element_bytes, width; /* a row is `width` elements */
    bool is_float;
} GraphTable;

/* The first three are the graph, and the others weigh the rows of the second and third. */
enum {
    GRAPH_NAMES,
    GRAPH_EDGES,
    GRAPH_DECLARED,
    GRAPH_TABLE_COUNT,
    GRAPH_EDGE_WEIGHTS = GRAPH_TABLE_COUNT,
    GRAPH_VERTEX_WEIGHTS,
    GRAPH_EDGE_COUNTS,
    GRAPH_VERTEX_COUNTS
};

static const GraphTable GRAPH_TABLES[] = {
    {"/names", "/checksums/names", 1, 1, false},
    {"/edges", "/checksums/edges", sizeof(uint64_t), 2, false},
    {"/declared_vertices", "/checksums/declared_vertices", sizeof(uint64_t), 1, false},
    {"/edge_weights", "/checksums/edge_weights", sizeof(double), 1, true},
    {"/vertex_weights", "/checksums/vertex_weights", sizeof(double), 1, true},
    {"/edge_counts", "/checksums/edge_counts", sizeof(uint64_t), 2, false},
    {"/vertex_counts", "/checksums/vertex_counts", sizeof(uint64_t), 2, false}};

/* The table that weighs GRAPH_EDGES or GRAPH_DECLARED. */
static inline size_t graph_weights_table(Keeps keeps, size_t table)
{
    return table - GRAPH_EDGES + (keeps == KEEPS_COUNTS ? GRAPH_EDGE_COUNTS : GRAPH_EDGE_WEIGHTS);
}

static inline size_t graph_row_bytes(const GraphTable *table)
{
    return table->element_bytes * table->width;
}

/* Collective. Writes the graph in a job's edge store into an existing, empty file. */
skerry_status graph_file_write(skerry_job *job, const char *path, const char *command,
                               const ReadingRecord *reading);

typedef struct {
    char planes[GRAPH_CHUNK_BYTES], packed[GRAPH_CHUNK_BYTES];
} ChunkScratch;

/* Reads and decompresses one chunk of a table, without comparing its checksum. Returns the bytes
 * that it takes in the file, or 0 if it cannot be read. */
size_t graph_read_chunk(hid_t dataset, const GraphTable *table, uint64_t index,
                        ChunkScratch *scratch, void *chunk);

/* Whether the first bytes of a chunk, up to the end of its table, have their checksum. */
bool graph_chunk_is_sound(hid_t checksums, uint64_t index, const void *chunk, size_t bytes);

/* The bounds that a file's weights or counts are read under. */
typedef struct {
    bool apply;
    double least, most;
    double strictest_least, strictest_most; /* that a sweep will apply; otherwise the same */
} GraphBounds;

/* One rank's part of a file: the same fraction of each of its tables. */
typedef struct {
    uint64_t start, end, whole;
    uint64_t first_name; /* the names of earlier files, in the builder's list */
} GraphShare;

/* How far the reading of a share is; zeroed at its start. */
typedef struct {
    uint64_t table, chunks; /* that were read of this table */
    uint64_t names;         /* that were listed */
} GraphPosition;

/* `sink` takes ids that stand for themselves. The ids of a file with names go to the builder's
 * list, and so do its names, by way of `keys`. */
typedef struct {
    Builder *builder;
    SpillStream *keys;
    GraphSink sink;
    Producer after_chunk; /* with the sink's state */
    GraphBounds bounds;
    Findings *findings; /* counts the edges that they drop */
    /* Optional. If the file has weights, its rows then come one at a time, each with its own here.
     */
    Weight *weight;
} GraphReceiver;

/* Local. Trusts no chunk before its checksum has matched. */
skerry_status graph_file_read(skerry_job *job, const StoredFile *file, GraphShare share,
                              GraphReceiver receiver, GraphPosition *position);

#endif
