/* A graph in the formats of other programs. In an edge list, a vertex that was declared on its own
 * is a loop. The export of an edge store has safe points, and resumes as partial_output.h says.
 *
 * Cost: two scans of the edges, to measure and to write; for names, a lookup instead of the first.
 */
#ifndef SKERRY_FORMATS_GRAPH_GRAPH_EXPORT_H
#define SKERRY_FORMATS_GRAPH_GRAPH_EXPORT_H

#include "lib/job/graph.h"

typedef struct {
    bool with_declared; /* each as a loop */
    const char *phase;  /* to show progress under; NULL if the consumer shows its own */
    Consumer consume;
    void *state;
    uint64_t skipped; /* pairs that an earlier attempt has taken */
} EdgeScan;

/* One rank's part of a graph. An export scans it to measure, and again to write. */
typedef struct {
    Vertices vertices;
    uint64_t vertex_count; /* on all ranks */
    skerry_status (*scan)(void *state, EdgeScan scan);
    void *state;
    uint64_t pairs;         /* in a scan with the declared vertices */
    bool is_counted;        /* `pairs` is known, on all ranks */
    const char *first_line; /* of an edge list; may be NULL */
} EdgeSource;

/* The graph in a job's edge store. */
EdgeSource graph_export_source(skerry_job *job);

typedef enum {
    /* Two vertices a line, as the user knows them. A name is quoted if it would not be read back.
     */
    EXPORT_TSV,
    EXPORT_CSV,
    EXPORT_U64, /* little-endian pairs of ids */
    /* A square pattern matrix. The ids must be the numbers from 0, as in a dictionary. */
    EXPORT_MATRIX_MARKET
} ExportForm;

/* Collective. Fills an existing file. Unless `names_path` is NULL, the file there gets the
 * dictionary, a vertex a line. No checkpoint may follow. */
skerry_status graph_export(skerry_job *job, EdgeSource source, ExportForm form, const char *path,
                           const char *names_path);

#endif
