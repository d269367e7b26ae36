/* Runs a label-array algorithm: builds its array, iterates, and lists what it has found.
 *
 * Checkpoints fall between iterations, and hold the parents and marks by the vertices' places in
 * the order of ids. Those do not depend on the ranks, so a job that resumes builds the array anew,
 * for its own ranks and memory, and then puts them back.
 */
#ifndef SKERRY_ARRAY_ARRAY_RUN_H
#define SKERRY_ARRAY_ARRAY_RUN_H

#include "lib/array/array.h"
#include "lib/observe/recorder.h"

typedef struct {
    uint64_t index; /* from 0 */
    skerry_contour_variant variant;
    /* For the algorithm to set: */
    uint64_t arcs; /* that it followed on this rank */
    bool is_last;  /* the same on all ranks */
} Iteration;

/* All calls are collective. */
typedef struct {
    bool both_ways; /* it needs each edge as two arcs */
    /* Works out the rest of its state from parents and marks that a checkpoint held. May be NULL.
     */
    skerry_status (*resume)(Array *array);
    /* After the last, each component is a star. Until then, a root with `finished` is that of a
     * whole component. */
    skerry_status (*iterate)(Array *array, Iteration *iteration);
    uint8_t finished;
    /* For an algorithm that leaves work for SV: lists that, as tuples (vertex, partition) whose
     * partition is a vertex no greater than their own. */
    skerry_status (*list_rest)(Array *array, SampledStream *tuples);
} ArrayAlgorithm;

extern const ArrayAlgorithm ARRAY_FASTSV, ARRAY_LACC, ARRAY_LOCAL_GLOBAL, ARRAY_UNION_FIND,
    ARRAY_CONTOUR, ARRAY_BFS;

/* The caller sets the first four fields. */
typedef struct {
    Workspace *work;
    Recorder *recorder;
    const ArrayAlgorithm *algorithm;
    skerry_contour_variant variant;

    uint64_t iterations; /* the latest in the recorder, if a run is under way */
    Array array;
    SpillStream saved; /* from a checkpoint: (marks above a place, the parent's place) */
} ArrayRun;

/* Collective. If the vertices fit, adds (id, the id of its root) to `tuples` for each of them, or
 * what the algorithm lists. With `is_final`, no SV follows, and the recorder gets the components.
 */
skerry_status array_run(ArrayRun *run, SampledStream *edges, ArrayRoom room, bool is_final,
                        SampledStream *tuples, bool *fits);

/* Collective. Shows the last iteration to an observer, once the caller's checkpoint section holds
 * what follows. */
skerry_status array_run_review(ArrayRun *run);

/* Local. Gives up a run that came from a checkpoint, and takes it out of the recorder. */
void array_run_abandon(ArrayRun *run);

skerry_status array_run_serialise(Serialiser *serialiser, ArrayRun *run);

void array_run_free(ArrayRun *run);

#endif
