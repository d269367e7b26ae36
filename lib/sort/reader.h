/* Reads sealed buckets back in sorted order, and frees them as it goes.
 *
 * A bucket that fits the reader's memory is loaded and radix-sorted. One that does not is sampled
 * and split into smaller buckets, as often as it takes; if its records are all equal they are
 * passed on as they are. So neither a hub nor a bad sample can break the memory cap.
 *
 * Cost: one read per record, and two more reads and a write for each split.
 */
#ifndef SKERRY_SORT_READER_H
#define SKERRY_SORT_READER_H

#include "sort/buckets.h"
#include "sort/workspace.h"

typedef struct Level Level;

typedef struct {
    Workspace *work;
    Level *level; /* the innermost split */
    size_t width;
    Pair *area; /* a bucket, and then as much again to sort it with */
    size_t area_pairs;
    uint64_t unread_pairs;
    /* A bucket of equal records that is being passed on: */
    bool streaming;
    PileWalk stream;
    Page *staging;
} Reader;

/* Takes over the buckets and leaves them zeroed. Uses at most `area_bytes`. */
skerry_status reader_open(Reader *reader, Workspace *work, Buckets *buckets, size_t area_bytes);

/* The next records in order; they stay valid until the next call. */
skerry_status reader_next(Reader *reader, Block *block);

/* Passes all remaining records to a consumer, in order. */
skerry_status reader_drain(Reader *reader, Consumer consume, void *state);

/* Accepts a zeroed or already closed reader. */
void reader_close(Reader *reader);

#endif
