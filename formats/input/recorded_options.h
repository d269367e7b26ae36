/* Completes the options for reading a result's inputs again, by what the result records. */
#ifndef SKERRY_FORMATS_INPUT_RECORDED_OPTIONS_H
#define SKERRY_FORMATS_INPUT_RECORDED_OPTIONS_H

#include "formats/input/input_list.h"

#define RUN_INPUTS_ADVICE "; give the inputs and the options that the run had"

/* Collective. What the user has given stands. The options then point into `record`, which takes the
 * result's. Refuses inputs that cannot give the result's edges: other results, and reads without
 * the mask that the run had. */
skerry_status input_take_recorded_options(Input *input, Comm *comm, const StoredFile *result,
                                          ReadingRecord *record);

/* For input_read, once the job's graph is open. Refuses another kind of vertex than the result's,
 * and takes the number of vertices from it, which saves the sort that would count them. If the
 * edges must spill, all do, since the memory of pages never comes back. */
skerry_status input_match_result(skerry_job *job, const StoredFile *result);

#endif
