#include "lib/observe/statistics.h"

static void lay_out_steps(StepStatistics *steps, uint64_t ranks, uint64_t *at)
{
    steps->loads = at;
    at += steps->rows * ranks;
    steps->seconds = (double *)at;
    for (size_t i = 0; i < STEP_FIGURE_COUNT; i++)
        steps->figures[i] = at + (i + 1) * steps->rows;
}

skerry_status statistics_open(Statistics *statistics, Budget *budget, uint64_t iterations,
                              uint64_t step_rows, uint64_t ranks)
{
    const size_t phase_words = PHASE_COUNT * sizeof(Cost) / sizeof(uint64_t);
    size_t row_words = FIGURE_COUNT + LOAD_COUNT * ranks + 1 + PART_COUNT;
    size_t step_words = step_rows * (ranks + 1 + STEP_FIGURE_COUNT);
    *statistics = (Statistics){iterations, ranks, .steps.rows = step_rows,
                               .words = phase_words + iterations * row_words + step_words};
    uint64_t *at = NULL;
    TRY_ALLOC(budget, at, statistics->words);
    statistics->phases = (Cost *)at;
    lay_out_steps(&statistics->steps, ranks, at + statistics->words - step_words);
    at += phase_words;
    for (size_t i = 0; i < FIGURE_COUNT; i++, at += iterations)
        statistics->figures[i] = at;
    for (size_t i = 0; i < LOAD_COUNT; i++, at += iterations * ranks)
        statistics->loads[i] = at;
    statistics->seconds = (double *)at;
    for (size_t i = 0; i < PART_COUNT; i++)
        statistics->part_seconds[i] = statistics->seconds + (i + 1) * iterations;
    return SKERRY_OK;
}

void statistics_free(Statistics *statistics, Budget *budget)
{
    budget_free(budget, statistics->phases);
    *statistics = (Statistics){0};
}
