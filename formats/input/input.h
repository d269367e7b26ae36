/* Reads the inputs into a job's graph, in parallel.
 *
 * First the head of every file is read, and the ranks agree on what the vertices are. Then the
 * files are laid end to end and each rank takes an equal range of the bytes, so one huge file and
 * thousands of shards are shared alike. A file that cannot be read from the middle goes to the rank
 * that has its middle byte. A rank has one file open at a time, or two of paired reads.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_H
#define SKERRY_FORMATS_INPUT_INPUT_H

#include "formats/file/input_source.h"
#include "formats/parse/options.h"

/* Tells the user something about a file that is not an error. */
typedef void (*InputNote)(const char *name, const char *text);

typedef struct {
    InputName *files; /* lists of vertices come last */
    size_t count;
    ReadOptions options;
    bool keep, renumber; /* as for job_open_graph */
    InputNote note;      /* of anything unusual */
    InputNote log;       /* of what a file was found to be; may be NULL */
} Input;

static inline InputNames input_names(const Input *input)
{
    return (InputNames){input->files, input->count};
}

typedef struct {
    /* Where bad input was found. Without a name, the job's message stands on its own. */
    const char *bad_name;
    uint64_t bad_line; /* from 1; 0 if there is none, or it could not be counted */
    /* On rank 0: what the first file is. */
    const char *format, *compression, *encoding;
    char description[192];
} InputReport;

/* Collective. Ends with job_close_graph. */
skerry_status input_read(skerry_job *job, const Input *input, InputReport *report);

#endif
