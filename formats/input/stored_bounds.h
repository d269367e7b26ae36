/* Bounds as flags, and what they mean for a graph file that keeps its weights or counts. */
#ifndef SKERRY_FORMATS_INPUT_STORED_BOUNDS_H
#define SKERRY_FORMATS_INPUT_STORED_BOUNDS_H

#include "formats/graph/graph_file.h"
#include "formats/parse/options.h"

#define COLUMN_FLAG "--weight-column "
#define NO_BOUNDS "no bounds"

/* Whether the user has bounded weights, beyond asking to keep them. */
bool options_bound_weights(const ReadOptions *options);

/* Appends the flags of a bound, if it has a limit. */
void bound_append_flags(const Bound *bound, char flags[BOUNDS_BYTES]);

/* Finds the bounds that a file is read under: those of the options, and else its own. Refuses any
 * that could not give the graph of a run on the original. `levels` may be NULL. */
skerry_status stored_bounds_find(const StoredFile *file, const ReadOptions *options,
                                 const SweepLevels *levels, GraphBounds *bounds);

/* Revises the flags that a file records to the bounds that it is read under. */
void stored_bounds_revise(const StoredFile *file, GraphBounds bounds, char flags[BOUNDS_BYTES]);

#endif
