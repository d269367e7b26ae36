/* The input files of a job with their options, and what reading reports about them. */
#ifndef SKERRY_FORMATS_INPUT_INPUT_LIST_H
#define SKERRY_FORMATS_INPUT_INPUT_LIST_H

#include "formats/file/h5_file.h"
#include "formats/file/input_source.h"
#include "formats/parse/format.h"
#include "formats/stream/findings.h"
#include "lib/job/batch.h"

enum { DESCRIBED_FILES = 4 }; /* the log would otherwise have a line for each of many shards */

/* Tells the user something about a file that is not an error. */
typedef void (*InputNote)(const char *name, const char *text);

typedef struct {
    InputName *files; /* lists of vertices come last */
    size_t count;
    ReadOptions options;
    bool stores_edges, renumber; /* as for job_open_graph */
    bool joins_reads;            /* as in GraphRules */
    SweepLevels *levels;         /* likewise */
    bool guesses_mates;          /* link_mates was not the user's wish */
    RecordObserver observer;
    Producer after_heads; /* optional and collective; it gets the observer's state */
    bool is_strict;       /* a warning is an error */
    InputNote note;       /* of anything unusual */
    InputNote log;        /* of what a file was found to be; may be NULL */
    const char *list;     /* the file that names the inputs, if any */

    const StoredFile *result; /* optional, with stores_edges: one that was made from these inputs */
    const struct InputTap *tap; /* optional */
} Input;

static inline InputNames input_names(const Input *input)
{
    return (InputNames){input->files, input->count, input->list};
}

/* Zero it before use. */
typedef struct {
    /* Where bad input was found. Without a name, the job's message stands on its own. */
    const char *bad_name;
    uint64_t bad_line; /* from 1; 0 if there is none, or it could not be counted */
    bool met_sign;     /* it is a signed id among integers, and the inputs can be read again */
    /* On rank 0: what the first file is. */
    const char *format, *compression, *encoding;
    char description[192];

    InputNames inputs;    /* that were read, and that warnings refer to */
    Findings findings;    /* this rank's; after an announcement, with the warnings of all */
    ReadingRecord record; /* of all ranks, at the latest announcement */
    bool is_partial; /* the job resumed from a checkpoint without findings, so rows are missing */
    CheckpointSection section;
} InputReport;

#endif
