/* What the parts of input.h share: input.c takes the steps, input_heads.c looks at the files,
 * input_shares.c reads them, and input_places.c keeps how far that is. */
#ifndef SKERRY_FORMATS_INPUT_INPUT_STATE_H
#define SKERRY_FORMATS_INPUT_INPUT_STATE_H

#include "formats/graph/graph_file.h"
#include "formats/input/input_rules.h"
#include "lib/job/batch.h"
#include "lib/sort/sort.h"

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

/* What a share tells the others about a part of a file. Only its first and last can be one. */
typedef struct {
    uint64_t is_set, index, start;
    Survey survey;
    uint64_t was_read; /* as a part, and not with the whole file */
    Tally tally;
} Part;

typedef enum { INPUT_SURVEYING, INPUT_READING, INPUT_DECLARING } InputStage;

/* One of the equal ranges of the input. There are as many as the job had ranks when it began. Its
 * output is the names that it lists from graph files. */
typedef struct {
    uint64_t number;
    uint64_t index;     /* of the file at hand; or how many vertices were declared */
    uint64_t has_place; /* in that file */
    ParserPlace place;
    GraphPlace graph_place;
    Part parts[2];
} ShareCursor;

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

    InputStage stage;
    uint64_t share_count;
    ResumeCursors cursors;
    ResumeCursor *cursor;
    CheckpointSection section;
} Reading;

static inline ShareCursor *input_cursor(const Reading *reading)
{
    return (ShareCursor *)reading->cursor->state;
}

/* Local. Begins this rank's share, or takes its shares from the checkpoint. */
skerry_status input_enter(Reading *reading);

/* Collective. Walks every share once, and moves on to the next stage. */
skerry_status input_walk(Reading *reading, Producer walk, void *state);

/* A chance of a checkpoint, for which the leg must be up to date. */
skerry_status input_safe_point(void *reading);

/* Lets a parser go on from the leg's place, and keep it up to date. */
void input_follow(Reading *reading, Parser *parser);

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
