/* Resumes the checkpoints of version 1 whose engines are gone.
 *
 * The default route of version 1 connected a graph by a boundary merge, or by SV whose first pass
 * might run in stages. Whatever those held, be it tuples, logs, answers or rows, is pairs of
 * vertices of one component, under invertible hashes. Together the pairs name every vertex and span
 * every component, so as plain edges they have the labels of the graph that was read.
 *
 * All other state of version 1 is loaded by the code that owns it.
 *
 * Cost: one read and one write of what the checkpoint holds, and the job connects anew.
 */
#ifndef SKERRY_MIGRATE_MIGRATE_H
#define SKERRY_MIGRATE_MIGRATE_H

#include "lib/contract/ingest.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"

/* Whether the job resumes from such a checkpoint. */
bool migrate_is_needed(const Checkpoints *checkpoints);

/* Local, with checkpoints suspended. Takes the retired sections, and moves them, the ingest's
 * streams and the labels to `edges`. The recorder keeps the iterations that had ended. */
skerry_status migrate_to_edges(Workspace *work, Ingest *ingest, Labels *labels, Recorder *recorder,
                               SpillStream *edges);

#endif
