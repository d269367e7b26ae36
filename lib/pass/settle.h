/* Settles the sets that meet across the ranks of a step, by Shiloach-Vishkin (SV) in memory.
 *
 * A set that has an id of a lower rank's bucket asks that rank for the id's set, which gives an
 * edge between two sets. An iteration hooks each root to its smallest neighbouring root, doubles
 * the pointers until all lead to roots, and moves the edges to those. Sets and edges stay on the
 * rank that made them, and repeated requests for one root are combined, so no rank gathers them.
 *
 * Cost: a few rounds an iteration. Any two iterations at least halve the roots that have an edge.
 */
#ifndef SKERRY_PASS_SETTLE_H
#define SKERRY_PASS_SETTLE_H

#include "lib/comm/rounds.h"
#include "lib/pass/bucket.h"

/* Collective, after bucket_number_sets. `owners` classifies (id, 0) to the rank that has the id.
 *
 * Afterwards sets that are connected have the same smallest id. If that is ahead, one of them has
 * their whole size and the others none; if not, all have it. Unless *fits, some bucket had no room
 * for the vertices that it was told of, and the sets are as before. */
skerry_status settle(Bucket *bucket, Rounds *rounds, const Classifier *owners, bool *fits);

#endif
