/* One sorted sample of the records of all ranks, from which every rank draws the same splitters.
 *
 * Each rank adds pairs in proportion to the records that its own sample stands for.
 *
 * Cost: two all-gathers. It borrows half the workspace's area, so no reader may be open.
 */
#ifndef SKERRY_SORT_GLOBAL_SAMPLE_H
#define SKERRY_SORT_GLOBAL_SAMPLE_H

#include "lib/sort/sample.h"
#include "lib/sort/workspace.h"

typedef struct {
    Pair *pairs;
    size_t count;
    uint64_t records; /* that the pairs stand for */
} GlobalSample;

/* The most pairs that a global sample holds. */
size_t global_sample_capacity(const Workspace *work);

/* Collective. Sorts the sample, which can then take no more records. With `distinct` it also drops
 * the sample's repeats. Free global->pairs whatever this returns. */
skerry_status global_sample_take(GlobalSample *global, Workspace *work, Sample *sample,
                                 bool distinct);

/* Collective. Sets starts[1 .. ranks) to the keys that give the ranks even shares, unless there are
 * no records. It sorts the sample as global_sample_take does. */
skerry_status global_sample_key_starts(Workspace *work, Sample *sample, uint64_t *starts);

#endif
