/* Shows a job's iterations to whoever runs it: their figures, the state of those that are wanted,
 * and a stop after one.
 *
 * A snapshot is made between two checkpoints, from the engine's own state. So a job that resumes
 * either has it done or makes it again, and iterations that nobody wants cost nothing.
 */
#ifndef SKERRY_OBSERVE_OBSERVER_H
#define SKERRY_OBSERVE_OBSERVER_H

#include "lib/observe/recorder.h"
#include "lib/observe/snapshot.h"

/* The same on all ranks. Iterations count from 1. */
struct Observer {
    bool (*wants)(void *state, uint64_t iteration);
    /* Collective. Gets the sorted snapshot of the latest iteration, and may consume its tables. */
    skerry_status (*take)(void *state, Snapshot *snapshot);
    /* Collective. The recorder has a further iteration, or further steps. */
    skerry_status (*notice)(void *state);
    void *state;
    uint64_t stop_after; /* 0 for never; it needs checkpoints */
    bool keeps;          /* it wants some iteration */
    double noticed_at;   /* the latest step, by this rank's clock */
};

static inline bool observer_wants(const Recorder *recorder, uint64_t iteration)
{
    return recorder->observer && recorder->observer->wants(recorder->observer->state, iteration);
}

/* Whether the job must run an engine that has iterations to show, or to stop after. */
static inline bool observer_watches(const Recorder *recorder)
{
    return recorder->observer && (recorder->observer->keeps || recorder->observer->stop_after > 0);
}

static inline bool observer_stops(const Recorder *recorder)
{
    return recorder->observer && recorder->observer->stop_after == recorder->count;
}

/* Goes back to the phase of an earlier copy, and preserves any request to stop. */
static inline void progress_return(Progress *progress, const Progress *earlier)
{
    progress->state = earlier->state;
    progress->done = earlier->done;
    progress->total = earlier->total;
}

/* Collective; adds what is missing to an open snapshot, as far as snapshot_sort. */
typedef skerry_status (*SnapshotFiller)(void *state, Snapshot *snapshot);

/* Collective. An engine calls it when an iteration has ended and its checkpoint section holds the
 * state for the next. Completes and frees the snapshot, if that is open; the observer gets it if it
 * is `whole`. At the observer's stop it makes a checkpoint, and fails with SKERRY_ERROR_CANCELLED.
 */
skerry_status observer_review(Recorder *recorder, Workspace *work, Snapshot *snapshot, bool whole,
                              SnapshotFiller fill, void *state);

/* Collective, between steps. Gives notice of them every second or so, and when the job is about to
 * stop. */
skerry_status observer_notice_step(Recorder *recorder, Workspace *work);

#endif
