/* The finished files that a stream of records owns, and their part in checkpoints. */
#ifndef SKERRY_STORE_SEGMENTS_H
#define SKERRY_STORE_SEGMENTS_H

#include "lib/store/serialiser.h"
#include "lib/store/store.h"

typedef struct {
    uint64_t id, chunks, pairs;
    uint64_t bytes;  /* of the chunks */
    uint64_t length; /* of the file; known once it is durable */
    uint64_t mark;   /* for the owner */
} Segment;

/* Zeroed, it is empty. */
typedef struct {
    Segment *at;
    size_t count;
} Segments;

/* The file is deleted if this fails. */
skerry_status segments_add(Segments *segments, Store *store, Segment segment);

/* Gives up one file. */
void segments_drop(Segments *segments, Store *store, size_t index);

/* Gives up all. */
void segments_clear(Segments *segments, Store *store);

/* Saving makes the files durable. Loading checks that they are there, and adds them to the list. */
skerry_status segments_serialise(Serialiser *serialiser, Segments *segments, Store *store);

#endif
