/* The work of a sweep on its tuples. sv_sweep.c leads it through the stages. */
#ifndef SKERRY_SV_SV_SWEEP_SCAN_H
#define SKERRY_SV_SV_SWEEP_SCAN_H

#include "lib/sv/index.h"
#include "lib/sv/sv_state.h"

typedef struct {
    Sv *sv;
    Permutation naming, renaming;
    uint64_t last; /* the greatest hashed id that is not ahead */
    Index index;
    uint64_t tuples, names; /* of the bucket before */
} SweepScan;

/* A Consumer of edges between ids. */
skerry_status sweep_push_edges(void *scan, const Pair *edges, size_t count);

/* Logs a parent for each hashed id of a bucket, and joins its other neighbours to that. */
skerry_status sweep_scan(SweepScan *scan, Sorter *bucket);

#endif
