/* Gives every key of the rosters its id, and turns their scripts into a graph.
 *
 * The keys of all ranks are sorted, so equal ones meet and their counts add up. A key that is
 * counted often enough is a vertex. Its id is its place in the dictionary, which makes the smallest
 * id the smallest key; without a dictionary the key is one word, and is the id. Each ticket's id
 * goes back to the rank that issued it.
 *
 * Cost: a sort of the rosters' entries, and one of a pair for each.
 */
#ifndef SKERRY_GRAPH_NUMBERING_H
#define SKERRY_GRAPH_NUMBERING_H

#include "lib/graph/chain.h"
#include "lib/graph/dictionary.h"
#include "lib/graph/intern_table.h"

/* Collective. The roster must be closed. `dictionary` is empty, and ends up sealed; or is NULL. */
skerry_status numbering_run(InternTable *interned, GraphRules rules, Dictionary *dictionary,
                            Chain *chain);

#endif
