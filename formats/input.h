/* Reads input files into a job, in parallel.
 *
 * The files are laid end to end and each rank takes an equal range of the bytes, so one huge file
 * and thousands of shards are shared alike. A rank has one file open at a time.
 */
#ifndef SKERRY_FORMATS_INPUT_H
#define SKERRY_FORMATS_INPUT_H

#include "shard.h"

typedef enum { INPUT_EDGELIST, INPUT_U64, INPUT_U32 } InputFormat;

typedef struct {
    char *const *paths;
    size_t count;
    InputFormat format;
    InputNote note;
} Input;

/* Where bad text was found. Without a path, the job's message stands on its own. */
typedef struct {
    const char *path;
    uint64_t line; /* from 1; 0 if it could not be counted */
} InputPlace;

/* The name of a format; NULL past the last one. */
const char *input_format_name(InputFormat format);

/* Collective over the job's communicator. */
skerry_status input_read(skerry_job *job, MPI_Comm comm, const Input *input, InputPlace *place);

#endif
