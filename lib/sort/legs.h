/* The parts of a pass that must each be done in order.
 *
 * A rank begins a pass with one leg: a few words that say how far it is, and what it carries from
 * one record to the next. A rank that resumes has the legs of all its bequests, and walks one after
 * the other. What a leg writes in order stays with it until the pass is over.
 */
#ifndef SKERRY_SORT_LEGS_H
#define SKERRY_SORT_LEGS_H

#include "lib/sort/workspace.h"
#include "lib/store/spool.h"

enum { LEG_OUTPUTS = 2 };

typedef struct Leg {
    struct Leg *next;
    bool done;
    Spool outputs[LEG_OUTPUTS];
    uint64_t state[];
} Leg;

/* Zeroed, no pass has begun. */
typedef struct {
    Workspace *work;
    size_t state_bytes, output_width;
    Leg *first;
} Legs;

static inline bool legs_begun(const Legs *legs)
{
    return legs->work != NULL;
}

/* `state` is made of 64-bit words alone. */
skerry_status legs_begin(Legs *legs, Workspace *work, const void *state, size_t state_bytes,
                         size_t output_width);

/* Calls `walk` for each leg that is not done. */
skerry_status legs_walk(Legs *legs, skerry_status (*walk)(void *state, Leg *leg), void *state);

/* Lets all legs be walked once more. */
void legs_renew(Legs *legs);

/* Moves one output of every leg to the end of a spool. */
skerry_status legs_collect(Legs *legs, size_t output, Spool *spool);

skerry_status legs_keep(Archive *archive, Legs *legs, Workspace *work);

/* Accepts zeroed or already freed legs. */
void legs_free(Legs *legs);

#endif
