/* Finds out whether an edge list that was just written would be read as another graph: its first
 * row as a header, say, or its names as k-mers. If so, it needs a first line that declares it.
 *
 * Cost: the head of the file; and a scan of the names, if the first ones are integers.
 */
#ifndef SKERRY_FORMATS_GRAPH_READ_BACK_H
#define SKERRY_FORMATS_GRAPH_READ_BACK_H

#include "formats/file/input_source.h"

/* Collective. The file has the job's graph. *declaration is the line that it needs, or NULL. */
skerry_status read_back_edge_list(skerry_job *job, const InputName *file, char separator,
                                  const char **declaration);

#endif
