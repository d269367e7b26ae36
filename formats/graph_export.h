/* A kept graph in the formats of other programs. Each call is collective, and fills an existing,
 * empty file. In an edge list, a vertex that was declared on its own is a loop. */
#ifndef SKERRY_FORMATS_GRAPH_EXPORT_H
#define SKERRY_FORMATS_GRAPH_EXPORT_H

#include "skerry.h"

/* Two vertices a line, as the user knows them. A name is quoted if it would not be read back. */
skerry_status graph_export_text(skerry_job *job, const char *path, char separator);

/* Little-endian pairs of ids. */
skerry_status graph_export_u64(skerry_job *job, const char *path);

/* A square pattern matrix. The job must have a dictionary, whose places from 1 are the rows. */
skerry_status graph_export_matrix_market(skerry_job *job, const char *path);

/* The dictionary, a vertex a line. */
skerry_status graph_export_names(skerry_job *job, const char *path);

#endif
