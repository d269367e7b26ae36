/* Reads a result's inputs again, into the job's edge store, to search one of its components.
 *
 * Inputs that are not the result's are refused if they have another kind of vertex, if a name or a
 * sampled id is not in the result, or if an edge is seen to join two components. A different number
 * of edges gets a warning.
 *
 * Cost: that of convert, and a scan of the result.
 */
#ifndef SKERRY_TOOLS_PATH_REREAD_H
#define SKERRY_TOOLS_PATH_REREAD_H

#include "formats/input/input_list.h"
#include "formats/result/result_find.h"
#include "lib/search/search.h"

enum { MOST_SOUGHT = 2 };

/* It must not be moved. */
typedef struct {
    skerry_job *job;
    Workspace *work;
    const StoredFile *result;
    InputReport *report;
    Input input;
    ReadingRecord record;

    size_t sought;
    FoundRow rows[MOST_SOUGHT];
    /* After reread_graph: */
    uint64_t ids[MOST_SOUGHT]; /* as in the edge store */
    SpillStream members;
    Search search; /* from the first vertex; ready to run */
} Reread;

/* Local. The input is without the result. Call reread_close afterwards. */
void reread_open(Reread *reread, skerry_job *job, const Input *input, const StoredFile *result,
                 InputReport *report);

/* Local, but all ranks do so. Adds a vertex, as the user writes it, to the rows. */
skerry_status reread_seek(Reread *reread, const char *vertex);

/* Collective, once for a job. The vertices that were sought must have one label. */
skerry_status reread_graph(Reread *reread);

/* Collective. Refuses the inputs if the search has shown that they are not the result's. */
skerry_status reread_check_outcome(Reread *reread);

void reread_close(Reread *reread);

#endif
