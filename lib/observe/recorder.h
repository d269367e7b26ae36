/* Records the statistics of each iteration or step, and the cost of each phase.
 *
 * An engine begins and ends its iterations, and fills in recorder_latest. Time and traffic are
 * counted for it. The details are optional: those that it leaves alone are reported as unknown.
 */
#ifndef SKERRY_OBSERVE_RECORDER_H
#define SKERRY_OBSERVE_RECORDER_H

#include <assert.h>

#include "lib/observe/statistics.h"
#include "lib/observe/steps.h"
#include "lib/sort/workspace.h"

/* What the public entry has no field for. Counts are this rank's part, and flags are common. */
typedef struct {
    uint64_t read_bytes, uncompressed_bytes;
    uint64_t unbalanced_tuples; /* that this rank held before rebalancing */
    uint64_t live_partitions, finished_vertices, largest_partition;
    uint64_t flags;
    double part_seconds[PART_COUNT];
} Details;

enum {
    HAS_UNBALANCED = 1,
    HAS_LIVE_PARTITIONS = 2,
    HAS_FINISHED = 4,
    HAS_LARGEST = 8,
    FINISHED_IS_ESTIMATE = 16,
    COMPLETED_IS_PENDING = 32 /* the entry's completed_partitions are still to be counted */
};

typedef struct Observer Observer;

/* Zeroed, it is empty. Until recorder_total, each entry holds this rank's part alone. */
typedef struct {
    skerry_iteration *entries;
    Details *details;
    size_t count;
    bool totalled;
    bool running; /* the latest iteration has not ended */
    Steps steps;
    double step_seconds; /* since the latest step ended, or the phase began */
    Phase phase;
    Cost phases[PHASE_COUNT];
    Cost at_start;      /* the running totals when the figures were last brought up to date */
    uint64_t stamp;     /* the observer's id for the job, which checkpoints pass on */
    Observer *observer; /* optional; see observer.h */
} Recorder;

/* Starts the clock, in the phase of reading. */
void recorder_open(Recorder *recorder, const Workspace *work);

/* Counts the time from an earlier reading of machine_seconds towards reading too. */
void recorder_backdate(Recorder *recorder, double started_at);

/* What the job does from now on counts towards this phase. */
void recorder_enter(Recorder *recorder, const Workspace *work, Phase phase);

/* Both enter SPENT_CONNECTING. */
skerry_status recorder_begin_iteration(Recorder *recorder, Workspace *work);
void recorder_end_iteration(Recorder *recorder, const Workspace *work);

/* Local, but all ranks call it equally often: as each step of the default pass ends. It fills in
 * the seconds. */
skerry_status recorder_add_step(Recorder *recorder, Workspace *work, StepFigures step);

static inline skerry_iteration *recorder_latest(Recorder *recorder)
{
    assert(recorder->count > 0);
    return &recorder->entries[recorder->count - 1];
}

static inline Details *recorder_details(Recorder *recorder)
{
    assert(recorder->count > 0);
    return &recorder->details[recorder->count - 1];
}

/* This rank's part of a figure that all ranks know in full. */
static inline uint64_t recorder_part(const Workspace *work, uint64_t whole)
{
    return work->comm->rank == 0 ? whole : 0;
}

/* Collective. Sums the entries over all ranks. */
skerry_status recorder_total(Recorder *recorder, Workspace *work);

/* Collective. The figures of the iterations and steps that have ended, by rank 0's clock. Call
 * statistics_free whatever this returns. */
skerry_status recorder_gather(Recorder *recorder, Workspace *work, Statistics *statistics);

skerry_status recorder_serialise(Serialiser *serialiser, Recorder *recorder, Workspace *work);

void recorder_free(Recorder *recorder, Budget *budget);

#endif
