/* Finds the vertices around one of a result's, for extract.
 *
 * Cost: that of reread.h and of lib/search, and a sort of the vertices that are found.
 */
#ifndef SKERRY_TOOLS_PATH_AROUND_H
#define SKERRY_TOOLS_PATH_AROUND_H

#include "tools/path/reread.h"

/* Collective, and the first thing that the job does. Writes (id, 0) for each vertex within `radius`
 * edges of `vertex`. The ids are the result's, and rise on each rank and from rank to rank. The
 * input is without the result. Afterwards the job is a sort-only one, and no row counts as read. */
skerry_status around_find(skerry_job *job, const Input *input, const StoredFile *result,
                          const char *vertex, uint64_t radius, InputReport *report,
                          SpillStream *ids);

/* Collective, after reread_graph, for a caller that wants the graph too. The same, but the ids are
 * those of the edge store. */
skerry_status around_search(Reread *reread, uint64_t radius, SpillStream *ids);

#endif
