/* Tracks how far each share of the input has been read, for checkpoints. */
#include "formats/input/input_state.h"

static skerry_status serialise_input(Serialiser *serialiser, void *state)
{
    Reading *reading = state;
    reading->stage = (InputStage)serialiser_common_word(serialiser, reading->stage);
    serialiser_common(serialiser, &reading->share_count, sizeof reading->share_count);
    serialiser_max(serialiser, &reading->declared[0]);
    serialiser_max(serialiser, &reading->declared[1]);
    return resume_cursors_serialise(serialiser, &reading->cursors, job_workspace(reading->job));
}

skerry_status input_enter(Reading *reading)
{
    reading->section = (CheckpointSection){"input", serialise_input, .state = reading};
    TRY(checkpoint_enter(job_checkpoints(reading->job), &reading->section));
    if (reading->section.restored)
        return SKERRY_OK;
    reading->share_count = (uint64_t)reading->comm->size;
    ShareCursor cursor = {.number = (uint64_t)reading->comm->rank};
    return resume_cursors_begin(&reading->cursors, job_workspace(reading->job), &cursor,
                                sizeof cursor, 1);
}

typedef struct {
    Reading *reading;
    Producer walk;
    void *state;
} Walk;

static skerry_status flush(Reading *reading)
{
    TRY(emitter_flush(reading->emitter));
    if (reading->mentions)
        TRY(mentions_flush(reading->mentions));
    return builder_flush(reading->builder);
}

static skerry_status walk_cursor(void *state, ResumeCursor *cursor)
{
    const Walk *walk = state;
    walk->reading->cursor = cursor;
    TRY(walk->walk(walk->state));
    input_cursor(walk->reading)->index = 0;
    return flush(walk->reading);
}

static skerry_status walk_cursors(void *walk)
{
    return resume_cursors_walk(&((Walk *)walk)->reading->cursors, walk_cursor, walk);
}

skerry_status input_walk(Reading *reading, Producer walk, void *state)
{
    TRY(workspace_run(job_workspace(reading->job), walk_cursors, &(Walk){reading, walk, state}));
    resume_cursors_renew(&reading->cursors);
    reading->stage++;
    return SKERRY_OK;
}

skerry_status input_safe_point(void *reading)
{
    Checkpoints *checkpoints = job_checkpoints(((Reading *)reading)->job);
    bool due = false;
    TRY(checkpoint_is_due(checkpoints, &due));
    if (!due)
        return SKERRY_OK;
    TRY(flush(reading));
    return checkpoint_pause(checkpoints);
}

static skerry_status at_position(void *reading, const ParserPosition *position)
{
    ShareCursor *cursor = input_cursor(reading);
    cursor->position = *position;
    cursor->has_position = true;
    return input_safe_point(reading);
}

void input_follow(Reading *reading, Parser *parser)
{
    ShareCursor *cursor = input_cursor(reading);
    parser->at_position = at_position;
    parser->position_state = reading;
    parser->resume = cursor->has_position ? &cursor->position : NULL;
    if (parser->resume)
        reading->progress.done += cursor->position.lines.read.offset -
                                  min_u64(parser->share_start, cursor->position.lines.read.offset);
}
