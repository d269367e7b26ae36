/* A search, what it is for, and how it ended. search.h has the calls. */
#ifndef SKERRY_SEARCH_SEARCH_STATE_H
#define SKERRY_SEARCH_SEARCH_STATE_H

#include "lib/sort/workspace.h"
#include "lib/store/spill_stream.h"

typedef enum {
    SEARCH_FOUND,
    SEARCH_TOO_FAR,   /* any path is longer than max_length */
    SEARCH_NO_PATH,   /* the edges do not join the two */
    SEARCH_STRAY_EDGE /* an edge has just one end among the members; passes do not notice that */
} SearchOutcome;

/* The caller sets the fields above the gap, and zeroes the rest. Both streams stay as they are. */
typedef struct {
    Workspace *work;
    SpillStream *edges;   /* of the whole graph, on any ranks */
    SpillStream *members; /* (id, 0) for the component's vertices, rising from rank to rank */
    uint64_t source;

    SearchOutcome outcome;
    uint64_t length; /* of the path, in edges */
    uint64_t passes; /* 0 if the search was in memory */
    Pair stray_edge;
} Search;

/* A path to a target, or else all the vertices within max_length. The consumer gets either. */
typedef struct {
    bool has_target;
    uint64_t target, max_length;
    Consumer consume;
    void *state;
} SearchGoal;

#endif
