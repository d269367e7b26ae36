/* What the parts of input.h share: input.c takes the steps, input_heads.c looks at the files, and
 * input_shares.c reads them. */
#ifndef SKERRY_FORMATS_INPUT_STATE_H
#define SKERRY_FORMATS_INPUT_STATE_H

#include "input_rules.h"
#include "job/graph.h"

/* It must not be moved while it is open. */
typedef struct {
    size_t index;
    bool is_open;
    InputSource source;
    Parser parser;
} OpenFile;

/* Where this rank met bad input. */
typedef struct {
    uint64_t is_set, index;
    uint64_t share_start, line; /* within the share */
} Trouble;

typedef struct {
    skerry_job *job;
    Comm *comm;
    const Input *input;
    InputReport *report;
    Host host;
    InputProgress progress;
    Finding *findings;
    InputRules rules;
    Builder *builder;
    Emitter *emitter;
    OpenFile file, mates, first_pipe;
    Trouble trouble;
    uint64_t declared[2]; /* the most rows and columns in the heads that this rank has read */
} Reading;

/* Opens a file and reads its head; with `noting`, says what is unusual about it. Call input_close
 * whatever this returns. */
skerry_status input_open(Reading *reading, OpenFile *file, size_t index, bool noting);

/* Returns `status`, and notes the parser's place if that is a fault of the input. */
skerry_status input_close(Reading *reading, OpenFile *file, skerry_status status);

/* The same for a fault that concerns a whole file, or a line of its head. */
skerry_status input_blame(Reading *reading, size_t index, uint64_t line, skerry_status status);

/* Says what an open file was found to be. */
void input_describe(Reading *reading, const OpenFile *file);

/* The rank that reads a pipe. */
int input_pipe_rank(const Reading *reading, size_t index);

/* Collective. Fills in the findings. The first pipe stays open on its rank. */
skerry_status input_read_heads(Reading *reading);

/* Collective. */
skerry_status input_read_shares(Reading *reading);

#endif
