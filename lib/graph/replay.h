/* Replays a roster's script with the ids of its keys, batch by batch.
 *
 * Cost: one read of the script and of the replies; nine bytes for each key of one batch.
 */
#ifndef SKERRY_GRAPH_REPLAY_H
#define SKERRY_GRAPH_REPLAY_H

#include "lib/graph/chain.h"
#include "lib/graph/intern_table.h"
#include "lib/sort/sort_cursor.h"

/* Collective. `replies` holds (ticket, id) for those of this rank's tickets whose keys are
 * vertices. The caller keeps the legs for checkpoints. */
skerry_status replay_edge_log(InternTable *interned, Sorter *replies, ResumeCursors *cursors,
                              ProvisionalPlaces places, Chain *chain);

#endif
