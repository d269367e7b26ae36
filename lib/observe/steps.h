/* One rank's record of the steps of the default pass.
 *
 * A job may take any number of steps, and its statistics have a word for each row and rank. So the
 * rows are bounded: when they run out, neighbours merge, and a row stands for twice as many steps.
 *
 * Cost: 40 KiB, and no communication until the record is gathered.
 */
#ifndef SKERRY_OBSERVE_STEPS_H
#define SKERRY_OBSERVE_STEPS_H

#include "lib/observe/statistics.h"
#include "lib/store/serialiser.h"

/* The counts are this rank's part. */
typedef struct {
    uint64_t live_tuples; /* still ahead as the step starts, with the step's own */
    uint64_t tuples;      /* the step's own load */
    uint64_t completed_partitions;
    uint64_t largest_partition; /* the most vertices in one that this rank saw, completed or not */
    double seconds;
} StepFigures;

/* Zeroed, it is empty. Row i stands for the steps from i << merges on, counting from 0. */
typedef struct {
    StepFigures *rows;
    uint64_t taken, merges;
} Steps;

static inline size_t steps_rows(const Steps *steps)
{
    return divide_up(steps->taken, UINT64_C(1) << steps->merges);
}

skerry_status steps_add(Steps *steps, Budget *budget, StepFigures step);

/* Merges rows until a word for each row and rank fits any budget. */
void steps_fit(Steps *steps, int ranks);

/* Puts this rank's part into zeroed statistics that have as many rows. */
void steps_put(const Steps *steps, const Comm *comm, const StepStatistics *to);

skerry_status steps_serialise(Serialiser *serialiser, Steps *steps);

void steps_free(Steps *steps, Budget *budget);

#endif
