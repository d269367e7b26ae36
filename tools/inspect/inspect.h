/* What the parts of skerry inspect share. inspect.c reads the command line, inspect_run.c opens a
 * path, inspect_figures.c prints its statistics, inspect_queries.c answers
 * queries about kept iterations, and inspect_page.c writes the charts. */
#ifndef SKERRY_TOOLS_INSPECT_INSPECT_H
#define SKERRY_TOOLS_INSPECT_INSPECT_H

#include <stdio.h>

#include "formats/kept/kept_names.h"
#include "lib/observe/statistics.h"

typedef enum { RUN_RESULT, RUN_KEPT, RUN_SCRATCH } RunKind;

/* A run, as read from a result, a kept folder or scratch. It must not be moved while it is open. */
typedef struct {
    const char *path; /* as given */
    Budget *budget;
    RunKind kind;
    char folder[FOLDER_BYTES];
    Path file_path;
    StoredFile file; /* its kind is NULL for a job in scratch that has no iteration yet */
    char algorithm[32];
    char command[4096]; /* a longer one ends in dots */
    uint64_t stamp, finished, components, largest;
    Statistics statistics;
    Pair *kept; /* (iteration, 0), in ascending order */
    size_t kept_count;
    KeptNames names; /* after run_open_names */
} Run;

/* Call run_close whatever this returns. */
skerry_status run_open(Run *run, const char *path, Budget *budget);
void run_close(Run *run);

/* Refuses a run that has no kept iteration, and says how to get some. */
skerry_status run_open_names(Run *run);

/* Iteration 0 is the last that is kept. Call stored_file_close whatever this returns. */
skerry_status run_open_iteration(Run *run, uint64_t iteration, KeptFile *file);

/* Refuses a text that is not a vertex of the open iteration, and says what the vertices are. */
skerry_status run_find_vertex(Run *run, const KeptFile *file, const char *text, uint64_t *id);

typedef struct {
    char text[KEPT_NAME_MAX_BYTES];
} VertexName;

skerry_status run_vertex_name(Run *run, uint64_t id, VertexName *name);

/* Such as "1-3, 7"; a long list is cut short. */
typedef struct {
    char text[256];
} KeptList;

KeptList run_list_kept(const Run *run);

void inspect_print_table(const Run *run);

/* Writes the members of the run's JSON object, without the braces. */
void inspect_write_json(const Run *run, FILE *stream);

/* Each text may be NULL. */
typedef struct {
    uint64_t iteration, top;
    const char *vertex, *partition; /* filters */
    const char *followed[2];
    bool json;
} Query;

skerry_status inspect_tuples(Run *run, const Query *query);
skerry_status inspect_partitions(Run *run, const Query *query);
skerry_status inspect_top(Run *run, const Query *query);
skerry_status inspect_trace(Run *run, const Query *query);
skerry_status inspect_joined(Run *run, const Query *query);

skerry_status inspect_write_page(char *const *paths, size_t count, const char *page_path,
                                 Budget *budget);

#endif
