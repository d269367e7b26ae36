/* The answer: (vertex, label) sorted by vertex, and (label, size) sorted by label.
 *
 * SV ends with one (component, vertex) pair a vertex, where a component goes by its
 * representative, which is any one of its vertices. The pairs of the largest components, the heavy
 * hitters, are tallied and go straight to the sort by vertex, to be relabelled as they are read.
 * The rest are sorted by component first, so that each one's first pair shows its label. The
 * default pass brings finished rows, and a graph that one rank has joined stays in memory.
 */
#ifndef SKERRY_LABELS_LABELS_H
#define SKERRY_LABELS_LABELS_H

#include "lib/labels/in_memory_labels.h"
#include "lib/sort/sampled_stream.h"
#include "lib/sort/sort_cursor.h"

/* The largest components, direct-mapped. A vacant slot holds a representative that belongs in
 * another. */
typedef struct {
    Budget *budget;
    uint64_t *representatives, *labels,
        *sizes; /* `slots` each, and one more that takes the misses */
    size_t slots;
    bool totalled;
} HeavyHitters;

typedef enum { LABELS_COLLECTING, LABELS_LABELLING, LABELS_LISTING, LABELS_READY } LabelsStage;

/* Zeroed, it is empty. */
typedef struct {
    LabelsStage stage;
    uint64_t vertex_count, component_count, largest; /* on this rank */

    Sorter members, rows, components;
    HeavyHitters heavy;
    SampledStream unsorted_components;
    ResumeCursors cursors;
    Block unlabelled; /* rows that were read, and may still hold a heavy hitter's representative */
    Pair labelled[LABELS_BATCH_PAIRS];

    InMemoryLabels in_memory;
} Labels;

/* Collective. Runs a producer that passes every (component, vertex) to labels_push. The estimate is
 * a sample of those, and is freed; labels that are collecting already need none. */
skerry_status labels_collect(Labels *labels, Workspace *work, Sample *estimate, Producer produce,
                             void *state);

static inline bool labels_are_collecting(const Labels *labels)
{
    return labels->rows.stage != SORTER_CLOSED;
}

/* A Consumer, with the labels as its state. */
skerry_status labels_push(void *labels, const Pair *members, size_t count);

/* For an engine that knows the labels itself, in place of the calls above. The first and the last
 * are collective. The second is for a producer that has the channel of labels->rows, and takes
 * (vertex, label) and (label, size). The sample is of (vertex, anything), and is freed. */
skerry_status labels_begin_rows(Labels *labels, Workspace *work, Sample *vertices);
skerry_status labels_add_rows(Labels *labels, Block rows, Block components);
skerry_status labels_end_rows(Labels *labels);

/* Collective. Sorts the collected labels. */
skerry_status labels_finish(Labels *labels, Workspace *work);

/* Collective. Takes over a graph that rank 0's contraction holds. */
skerry_status labels_from_contraction(Labels *labels, Workspace *work,
                                      LocalContraction *contraction);

static inline bool labels_are_in_memory(const Labels *labels)
{
    return !labels->rows.work;
}

/* Starts a table at a place on this rank. With `retain` it can be started again.
 * In-memory labels start only at place 0. */
skerry_status labels_start(Labels *labels, LabelTable table, uint64_t place, bool retain);

/* This rank's next pairs; they stay valid until the next call for the same table. */
skerry_status labels_next(Labels *labels, LabelTable table, Block *pairs);

/* Not for in-memory labels. */
skerry_status labels_serialise(Serialiser *serialiser, Labels *labels, Workspace *work);

void labels_free(Labels *labels);

#endif
