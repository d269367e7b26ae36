/* Keeps how far each share of the input has been read. */
#include "formats/input/input_state.h"

static skerry_status keep_input(Archive *archive, void *state)
{
    Reading *reading = state;
    reading->stage = (InputStage)archive_common_word(archive, reading->stage);
    archive_common(archive, &reading->share_count, sizeof reading->share_count);
    archive_max(archive, &reading->declared[0]);
    archive_max(archive, &reading->declared[1]);
    return legs_keep(archive, &reading->legs, job_workspace(reading->job));
}

skerry_status input_enter(Reading *reading)
{
    reading->keeper = (Keeper){"input", keep_input, .state = reading};
    TRY(checkpoint_enter(job_checkpoints(reading->job), &reading->keeper));
    if (reading->keeper.restored)
        return SKERRY_OK;
    reading->share_count = (uint64_t)reading->comm->size;
    ShareLeg leg = {.number = (uint64_t)reading->comm->rank};
    return legs_begin(&reading->legs, job_workspace(reading->job), &leg, sizeof leg, 1);
}

typedef struct {
    Reading *reading;
    Producer walk;
    void *state;
} Walk;

static skerry_status flush(Reading *reading)
{
    TRY(emitter_flush(reading->emitter));
    return builder_flush(reading->builder);
}

static skerry_status walk_leg(void *state, Leg *leg)
{
    const Walk *walk = state;
    walk->reading->leg = leg;
    TRY(walk->walk(walk->state));
    input_leg(walk->reading)->index = 0;
    return flush(walk->reading);
}

static skerry_status walk_legs(void *walk)
{
    return legs_walk(&((Walk *)walk)->reading->legs, walk_leg, walk);
}

skerry_status input_walk(Reading *reading, Producer walk, void *state)
{
    TRY(workspace_run(job_workspace(reading->job), walk_legs, &(Walk){reading, walk, state}));
    legs_renew(&reading->legs);
    reading->stage++;
    return SKERRY_OK;
}

skerry_status input_chance(void *reading)
{
    Checkpoints *checkpoints = job_checkpoints(((Reading *)reading)->job);
    bool due = false;
    TRY(checkpoint_is_due(checkpoints, &due));
    if (!due)
        return SKERRY_OK;
    TRY(flush(reading));
    return checkpoint_pause(checkpoints);
}

static skerry_status at_place(void *reading, const ParserPlace *place)
{
    ShareLeg *leg = input_leg(reading);
    leg->place = *place;
    leg->has_place = true;
    return input_chance(reading);
}

void input_follow(Reading *reading, Parser *parser)
{
    ShareLeg *leg = input_leg(reading);
    parser->at_place = at_place;
    parser->place_state = reading;
    parser->resume = leg->has_place ? &leg->place : NULL;
    if (parser->resume)
        reading->progress.done += leg->place.lines.read.offset -
                                  min_u64(parser->share_start, leg->place.lines.read.offset);
}
