/* The answer for a graph that one rank has joined in memory.
 *
 * That rank partitions the vertices of a hashed union-find among all by ranges of ids, so that all
 * ranks share the sorting and the writing. A dense union-find needs no sort, and stays where it is.
 * Nothing goes to scratch.
 *
 * Cost: one exchange of a pair for each vertex.
 */
#ifndef SKERRY_LABELS_IN_MEMORY_LABELS_H
#define SKERRY_LABELS_IN_MEMORY_LABELS_H

#include "lib/contract/local_contraction.h"
#include "lib/sort/workspace.h"

enum { IN_MEMORY_BATCH_PAIRS = 512 };

/* Zeroed, it is empty. */
typedef struct {
    uint64_t vertex_count, component_count, largest; /* on this rank */

    Budget *budget;
    Pair *pairs;         /* the memory of the next two */
    Block roots, others; /* (root, size) and (id, root), each in the order of ids */
    Block unread_roots, unread_others, unread_components;

    DenseUnionFind dense;
    uint64_t row_place, component_place;
    Pair rows[IN_MEMORY_BATCH_PAIRS], components[IN_MEMORY_BATCH_PAIRS];
} InMemoryLabels;

/* Collective. Takes over the graph, which rank 0's contraction holds. Call
 * in_memory_labels_free whatever this returns. */
skerry_status in_memory_labels_make(InMemoryLabels *in_memory, Workspace *work,
                                    LocalContraction *contraction);

void in_memory_labels_start_rows(InMemoryLabels *in_memory);
void in_memory_labels_start_components(InMemoryLabels *in_memory);

/* This rank's next pairs; they stay valid until the next call of the same function. */
Block in_memory_labels_next_rows(InMemoryLabels *in_memory);
Block in_memory_labels_next_components(InMemoryLabels *in_memory);

void in_memory_labels_free(InMemoryLabels *in_memory);

#endif
