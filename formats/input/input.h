/* Reads the inputs into a job's graph, in parallel.
 *
 * First the head of every file is read, and the ranks agree on what the vertices are. Then the
 * files are laid end to end and each rank takes an equal range of the bytes, so one huge file and
 * thousands of shards are shared alike. A file that cannot be read from the middle goes to the rank
 * that has its middle byte. A rank has one file open at a time, or two of paired reads.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_H
#define SKERRY_FORMATS_INPUT_INPUT_H

#include "formats/input/input_list.h"

/* Lends a parser the memory of a job that is reading. */
Host input_host(skerry_job *job, Error *error);

/* Collective. Ends with job_close_graph. */
skerry_status input_read(skerry_job *job, const Input *input, InputReport *report);

#endif
