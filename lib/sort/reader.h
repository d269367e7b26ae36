/* Reads sealed buckets back in sorted order, and releases them as it goes.
 *
 * A bucket that fits the reader's memory is loaded and radix-sorted. One that does not is sampled
 * and split into smaller buckets, as often as it takes; if its records are all equal they are
 * passed on as they are. So neither a hub nor a bad sample can break the memory cap.
 *
 * A bucket is released only when the next is wanted, so a checkpoint still has the one at hand.
 *
 * Cost: one read per record, and two more reads and a write for each split.
 */
#ifndef SKERRY_SORT_READER_H
#define SKERRY_SORT_READER_H

#include "lib/sort/buckets.h"
#include "lib/sort/pieces.h"
#include "lib/sort/workspace.h"

typedef struct Level {
    Buckets *buckets;
    size_t next;
    struct Level *outer;
} Level;

/* It must not be moved while it is open, nor may its buckets. */
typedef struct {
    Workspace *work;
    Level top, *level;  /* the innermost split */
    bool retains;       /* nothing is released, so the buckets can be read again */
    Pair *area;         /* a bucket, and room to sort it */
    size_t area_pairs;  /* half of its length */
    Pieces pieces;      /* of that bucket, if it is returned in several */
    uint64_t position;  /* of the next record that is made ready */
    uint64_t wanted;    /* of the next that is returned */
    uint64_t next_from; /* of the first in the next bucket of the top level */
    /* A bucket of equal records that is being passed on: */
    bool streaming;
    PageListWalk stream;
    Page *staging;
} Reader;

/* Uses at most `area_bytes`. */
skerry_status reader_open(Reader *reader, Workspace *work, Buckets *buckets, size_t area_bytes);

/* The next records in order; they stay valid until the next call. */
skerry_status reader_next(Reader *reader, Block *block);

/* Moves on to a record, counted from 0. Buckets that lie wholly before it are not read. */
void reader_seek(Reader *reader, uint64_t position);

/* Passes all remaining records to a consumer, in order. */
skerry_status reader_drain(Reader *reader, Consumer consume, void *state);

/* Accepts a zeroed or already closed reader. */
void reader_close(Reader *reader);

#endif
