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

enum { LABELS_BATCH_PAIRS = 512 };

/* (vertex, label) and (label, size). */
typedef enum { LABELS_ROWS, LABELS_COMPONENTS, LABELS_TABLES } LabelTable;

/* Zeroed, it is empty. */
typedef struct {
    uint64_t vertex_count, component_count, largest; /* on this rank */

    Budget *budget;
    Pair *pairs;         /* the memory of the next two */
    Block roots, others; /* (root, size) and (id, root), each in the order of ids */
    DenseUnionFind dense;
    Block unread_roots[LABELS_TABLES], unread_others;
    uint64_t places[LABELS_TABLES]; /* in the dense union-find */
    Pair batches[LABELS_TABLES][LABELS_BATCH_PAIRS];
} InMemoryLabels;

/* Collective. Takes over the graph, which rank 0's contraction holds. Call
 * in_memory_labels_free whatever this returns. */
skerry_status in_memory_labels_make(InMemoryLabels *in_memory, Workspace *work,
                                    LocalContraction *contraction);

void in_memory_labels_start(InMemoryLabels *in_memory, LabelTable table);

/* This rank's next pairs; they stay valid until the next call for the same table. */
Block in_memory_labels_next(InMemoryLabels *in_memory, LabelTable table);

void in_memory_labels_free(InMemoryLabels *in_memory);

#endif
