/* The figures of each iteration, and the cost of each phase.
 *
 * An engine begins and ends its iterations, and fills in journal_latest. Time and traffic are
 * counted for it. The details are optional: those that it leaves alone are reported as unknown.
 */
#ifndef SKERRY_OBSERVE_JOURNAL_H
#define SKERRY_OBSERVE_JOURNAL_H

#include "lib/observe/statistics.h"
#include "lib/sort/workspace.h"

/* What the public entry has no field for. Counts are this rank's part, and flags are common. */
typedef struct {
    uint64_t read_bytes, uncompressed_bytes;
    uint64_t unbalanced_tuples; /* that this rank held before rebalancing */
    uint64_t live_partitions, finished_vertices, largest_partition;
    uint64_t flags;
    double step_seconds[STEP_COUNT];
} Details;

enum {
    HAS_UNBALANCED = 1,
    HAS_LIVE_PARTITIONS = 2,
    HAS_FINISHED = 4,
    HAS_LARGEST = 8,
    FINISHED_IS_ESTIMATE = 16,
    COMPLETED_IS_PENDING = 32 /* the entry's completed_partitions are still to be counted */
};

typedef struct Watcher Watcher;

/* Zeroed, it is empty. Until journal_total, each entry holds this rank's part alone. */
typedef struct {
    skerry_iteration *entries;
    Details *details;
    size_t count;
    bool totalled;
    bool running; /* the latest iteration has not ended */
    Phase phase;
    Cost phases[PHASE_COUNT];
    Cost at_start;    /* the running totals when the figures were last brought up to date */
    uint64_t stamp;   /* the watcher's name for the job, which checkpoints pass on */
    Watcher *watcher; /* optional; see watcher.h */
} Journal;

/* Starts the clock, in the phase of reading. */
void journal_open(Journal *journal, const Workspace *work);

/* What the job does from now on counts towards this phase. */
void journal_enter(Journal *journal, const Workspace *work, Phase phase);

/* Both enter SPENT_CONNECTING. */
skerry_status journal_begin_iteration(Journal *journal, Workspace *work);
void journal_end_iteration(Journal *journal, const Workspace *work);

static inline skerry_iteration *journal_latest(Journal *journal)
{
    return &journal->entries[journal->count - 1];
}

static inline Details *journal_details(Journal *journal)
{
    return &journal->details[journal->count - 1];
}

/* This rank's part of a figure that all ranks know in full. */
static inline uint64_t journal_part(const Workspace *work, uint64_t whole)
{
    return work->comm->rank == 0 ? whole : 0;
}

/* Collective. Sums the entries over all ranks. */
skerry_status journal_total(Journal *journal, Workspace *work);

/* Collective. The figures of the iterations that have ended, by rank 0's clock. Call
 * statistics_free whatever this returns. */
skerry_status journal_gather(Journal *journal, Workspace *work, Statistics *statistics);

skerry_status journal_keep(Archive *archive, Journal *journal, Workspace *work);

void journal_free(Journal *journal, Budget *budget);

#endif
