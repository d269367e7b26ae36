/* Gives every key of the ranks' intern tables its id, and turns their edge logs into a graph.
 *
 * The keys of all ranks are sorted, so equal ones meet and their counts add up. A key that is
 * counted often enough is a vertex. Its id is its position in the dictionary, which makes the
 * smallest id the smallest key; without a dictionary the key is one word, and is the id. The id
 * goes back, as a reply, to every rank that gave the key a provisional id, and that rank replays
 * its edge log.
 *
 * Cost: a sort of the tables' entries, and one of a pair for each. The replay reads the log and the
 * replies once, and holds nine bytes for each key of one batch.
 */
#ifndef SKERRY_GRAPH_NUMBERING_H
#define SKERRY_GRAPH_NUMBERING_H

#include "lib/graph/chain.h"
#include "lib/graph/dictionary.h"
#include "lib/graph/intern_table.h"

/* Collective. The table must be closed. `dictionary` is empty, and ends up sealed; or is NULL. */
skerry_status numbering_run(InternTable *interned, GraphRules rules, Dictionary *dictionary,
                            Chain *chain);

#endif
