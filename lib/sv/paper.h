/* Edge-centric Shiloach-Vishkin as published, out of core.
 *
 * This is Algorithm 1 of Jain, Flick, Pan, Green and Aluru, "An adaptive parallel algorithm for
 * computing connected components" (IEEE TPDS, 2017), with the exclusion of its section 3.1.4 and
 * the load balancing of 3.1.5. A tuple <p, q, r> puts vertex r in partition p, with candidate q.
 *
 * Cost: four sorts of every live tuple an iteration, and O(log n) iterations. That is ten to
 * twenty times the sorting of sv.h, so these variants are for study and comparison.
 */
#ifndef SKERRY_SV_PAPER_H
#define SKERRY_SV_PAPER_H

#include "lib/contract/ingest.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"

typedef struct {
    bool exclude; /* completed partitions leave the array */
    bool balance; /* each iteration starts with equal shares */
} PaperVariant;

/* Collective. Consumes the ingested edges, which must not be contracted, and ends with
 * labels_collect. */
skerry_status paper_run(Workspace *work, Ingest *ingest, PaperVariant variant, Recorder *recorder,
                        Labels *labels);

#endif
