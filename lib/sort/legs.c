#include "lib/sort/legs.h"

#include <string.h>

static Leg *add_leg(Legs *legs)
{
    Leg *leg = budget_alloc(legs->work->budget, sizeof(Leg) + legs->state_bytes);
    if (!leg)
        return NULL;
    for (size_t i = 0; i < LEG_OUTPUTS; i++)
        leg->outputs[i] = spool_make(legs->work->store, legs->output_width);
    Leg **link = &legs->first;
    while (*link)
        link = &(*link)->next;
    return *link = leg;
}

skerry_status legs_begin(Legs *legs, Workspace *work, const void *state, size_t state_bytes,
                         size_t output_width)
{
    *legs = (Legs){work, state_bytes, output_width, NULL};
    Leg *leg = add_leg(legs);
    if (!leg)
        return SKERRY_ERROR_MEMORY;
    memcpy(leg->state, state, state_bytes);
    return SKERRY_OK;
}

skerry_status legs_walk(Legs *legs, skerry_status (*walk)(void *state, Leg *leg), void *state)
{
    for (Leg *leg = legs->first; leg; leg = leg->next) {
        if (!leg->done)
            TRY(walk(state, leg));
        leg->done = true;
        for (size_t i = 0; i < LEG_OUTPUTS; i++)
            TRY(spool_rest(&leg->outputs[i]));
    }
    return SKERRY_OK;
}

void legs_renew(Legs *legs)
{
    for (Leg *leg = legs->first; leg; leg = leg->next)
        leg->done = false;
}

skerry_status legs_collect(Legs *legs, size_t output, Spool *spool)
{
    for (Leg *leg = legs->first; leg; leg = leg->next)
        TRY(spool_append(spool, &leg->outputs[output]));
    return SKERRY_OK;
}

static skerry_status keep_leg(Archive *archive, const Legs *legs, Leg *leg)
{
    leg->done = archive_own_word(archive, leg->done);
    archive_own(archive, leg->state, legs->state_bytes);
    for (size_t i = 0; i < LEG_OUTPUTS; i++)
        TRY(spool_keep(archive, &leg->outputs[i]));
    return SKERRY_OK;
}

skerry_status legs_keep(Archive *archive, Legs *legs, Workspace *work)
{
    legs->state_bytes = archive_common_word(archive, legs->state_bytes);
    legs->output_width = archive_common_word(archive, legs->output_width);
    legs->work = legs->state_bytes > 0 ? work : NULL;
    if (!archive->own)
        return SKERRY_OK;
    for (Leg *leg = legs->first; archive_own_word(archive, leg != NULL); leg = leg->next) {
        if (!legs_begun(legs))
            return archive_damaged(archive);
        leg = archive->loading ? add_leg(legs) : leg;
        TRY(leg ? keep_leg(archive, legs, leg) : SKERRY_ERROR_MEMORY);
    }
    return archive_status(archive);
}

void legs_free(Legs *legs)
{
    while (legs->first) {
        Leg *leg = legs->first;
        legs->first = leg->next;
        for (size_t i = 0; i < LEG_OUTPUTS; i++)
            spool_clear(&leg->outputs[i]);
        budget_free(legs->work->budget, leg);
    }
    *legs = (Legs){0};
}
