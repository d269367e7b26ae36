/* Turns the components of the partitions into the labels of their vertices.
 *
 * The engine has named each component by the number of one of its partitions. One that it never saw
 * is a component on its own.
 *
 *   1. The engine's rows go to the ranks that logged those partitions, and meet the list there.
 *   2. Sorted by component, the partitions show its least vertex and its size.
 *   3. The labels go back, and meet the members, which are then sorted as rows.
 *
 * Cost: three sorts of the partitions, and one of the vertices.
 */
#ifndef SKERRY_DEBRUIJN_PARTITION_LABELS_H
#define SKERRY_DEBRUIJN_PARTITION_LABELS_H

#include "lib/debruijn/partition_log.h"
#include "lib/sort/sort_cursor.h"

typedef enum {
    PARTITIONS_UNSOLVED,
    PARTITIONS_LISTING,
    PARTITIONS_SUMMING,
    PARTITIONS_LABELLING,
    PARTITIONS_LABELLED
} PartitionStage;

/* Set the first two fields and zero the rest. */
typedef struct {
    Workspace *work;
    PartitionLog *log;
    PartitionStage stage;
    Sorter by_number;     /* (number, component), and later (number, label) */
    SampledStream listed; /* (component, least vertex), (number, size) */
    Sorter by_component;  /* the same */
    ResumeCursors cursors;
    uint64_t summing_ranks; /* that began that stage */
} PartitionLabels;

/* Where the answer goes. The caller serialises and frees it; it starts zeroed. */
typedef struct {
    Sorter *rows;              /* (vertex, label); it ends up sealed */
    SampledStream *components; /* (label, size), in no order */
    uint64_t *largest;         /* of the sizes on this rank */
} LabelTarget;

/* Collective. The producer, which has no safe point, passes each (number, component) to sorter_push
 * with labels->by_number. */
skerry_status partition_labels_collect(PartitionLabels *labels, Producer produce, void *state);

/* Collective. Empties the log. */
skerry_status partition_labels_spread(PartitionLabels *labels, LabelTarget target);

skerry_status partition_labels_serialise(Serialiser *serialiser, PartitionLabels *labels);

/* Accepts zeroed or already freed labels. */
void partition_labels_free(PartitionLabels *labels);

#endif
