/* The answer: (vertex, label) sorted by vertex, and (label, size) sorted by label.
 *
 * An engine ends with one (component, vertex) pair a vertex, under any name for the component.
 * Sorted, each component's first pair shows its smallest vertex, which is the label; one more
 * sort brings the rows into vertex order. A graph that one forest holds is sorted in place.
 */
#ifndef SKERRY_ENGINE_LABELS_H
#define SKERRY_ENGINE_LABELS_H

#include "engine/forest.h"
#include "sort/sorter.h"

/* Zeroed, it is empty. */
typedef struct {
    uint64_t vertex_count, component_count, largest; /* on this rank */

    Sorter rows, components;

    Forest forest;
    Block roots, others;
    Block unread_roots, unread_others, unread_components;
    Pair root_row;
} Labels;

/* Collective. Consumes a filled sorter of (component, vertex). */
skerry_status labels_from_members(Labels *labels, Workspace *work, Sorter *members);

/* Takes over the forest and leaves it empty. */
void labels_from_forest(Labels *labels, Forest *forest);

static inline bool labels_in_forest(const Labels *labels)
{
    return !labels->rows.work;
}

/* Starts the rows again. */
void labels_rewind_forest(Labels *labels);

/* This rank's next pairs; they stay valid until the next call of the same function. */
skerry_status labels_next_rows(Labels *labels, Block *rows);
skerry_status labels_next_components(Labels *labels, Block *components);

void labels_free(Labels *labels);

#endif
