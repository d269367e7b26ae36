#include "lib/sort/resume_cursor.h"

#include <string.h>

static ResumeCursor *add_cursor(ResumeCursors *cursors)
{
    ResumeCursor *cursor =
        budget_alloc(cursors->work->budget, sizeof(ResumeCursor) + cursors->state_bytes);
    if (!cursor)
        return NULL;
    for (size_t i = 0; i < CURSOR_OUTPUTS; i++)
        cursor->outputs[i] = spill_make(cursors->work->store, cursors->output_width);
    ResumeCursor **link = &cursors->first;
    while (*link)
        link = &(*link)->next;
    return *link = cursor;
}

skerry_status resume_cursors_begin(ResumeCursors *cursors, Workspace *work, const void *state,
                                   size_t state_bytes, size_t output_width)
{
    if (resume_cursors_begun(cursors))
        return SKERRY_OK;
    *cursors = (ResumeCursors){work, state_bytes, .output_width = output_width};
    ResumeCursor *cursor = add_cursor(cursors);
    if (!cursor)
        return SKERRY_ERROR_MEMORY;
    memcpy(cursor->state, state, state_bytes);
    return SKERRY_OK;
}

skerry_status resume_cursors_walk(ResumeCursors *cursors,
                                  skerry_status (*walk)(void *state, ResumeCursor *cursor),
                                  void *state)
{
    for (ResumeCursor *cursor = cursors->first; cursor; cursor = cursor->next) {
        cursors->current = cursor;
        if (!cursor->done)
            TRY(walk(state, cursor));
        cursor->done = true;
    }
    return SKERRY_OK;
}

void resume_cursors_renew(ResumeCursors *cursors)
{
    for (ResumeCursor *cursor = cursors->first; cursor; cursor = cursor->next)
        cursor->done = false;
}

skerry_status resume_cursors_collect(ResumeCursors *cursors, size_t output, SpillStream *spill)
{
    for (ResumeCursor *cursor = cursors->first; cursor; cursor = cursor->next)
        TRY(spill_append(spill, &cursor->outputs[output]));
    return SKERRY_OK;
}

static skerry_status serialise_cursor(Serialiser *serialiser, const ResumeCursors *cursors,
                                      ResumeCursor *cursor)
{
    cursor->done = serialiser_own_word(serialiser, cursor->done);
    serialiser_own(serialiser, cursor->state, cursors->state_bytes);
    for (size_t i = 0; i < CURSOR_OUTPUTS; i++)
        TRY(spill_serialise(serialiser, &cursor->outputs[i]));
    return SKERRY_OK;
}

skerry_status resume_cursors_serialise(Serialiser *serialiser, ResumeCursors *cursors,
                                       Workspace *work)
{
    cursors->state_bytes = serialiser_common_word(serialiser, cursors->state_bytes);
    cursors->output_width = serialiser_common_word(serialiser, cursors->output_width);
    cursors->work = cursors->state_bytes > 0 ? work : NULL;
    if (!serialiser->own)
        return SKERRY_OK;
    for (ResumeCursor *cursor = cursors->first; serialiser_own_word(serialiser, cursor != NULL);
         cursor = cursor->next) {
        if (!resume_cursors_begun(cursors))
            return serialiser_damaged(serialiser);
        cursor = serialiser->loading ? add_cursor(cursors) : cursor;
        TRY(cursor ? serialise_cursor(serialiser, cursors, cursor) : SKERRY_ERROR_MEMORY);
    }
    return serialiser_status(serialiser);
}

void resume_cursors_free(ResumeCursors *cursors)
{
    while (cursors->first) {
        ResumeCursor *cursor = cursors->first;
        cursors->first = cursor->next;
        for (size_t i = 0; i < CURSOR_OUTPUTS; i++)
            spill_clear(&cursor->outputs[i]);
        budget_free(cursors->work->budget, cursor);
    }
    *cursors = (ResumeCursors){0};
}
