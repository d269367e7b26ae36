/* One rank's share of a step: its tuples, joined into sets by a union-find over all their ends.
 *
 * An end is a node. By its id it is a vertex of this bucket, one of a lower rank's bucket in the
 * same step, or still ahead. The calls come in this order:
 *
 *   bucket_begin, bucket_add   join the tuples
 *   bucket_number_sets         finds each set's smallest id and size
 *   bucket_meet                answers the higher ranks, for settle.h
 *   bucket_forward             passes on what ties each set to the ids ahead
 *   bucket_write_log           leaves the rest for the way back
 *
 * An id ahead may be several nodes. Its tuples are then forwarded apart, and meet in its own step.
 * On a sparse graph such ids seldom repeat within a bucket, so they are looked up only in every few
 * steps, to see whether that still holds.
 *
 * Cost: one or two hash probes a tuple and a sort of the vertices, within the processor's caches.
 */
#ifndef SKERRY_PASS_BUCKET_H
#define SKERRY_PASS_BUCKET_H

#include "lib/pass/log.h"
#include "lib/pass/queue.h"

typedef struct {
    uint64_t least, size;
    uint64_t link; /* 0, or what settle.h or bucket_forward have noted */
} Set;

/* Nodes count from 1. Every array has room for `capacity` entries, but for those that say. */
typedef struct {
    size_t capacity;
    size_t room;              /* the nodes that this step may have */
    Wide open_from, own_from; /* the first id of the step, and of this bucket */
    uint64_t sought_from;     /* a value below this becomes a node without a look for one */
    uint64_t values_ahead;    /* of the tuples that were added */
    unsigned trusting_steps;  /* still to come before they are looked up again */

    uint32_t *slots; /* twice the room: a hash table of nodes */
    uint64_t *ids;
    uint32_t *parents; /* none is above its child; later each node's set */
    size_t nodes;
    Pair *children; /* two thirds as many: (node, child); later (set, child) */
    uint64_t *child_sizes;
    size_t child_count;

    Set *sets;
    Pair *vertices; /* (vertex, set) */
    Pair *spare;    /* (id in a lower rank's bucket, set); later (completed set, label) */
    size_t set_count, vertex_count, foreign_count, completed_count;
    uint64_t largest; /* of the sets' sizes, after bucket_forward */
} Bucket;

enum { BUCKET_NODE_BYTES = 92 };

/* The tuples that a bucket is likely to hold, if so many have brought so many nodes. Buckets are
 * not quite even, so it keeps a sixteenth in hand. */
static inline uint64_t bucket_likely_tuples(size_t capacity, uint64_t tuples, uint64_t nodes)
{
    return min_u64(scale_u64(capacity, tuples, nodes), capacity * 2 / 3) * 15 / 16;
}

/* Call bucket_free whatever this returns. */
skerry_status bucket_open(Bucket *bucket, Budget *budget, size_t capacity);

/* Empties it, for about so many tuples of a step whose keys start at `least_key`. */
void bucket_begin(Bucket *bucket, uint64_t tuples, uint64_t least_key);

/* Returns how many tuples it had room for. */
size_t bucket_add(Bucket *bucket, const Tuple *tuples, size_t count);

void bucket_number_sets(Bucket *bucket, Wide open_from, Wide own_from);

/* The set of one of this bucket's ids, which becomes a vertex if it is none yet. Returns false if
 * there is no room for that. */
bool bucket_meet(Bucket *bucket, uint64_t id, uint32_t *set);

/* Pushes tuples that say all that the added ones did. It is for a step that is given up after
 * bucket_number_sets. */
skerry_status bucket_put_back(const Bucket *bucket, Queue *queue);

/* A set's ids ahead are tied to its smallest. Its serial number and size ride on the first of those
 * tuples, or on a loop if it has no second id ahead. */
skerry_status bucket_forward(Bucket *bucket, uint64_t first_serial, Queue *queue);

/* Sorts the vertices, and fills an empty log. */
skerry_status bucket_write_log(Bucket *bucket, BucketLog *log, ChunkWriter *writer);

/* Accepts a zeroed or already freed bucket. */
void bucket_free(Bucket *bucket, Budget *budget);

#endif
