/* The default route: one pass down the ids that contracts the graph, and one back that labels it.
 *
 * An edge is a tuple whose key is its larger end. Splitters cut the ids into steps, which are taken
 * from the largest ids down. In a step, further splitters give each rank a bucket, and the tuples
 * of a bucket are joined into sets. Each set nominates its smallest id as its partition.
 *
 *   - If that id is still ahead, the set ties its other ids ahead to it, with tuples that join the
 *     same pass. Its size rides on the first of them.
 *   - If not, the partition is completed, and that id is its label.
 *
 * The way back goes up the ids. A set that rode on a tuple is a child of the set that took that
 * tuple, and gets its label from there. So rows come out with their final labels, already sorted.
 *
 * For the edges {6, 1}, {5, 2}, {6, 5} and {4, 3}, in steps of two ids:
 *
 *   down  5..6   takes (6,1) (5,2) (6,5)   set A = {1, 2, 5, 6}   forwards (2,1), with A and size 2
 *         3..4   takes (4,3)               set B = {3, 4}         completed: label 3, size 2
 *         1..2   takes (2,1)               set C = {1, 2}         completed: label 1, size 2 + 2
 *   back  1..2   rows 1->1 2->1, and A has label 1
 *         3..4   rows 3->3 4->3
 *         5..6   rows 5->1 6->1
 *
 * Until its step a tuple stays on the rank that read or made it, so adding edges is local. The
 * calls come in this order:
 *
 *   pass_open, pass_attach   before the ingest gets its edges
 *   pass_descend             after ingest_finish
 *   pass_ascend, pass_collect, or sv_run if the pass was abandoned
 *   pass_free
 *
 * Cost on a sparse graph: each edge is written once and forwarded about once, and each vertex is
 * logged and answered once. Whatever the order of the ids, the pass is abandoned before it has
 * forwarded more than PASS_MOST_FORWARDS + 2 times its input.
 */
#ifndef SKERRY_PASS_PASS_H
#define SKERRY_PASS_PASS_H

#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"
#include "lib/pass/pass_state.h"
#include "lib/pass/result_step.h"

/* Local. Call pass_free whatever this returns. */
skerry_status pass_open(Pass *pass, Workspace *work, Ingest *ingest, PassPlan plan);

/* Local. From now on, edges that bypass the ingest's contraction go straight to their steps. They
 * take plan.reading_bytes of the contraction's memory. Without this they wait in its stream. */
void pass_attach(Pass *pass, PassPlan plan);

/* Collective. Takes the graph from the ingest, and counts its vertices and components. The plan
 * must be the same on all ranks. It sets the workspace's shares for sorts, and the store's limit.
 * With `wants_sv` it abandons a way down that has not ended. */
skerry_status pass_descend(Pass *pass, PassPlan plan, Recorder *recorder, bool wants_sv);

/* Collective. The next step of the way back. It has no safe point, but one may follow it. */
skerry_status pass_ascend(Pass *pass, ResultStep *step);

/* Local. Frees the logs that the way back has read. It can then not be started afresh. */
void pass_drop_read_logs(Pass *pass);

/* Local, but all ranks do so together. Starts the way back afresh. */
void pass_rewind(Pass *pass);

/* Collective. Takes the whole way back, and leaves the labels ready for labels_finish. */
skerry_status pass_collect(Pass *pass, Labels *labels);

skerry_status pass_serialise(Serialiser *serialiser, void *state);

/* Frees all but the stage. Accepts a zeroed or already freed pass. */
void pass_free(Pass *pass);

#endif
