/* Labels a graph whose local contractions have filled but share few vertices, as those of a mesh
 * do.
 *
 * Tiles are spilled in the order of their ids, so the members form rising runs, and a vertex can
 * occur twice only in a range of ids that two runs touch. Those ranges are the seam. If its members
 * fit in a hashed union-find, every rank joins them all, and so knows the component of each of its
 * own trees.
 *
 * Cost: three reads of the members, and the seam sent to every rank. Nothing is sorted to connect.
 */
#ifndef SKERRY_SV_SEAM_H
#define SKERRY_SV_SEAM_H

#include "lib/contract/ingest.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"

#define SEAM_SECTION "seam"

/* Collective. If *done, it has ended with labels_collect, in one iteration. If not, the ingest is
 * as it was, and the labels and the recorder are empty. That is so if the seam is too wide, if
 * edges have bypassed the contraction, or if an observer wants iterations. */
skerry_status seam_run(Workspace *work, Ingest *ingest, Recorder *recorder, Labels *labels,
                       bool *done);

#endif
