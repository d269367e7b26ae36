/* Edge-centric Shiloach-Vishkin (SV), in a form whose live tuples shrink with every pass.
 *
 * A tuple (key, value) says that the two are connected. Edge {x, y} starts as (x, m) and (y, m),
 * with m = min(x, y). A pass sorts the tuples, and each group of equal keys logs its least value m.
 * A group with no other value is done. Any other sends (m, m) to the next pass, and (b, m) for each
 * further value b, so groups with the same minimum merge. Two passes make an iteration.
 *
 * When no tuple is live, back-propagation replays the logs in reverse. A key's component is that of
 * its minimum one pass later, and a minimum that was no key there represents a new component.
 *
 * For the edges {1, 3}, {2, 3} and {4, 5}:
 *
 *   pass 1   sorted   (1,1)   (2,2)   (3,1) (3,2)   (4,4)   (5,4)
 *            logs     1->1    2->2    3->1          4->4    5->4
 *            sends                    (1,1) (2,1)
 *
 *   pass 2   sorted   (1,1)   (2,1)
 *            logs     1->1    2->1
 *            sends    nothing, so the passes end
 *
 *   log 2    The minimum 1 is no key of a later pass, so keys 1 and 2 are in component 1.
 *   log 1    Vertices 1, 2 and 3 lead to those keys, and so are in component 1. Vertices 4 and 5
 *            lead to 4, which was no key of pass 2, and so are in component 4.
 *
 * The example leaves out one thing. All but the keys of pass 1 are hashed ids: they go through a
 * fresh invertible hash for each pass, so that no order of the ids can stall the merging. A
 * component is therefore represented by any one of its vertices, and labels.h finds the smallest.
 *
 * Cost on a sparse graph: about six tuples and three log records sorted per edge going forwards,
 * and three more records going back.
 */
#ifndef SKERRY_SV_SV_H
#define SKERRY_SV_SV_H

#include "lib/contract/ingest.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"

enum { SV_MIN_HASH_BITS = 32 }; /* a narrower permutation mixes too little */

/* Zeroed, SV runs to the end. */
typedef struct {
    bool finishes_in_memory; /* the passes stop once a union-find can do the rest */
    /* Collective, and may be NULL. It is called between iterations, when the live tuples can be
     * read as edges, and may put others with the same keys and components in their place. */
    skerry_status (*between)(void *state, Sorter *live);
    void *state;
} SvEnding;

/* Collective. Consumes the ingested edges and members, and ends with labels_collect. */
skerry_status sv_run(Workspace *work, Ingest *ingest, SvEnding ending, Recorder *recorder,
                     Labels *labels);

#endif
