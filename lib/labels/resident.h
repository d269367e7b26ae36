/* The answer for a graph that one rank has joined in memory.
 *
 * That rank deals a forest's vertices out by ranges of ids, so that all ranks share the sorting and
 * the writing. Tiles need no sort, and stay where they are. Nothing goes to scratch.
 *
 * Cost: one exchange of a pair for each vertex.
 */
#ifndef SKERRY_LABELS_RESIDENT_H
#define SKERRY_LABELS_RESIDENT_H

#include "lib/contract/contractor.h"
#include "lib/sort/workspace.h"

enum { RESIDENT_BATCH_PAIRS = 512 };

/* Zeroed, it is empty. */
typedef struct {
    uint64_t vertex_count, component_count, largest; /* on this rank */

    Budget *budget;
    Pair *pairs;         /* the memory of the next two */
    Block roots, others; /* (root, size) and (id, root), each in the order of ids */
    Block unread_roots, unread_others, unread_components;

    Tiles tiles;
    uint64_t row_place, component_place;
    Pair rows[RESIDENT_BATCH_PAIRS], components[RESIDENT_BATCH_PAIRS];
} Resident;

/* Collective. Takes over the graph, which rank 0's contractor holds, with no hoard. Call
 * resident_free whatever this returns. */
skerry_status resident_make(Resident *resident, Workspace *work, Contractor *contractor);

void resident_start_rows(Resident *resident);
void resident_start_components(Resident *resident);

/* This rank's next pairs; they stay valid until the next call of the same function. */
Block resident_next_rows(Resident *resident);
Block resident_next_components(Resident *resident);

void resident_free(Resident *resident);

#endif
