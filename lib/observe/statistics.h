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
    PHASE_COUNT,
    FIRST_PART = SPENT_NOMINATING,
    PART_COUNT = SPENT_FINISHING - FIRST_PART
} Phase;

typedef enum { LOAD_BEFORE, LOAD_AFTER, LOAD_COUNT } Load;

typedef struct {
    uint64_t traffic[TRAFFIC_FIGURES];
    double seconds;
} Cost;

/* Each array has a row for every iteration. All lie in one buffer, which starts with `phases`. */
typedef struct {
    uint64_t iterations, ranks;
    Cost *phases; /* PHASE_COUNT of them */
    uint64_t *figures[FIGURE_COUNT];
    uint64_t *loads[LOAD_COUNT]; /* tuples by rank, before and after rebalancing */
    double *seconds, *part_seconds[PART_COUNT];
    size_t words;
} Statistics;

/* Makes zeroed arrays. Call statistics_free whatever this returns. */
skerry_status statistics_open(Statistics *statistics, Budget *budget, uint64_t iterations,
                              uint64_t ranks);

/* Accepts zeroed statistics. */
void statistics_free(Statistics *statistics, Budget *budget);

#endif
