/* Edge-centric Shiloach-Vishkin, in a form whose live array shrinks with every pass.
 *
 * A tuple (a, b) says that a and b are connected; the a's and the b's are the two sides of a
 * bipartite graph, at first vertices and partitions. A pass sorts the tuples by a, and each
 * bucket logs the least of its b's. A bucket with one b is then done. Any other goes on under
 * that least name, so buckets with the same minimum merge. The next pass sorts by the other side.
 * Names go through a fresh permutation each pass, so that no order of ids can stall the merging.
 *
 * When nothing is live the logs are replayed backwards: a bucket's component is that of its
 * minimum one pass later, and a minimum that was no bucket there names a component.
 *
 * Cost on a sparse graph: about six tuples and three log records sorted per edge going forwards,
 * and three more records going back.
 */
#ifndef SKERRY_SV_SV_H
#define SKERRY_SV_SV_H

#include "lib/contract/ingest.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"

enum { SV_MIN_NAME_BITS = 32 }; /* a narrower permutation mixes too little */

/* Zeroed, SV runs to the end. */
typedef struct {
    /* The first pass is a sweep if the graph suits one, and the passes stop once a forest can do
     * the rest. */
    bool takes_shortcuts;
    /* Collective, and may be NULL. It is called between iterations, when the live tuples can be
     * read as edges, and may put others with the same keys and components in their place. */
    skerry_status (*between)(void *state, Sorter *live);
    void *state;
} SvEnding;

/* Collective. Consumes the intake's backlogs, and ends with labels_collect. */
skerry_status sv_run(Workspace *work, Ingest *ingest, SvEnding ending, Recorder *recorder,
                     Labels *labels);

#endif
