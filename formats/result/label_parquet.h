/* Labels as Parquet, with the columns "vertex" and "label", sorted by vertex.
 *
 * Cost: rank 0 writes all rows, which the others hand over in turn, a block at a time. A job that
 * is stopped meanwhile starts the output anew.
 */
#ifndef SKERRY_FORMATS_RESULT_LABEL_PARQUET_H
#define SKERRY_FORMATS_RESULT_LABEL_PARQUET_H

#include "formats/file/output.h"

/* What a job must keep out of its buffer for an output of this name, which may be NULL. */
uint64_t label_parquet_bytes(const char *path);

/* Collective. Writes the labels of a solved job into the partial file of an output. */
skerry_status label_parquet_write(skerry_job *job, const Output *output);

#endif
