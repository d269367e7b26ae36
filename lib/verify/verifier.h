/* Checks that rows of (vertex, label) are the components of a graph. It calls no engine.
 *
 *   verifier_open          takes over the graph
 *   verifier_add_pairs     or verifier_add_keys, if the graph has a dictionary: the rows
 *   verifier_check_rows
 *   verifier_add_pairs     then verifier_check_sizes or verifier_check_copy; any number of times
 *   verifier_free
 *
 * A wrong result is no failure: a check sets the counter-example, alike on all ranks, and none may
 * follow it. The order of a table is that of the ranks, and then that of the calls that added it.
 *
 * Cost: two sorts of a pair per vertex, two of a pair per edge, and those of contraction.h.
 */
#ifndef SKERRY_VERIFY_VERIFIER_H
#define SKERRY_VERIFY_VERIFIER_H

#include "lib/verify/checks.h"

/* Local. Empties the edge store, whose graph has these counts on all ranks. The dictionary may be
 * NULL. Call verifier_free whatever this returns. */
skerry_status verifier_open(Verifier *verifier, Workspace *work, EdgeStore *edge_store,
                            Dictionary *dictionary, uint64_t vertices, uint64_t edges);

/* Local. A Consumer, with the verifier as its state. */
skerry_status verifier_add_pairs(void *verifier, const Pair *pairs, size_t count);

/* Local. */
skerry_status verifier_add_keys(Verifier *verifier, Key vertex, Key label);

/* Collective. Afterwards the workspace can sort no entries: their memory has gone to pairs. */
skerry_status verifier_check_rows(Verifier *verifier, bool must_rise);

/* Collective. The pairs must be each label and its number of rows, in rising order. */
skerry_status verifier_check_sizes(Verifier *verifier);

/* Collective. The pairs must be the rows again, in rising order. */
skerry_status verifier_check_copy(Verifier *verifier);

/* Collective, with a dictionary. Gives all ranks the key of a vertex in the counter-example, or a
 * length of zero if no key has that id. `key` has room for NAME_MAX_BYTES. */
skerry_status verifier_look_up_key(Verifier *verifier, uint64_t id, uint64_t *key,
                                   uint64_t *length);

/* Accepts a zeroed or already freed verifier. */
void verifier_free(Verifier *verifier);

#endif
