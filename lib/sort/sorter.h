/* Parallel external samplesort.
 *
 * It sorts by distribution, not by merging, so that the scan of one sort can feed the next and a
 * record is written once and read once.
 *
 * For example, take two ranks with two buckets each. Both draw the same rank splitter, 50, from a
 * sample of all keys, and each then cuts its own range, at 30 and at 70:
 *
 *                       rank 0                      rank 1
 *   pushes              72 15 58 31 44              90 27 63 12 36
 *   receives            15 31 44 27 12 36           72 58 90 63
 *   writes to buckets   [15 27 12] [31 44 36]       [58 63] [72 90]
 *   reads, and sorts    12 15 27, then 31 36 44     58 63, then 72 90
 *
 * Only one bucket is sorted in memory at a time, and the ranks' outputs in a row are the sorted
 * array. Splitters are whole (key, value) pairs, so the records of one frequent key can span
 * buckets and ranks. The calls come in this order:
 *
 *   sorter_open    draws splitters for ranks and for buckets from an estimate of the keys
 *   sorters_fill   runs a producer that calls sorter_push; records travel to their rank's buckets
 *   sorter_read    opens a reader, which returns this rank's range in order
 *   sorter_free
 *
 * The estimate is a sample, and affects speed alone. If it leaves the ranks uneven, sorters_fill
 * repartitions the records by a sample of those that really came.
 *
 * A sorter that comes from a checkpoint takes the same calls from sorters_fill on, and leaves out
 * what it has done.
 *
 * Cost: one exchange, one write and one read per record.
 */
#ifndef SKERRY_SORT_SORTER_H
#define SKERRY_SORT_SORTER_H

#include "lib/comm/boundary.h"
#include "lib/sort/reader.h"
#include "lib/sort/sample.h"

typedef struct Sorter Sorter;

typedef struct {
    size_t width;
    /* Repeats mean nothing, so the sorter may drop those that it notices. Needs width 1. */
    bool drop_repeats;
    /* In place of even shares, one of: */
    const Sorter *same_ranges_as; /* so that the two can be joined rank by rank */
    const uint64_t *share_starts; /* roughly where each rank's share starts, and then the total */
    const uint64_t *key_starts;   /* exactly where each rank's keys start; read by sorter_open */
    bool parts_no_key; /* shares as even as they can be with all records of a key on one rank */
} SortOptions;

typedef enum { SORTER_CLOSED, SORTER_FILLING, SORTER_REPARTITIONING, SORTER_SEALED } SorterStage;

struct Sorter {
    SorterStage stage;
    /* After sorters_fill: */
    uint64_t count, total; /* records on this rank, and on all */
    uint64_t below;        /* those on the lower ranks */
    Boundary boundary;     /* groups that go on beyond this rank */
    Sample sample;         /* of the records that this rank pushed; its owner may free it */
    Reader reader;         /* after sorter_read */

    Workspace *work;
    SortOptions options;
    bool has_fixed_ranges;
    Pair *rank_splitters;
    Buckets buckets;
    /* Until filled: */
    Classifier router;
    Channel channel;
    Pair *filter;
    size_t unfiltered; /* records that are still to go past the filter */
    bool shares_keys;  /* a splitter of this rank parts the records of a key */
    Group first, last;
};

/* Collective. Frees the estimate. No reader may be open. Call sorter_free whatever this returns. A
 * sorter may be moved by assignment, except while it is filled or read. */
skerry_status sorter_open(Sorter *sorter, Workspace *work, SortOptions options, Sample *estimate);

/* Collective. Fills one or two sorters from one producer, which must close its readers before it
 * returns. `second` may be NULL. */
skerry_status sorters_fill(Sorter *first, Sorter *second, Producer produce, void *state);

/* Collective. The two halves of sorters_fill, for a sorter with more than one producer. */
skerry_status sorters_exchange(Sorter *first, Sorter *second, Producer produce, void *state);
skerry_status sorter_seal(Sorter *sorter);

/* In place of sorters_exchange, for an exchange that has other channels too. */
skerry_status sorter_channel(Sorter *sorter, Channel **channel);

/* For the producer. It is a Consumer, with the sorter as its state. */
skerry_status sorter_push(void *sorter, const Pair *records, size_t count);

/* Opens sorter->reader, as one of `readers` that share the workspace's area. */
skerry_status sorter_read(Sorter *sorter, size_t readers);

/* The same, beside the reader of another sorter. The larger buckets get more of the area. */
skerry_status sorter_read_beside(Sorter *sorter, const Sorter *other);

/* Closes the reader, and releases the records unless it retains them. */
void sorter_end_reading(Sorter *sorter);

/* Passes this rank's records to a consumer, in order, and closes the reader. */
skerry_status sorter_drain(Sorter *sorter, Consumer consume, void *state);

/* The same in any order. It is cheaper, leaves the area free, and has safe points. */
skerry_status sorter_drain_unsorted(Sorter *sorter, Consumer consume, void *state);

/* The sorter may be closed, if it is so on all ranks. */
skerry_status sorter_serialise(Serialiser *serialiser, Sorter *sorter, Workspace *work);

/* Accepts a zeroed or already freed sorter. */
void sorter_free(Sorter *sorter);

#endif
