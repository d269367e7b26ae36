#include "lib/observe/steps.h"

#include <assert.h>

enum {
    LEAST_ROWS = 16,
    MOST_ROWS = 1024, /* about one for each pixel of a chart */
    /* The loads of all rows and ranks. This is half the fixed part of a rank's allowance. */
    MOST_LOADS = 1 << 16
};

static void extend(StepFigures *row, StepFigures later)
{
    row->tuples += later.tuples;
    row->completed_partitions += later.completed_partitions;
    row->largest_partition = max_u64(row->largest_partition, later.largest_partition);
    row->seconds += later.seconds;
}

static void merge_neighbours(Steps *steps)
{
    size_t count = steps_rows(steps);
    for (size_t i = 0; i < count; i++) {
        if (i % 2 == 0)
            steps->rows[i / 2] = steps->rows[i];
        else
            extend(&steps->rows[i / 2], steps->rows[i]);
    }
    steps->merges++;
}

skerry_status steps_add(Steps *steps, Budget *budget, StepFigures step)
{
    if (!steps->rows)
        TRY_ALLOC(budget, steps->rows, MOST_ROWS);
    if (steps->taken >> steps->merges == MOST_ROWS)
        merge_neighbours(steps);
    size_t row = steps->taken >> steps->merges;
    assert(row < MOST_ROWS);
    if (row == steps_rows(steps))
        steps->rows[row] = step;
    else
        extend(&steps->rows[row], step);
    steps->taken++;
    return SKERRY_OK;
}

void steps_fit(Steps *steps, int ranks)
{
    while (steps_rows(steps) > max_u64(MOST_LOADS / (uint64_t)ranks, LEAST_ROWS))
        merge_neighbours(steps);
}

void steps_put(const Steps *steps, const Comm *comm, const StepStatistics *to)
{
    assert(to->rows == steps_rows(steps));
    const uint64_t stride = UINT64_C(1) << steps->merges;
    for (size_t i = 0; i < to->rows; i++) {
        const StepFigures *row = &steps->rows[i];
        to->figures[STEP_LIVE_TUPLES][i] = row->live_tuples;
        to->figures[STEP_COMPLETED_PARTITIONS][i] = row->completed_partitions;
        to->figures[STEP_LARGEST_PARTITION][i] =
            max_u64(row->largest_partition, i > 0 ? to->figures[STEP_LARGEST_PARTITION][i - 1] : 0);
        to->loads[i * (size_t)comm->size + (size_t)comm->rank] = row->tuples;
        if (comm->rank == 0) {
            to->figures[STEP_MERGED][i] = min_u64(stride, steps->taken - i * stride);
            to->seconds[i] = row->seconds;
        }
    }
}

skerry_status steps_serialise(Serialiser *serialiser, Steps *steps)
{
    serialiser_common(serialiser, &steps->taken, sizeof steps->taken);
    serialiser_common(serialiser, &steps->merges, sizeof steps->merges);
    if (steps->merges >= 64 || steps_rows(steps) > MOST_ROWS)
        return serialiser_damaged(serialiser);
    if (steps->taken > 0 && !steps->rows)
        TRY_ALLOC(serialiser->budget, steps->rows, MOST_ROWS);
    for (size_t i = 0; i < steps_rows(steps); i++) {
        StepFigures *row = &steps->rows[i];
        serialiser_common(serialiser, &row->seconds, sizeof row->seconds);
        serialiser_sum(serialiser, &row->live_tuples);
        serialiser_sum(serialiser, &row->tuples);
        serialiser_sum(serialiser, &row->completed_partitions);
        serialiser_max(serialiser, &row->largest_partition);
    }
    return serialiser_status(serialiser);
}

void steps_free(Steps *steps, Budget *budget)
{
    budget_free(budget, steps->rows);
    *steps = (Steps){0};
}
