/* Where a pass over ordered records goes on after a checkpoint.
 *
 * A rank begins a pass with one cursor: a few words that say how far it is, and what it carries
 * from one record to the next. A rank that resumes has the cursors of all the shards that it
 * inherits, and walks one after the other. What a cursor writes in order stays with it until the
 * pass is over.
 */
#ifndef SKERRY_SORT_RESUME_CURSOR_H
#define SKERRY_SORT_RESUME_CURSOR_H

#include "lib/sort/workspace.h"
#include "lib/store/spill_stream.h"

enum { CURSOR_OUTPUTS = 2 };

typedef struct ResumeCursor {
    struct ResumeCursor *next;
    bool done;
    SpillStream outputs[CURSOR_OUTPUTS];
    uint64_t state[];
} ResumeCursor;

/* Zeroed, no pass has begun. */
typedef struct {
    Workspace *work;
    size_t state_bytes, output_width;
    ResumeCursor *first;
    ResumeCursor *current; /* the one that is being walked */
} ResumeCursors;

static inline bool resume_cursors_begun(const ResumeCursors *cursors)
{
    return cursors->work != NULL;
}

/* The state of the one that is being walked. */
static inline void *resume_state(const ResumeCursors *cursors)
{
    return cursors->current->state;
}

/* `state` is made of 64-bit words alone. Cursors that have begun stay as they are. */
skerry_status resume_cursors_begin(ResumeCursors *cursors, Workspace *work, const void *state,
                                   size_t state_bytes, size_t output_width);

/* Calls `walk` for each cursor that is not done. */
skerry_status resume_cursors_walk(ResumeCursors *cursors,
                                  skerry_status (*walk)(void *state, ResumeCursor *cursor),
                                  void *state);

/* Lets all cursors be walked once more. */
void resume_cursors_renew(ResumeCursors *cursors);

/* Moves one output of every cursor to the end of a spill stream. */
skerry_status resume_cursors_collect(ResumeCursors *cursors, size_t output, SpillStream *spill);

skerry_status resume_cursors_serialise(Serialiser *serialiser, ResumeCursors *cursors,
                                       Workspace *work);

/* Accepts zeroed or already freed cursors. */
void resume_cursors_free(ResumeCursors *cursors);

#endif
