/* The one bound of a sweep that has a list of values. */
#ifndef SKERRY_TOOLS_SWEEP_BOUND_LIST_H
#define SKERRY_TOOLS_SWEEP_BOUND_LIST_H

#include "lib/job/graph.h"
#include "tools/cli/options.h"

/* Zero it. */
typedef struct {
    const char *flag; /* NULL until a list is met */
    Keeps keeps;
    size_t bound;             /* of weights: its place among the options' bounds */
    size_t order[MAX_LEVELS]; /* the level of each value, as they were given */
    SweepLevels levels;
} BoundList;

/* Takes a bound whose value has commas, and gives the options the loosest of the list. */
bool bound_list_take(BoundList *list, Options *options, Argument argument);

/* After the last flag. Has the input read for the list's levels. */
skerry_status bound_list_finish(BoundList *list, Options *options, Error *error);

/* Turns the recorded flags of the loosest level into those of another. */
void bound_list_revise(const BoundList *list, size_t level, char flags[BOUNDS_BYTES]);

#endif
