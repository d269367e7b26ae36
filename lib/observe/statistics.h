/* The figures of a whole job, over all ranks: the recorders' sums, which files store. */
#ifndef SKERRY_OBSERVE_STATISTICS_H
#define SKERRY_OBSERVE_STATISTICS_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"

#define FIGURE_UNKNOWN UINT64_MAX

/* formats/result.md says what each means. Phases have the first TRAFFIC_FIGURES too. */
typedef enum {
    FIGURE_READ_BYTES,
    FIGURE_SPILLED_BYTES,
    FIGURE_UNCOMPRESSED_BYTES,
    FIGURE_EXCHANGED_BYTES,
    FIGURE_LIVE_TUPLES,
    FIGURE_LIVE_PARTITIONS,
    FIGURE_COMPLETED_PARTITIONS,
    FIGURE_FINISHED_VERTICES,
    FIGURE_FINISHED_IS_ESTIMATE,
    FIGURE_LARGEST_PARTITION,
    FIGURE_COUNT,
    TRAFFIC_FIGURES = FIGURE_LIVE_TUPLES
} Figure;

/* Files hold these numbers. PART_COUNT of them are the parts of an iteration. */
typedef enum {
    SPENT_READING,
    SPENT_NUMBERING,
    SPENT_CONNECTING,
    SPENT_NOMINATING,
    SPENT_JOINING,
    SPENT_DOUBLING,
    SPENT_FINISHING,
    SPENT_KEEPING,
    SPENT_LABELLING,
    SPENT_WRITING,
    SPENT_CUTTING,
    SPENT_COUNTING,
    PHASE_COUNT,
    FIRST_PART = SPENT_NOMINATING,
    PART_COUNT = SPENT_FINISHING - FIRST_PART
} Phase;

/* The figures of a row of steps. The last is a maximum over the ranks, and the others are sums. */
typedef enum {
    STEP_MERGED,
    STEP_LIVE_TUPLES,
    STEP_COMPLETED_PARTITIONS,
    STEP_LARGEST_PARTITION,
    STEP_FIGURE_COUNT
} StepFigure;

typedef enum { LOAD_BEFORE, LOAD_AFTER, LOAD_COUNT } Load;

typedef struct {
    uint64_t traffic[TRAFFIC_FIGURES];
    double seconds;
} Cost;

/* The steps of the default pass. A row stands for figures[STEP_MERGED] of them. */
typedef struct {
    uint64_t rows;
    uint64_t *loads; /* tuples by rank */
    double *seconds;
    uint64_t *figures[STEP_FIGURE_COUNT];
} StepStatistics;

/* The arrays after `phases` have a row for every iteration. All, and those of the steps, lie in one
 * buffer, which starts with `phases` and ends with the steps' largest partitions. */
typedef struct {
    uint64_t iterations, ranks;
    Cost *phases; /* PHASE_COUNT of them */
    uint64_t *figures[FIGURE_COUNT];
    uint64_t *loads[LOAD_COUNT]; /* tuples by rank, before and after rebalancing */
    double *seconds, *part_seconds[PART_COUNT];
    StepStatistics steps;
    size_t words;
    uint64_t memory_bytes, peak_rss_bytes; /* as in the summary */
} Statistics;

/* Makes zeroed arrays. Call statistics_free whatever this returns. */
skerry_status statistics_open(Statistics *statistics, Budget *budget, uint64_t iterations,
                              uint64_t step_rows, uint64_t ranks);

/* Accepts zeroed statistics. */
void statistics_free(Statistics *statistics, Budget *budget);

#endif
