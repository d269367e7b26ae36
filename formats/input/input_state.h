/* What the parts of input.h share: input.c takes the steps, input_heads.c looks at the files,
 * input_shares.c reads them, and input_cursor.c tracks how far that is. input_checks.c and
 * input_bounds.c check the graph as a whole. */
#ifndef SKERRY_FORMATS_INPUT_INPUT_STATE_H
#define SKERRY_FORMATS_INPUT_INPUT_STATE_H

#include "formats/graph/graph_file.h"
#include "formats/input/input_mentions.h"
#include "formats/input/input_rules.h"
#include "formats/input/input_tap.h"
#include "formats/input/pairing.h"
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
    uint64_t met_sign;          /* as in InputReport */
} ErrorLocation;

/* What a share tells the others about a file that it has only part of. That can be only its first
 * file and its last. */
typedef struct {
    uint64_t is_set, index, start;
    Prescan prescan;
    uint64_t was_read;         /* as a part, and not with the whole file */
    uint64_t records, entries; /* of its tally */
} Part;

typedef enum { INPUT_PRESCANNING, INPUT_READING, INPUT_DECLARING } InputStage;

/* One of the equal ranges of the input. There are as many as the job had ranks when it began. The
 * cursor's output stream holds the names that were read from graph files. */
typedef struct {
    uint64_t number;
    uint64_t index;        /* of the file at hand; or how many vertices were declared */
    uint64_t has_position; /* in that file */
    ParserPosition position;
    GraphPosition graph_position;
    Part parts[2];
} ShareCursor;

typedef struct {
    skerry_job *job;
    Comm *comm;
    const Input *input;
    InputReport *report;
    Host host;
    InputProgress progress;
    FileInfo *infos;
    MateFile *mate_files; /* with --link-mates */
    InputRules rules;
    Builder *builder;
    Emitter *emitter;
    Mentions *mentions; /* NULL if no check needs them */
    OpenFile file, mates, first_pipe;
    ErrorLocation bad_input;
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

/* The job may write a checkpoint here, so the cursor must be up to date. */
skerry_status input_safe_point(void *reading);

/* Makes a parser resume at the cursor's position, and update that as it reads. */
void input_follow(Reading *reading, Parser *parser);

/* Opens a file and reads its head; with `noting`, says what is unusual about it. Call input_close
 * whatever this returns. */
skerry_status input_open(Reading *reading, OpenFile *file, size_t index, bool noting);

/* Returns `status`, and records the parser's line if the input is to blame. */
skerry_status input_close(Reading *reading, OpenFile *file, skerry_status status);

/* The same for an error that concerns a whole file, or a line of its head. */
skerry_status input_note_error(Reading *reading, size_t index, uint64_t line, skerry_status status);

/* Says what an open file was found to be. */
void input_describe(Reading *reading, const OpenFile *file);

/* The rank that reads a pipe. */
int input_pipe_rank(const Reading *reading, size_t index);

/* Collective. Fills in `infos`. The first pipe stays open on its rank. */
skerry_status input_read_heads(Reading *reading);

/* Collective. */
skerry_status input_read_shares(Reading *reading);

/* Local, once the emitter has its sink. Call input_checks_close whatever this returns. */
skerry_status input_checks_open(Reading *reading);

/* Says which file is read from now on. The format is NULL for a stored file. */
skerry_status input_checks_begin_file(Reading *reading, size_t index, const Format *format);

/* Collective, when all is read. Warns, or refuses the input. */
skerry_status input_checks_finish(Reading *reading);

void input_checks_close(Reading *reading);

/* Local. Puts the bounds in rank 0's report, and warns of stored inputs that had others. */
skerry_status input_settle_bounds(Reading *reading);

/* Collective, when all is read. */
skerry_status input_check_bounds(Reading *reading);

#endif
