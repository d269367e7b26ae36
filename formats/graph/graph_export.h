/* A graph in the formats of other programs. Each export is collective, and fills an existing,
 * empty file. In an edge list, a vertex that was declared on its own is a loop. */
#ifndef SKERRY_FORMATS_GRAPH_GRAPH_EXPORT_H
#define SKERRY_FORMATS_GRAPH_GRAPH_EXPORT_H

#include "lib/job/graph.h"

typedef struct {
    bool with_declared; /* each as a loop */
    const char *phase;  /* to show progress under; NULL if the consumer shows its own */
    Consumer consume;
    void *state;
} EdgeScan;

/* One rank's part of a graph. An export scans it to measure, and again to write. */
typedef struct {
    Vertices vertices;
    uint64_t vertex_count; /* on all ranks */
    skerry_status (*scan)(void *state, EdgeScan scan);
    void *state;
    uint64_t pairs; /* in a scan with the declared vertices; 0 if that is not known */
} EdgeSource;

/* The graph in a job's edge store. */
EdgeSource graph_export_source(skerry_job *job);

/* Two vertices a line, as the user knows them. A name is quoted if it would not be read back. */
skerry_status graph_export_text(skerry_job *job, EdgeSource source, const char *path,
                                char separator);

/* Little-endian pairs of ids. */
skerry_status graph_export_u64(skerry_job *job, EdgeSource source, const char *path);

/* A square pattern matrix. The ids must be the numbers from 0, as positions in a dictionary are. */
skerry_status graph_export_matrix_market(skerry_job *job, EdgeSource source, const char *path);

/* The dictionary, a vertex a line. */
skerry_status graph_export_names(skerry_job *job, const char *path);

#endif
