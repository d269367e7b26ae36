/* Lets a caller of input_read see where each part of the graph comes from. */
#ifndef SKERRY_FORMATS_INPUT_INPUT_TAP_H
#define SKERRY_FORMATS_INPUT_INPUT_TAP_H

#include "formats/graph/graph_file.h"
#include "formats/parse/format.h"

/* All calls are local. A job with a tap makes no checkpoint. */
typedef struct InputTap {
    /* Before anything is emitted. It may put a sink of its own in front of the emitter's. */
    void (*open)(void *state, Emitter *emitter);
    /* Around this rank's part of a file, whose head has been read. The part may be empty. */
    void (*begin_file)(void *state, const Parser *parser);
    skerry_status (*end_file)(void *state);
    /* In their place, before its part of a stored graph. */
    skerry_status (*at_stored)(void *state, size_t index, GraphShare share);
    void *state;
} InputTap;

#endif
