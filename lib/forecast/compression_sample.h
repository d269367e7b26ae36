/* Finds what a graph's records weigh on disk, by putting a few through the forest and the codec.
 *
 * Nothing less would tell: a record takes 16 bytes if its ids are scattered, and under one if the
 * edges come in order.
 *
 * Cost: a forest for the specimen's edges, and three pages.
 */
#ifndef SKERRY_FORECAST_COMPRESSION_SAMPLE_H
#define SKERRY_FORECAST_COMPRESSION_SAMPLE_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"

/* Stretches of the input, in their order. */
typedef struct {
    Pair *edges, *entries; /* the entries are those of a roster */
    size_t edge_count, entry_pairs;
} CompressionSample;

/* The bytes that a pair takes in scratch. */
typedef struct {
    double edge, edge_tuple;     /* an edge that bypasses the forest, and each of its tuples */
    double member, member_tuple; /* a vertex of a spilled forest, and its tuple */
    double entry_pair;
    double id, name;   /* one that looks random, of the input and of SV */
    double member_log; /* the same tuples in the order of their vertices, as a pass logs them */
    double sorted_row; /* the vertices of a forest in the order of their ids, as tiles spill them */
    double giant_share; /* of a forest's vertices, in its largest tree */
    bool is_ordered;    /* the ids of a stretch lie close together */
} Weights;

typedef struct {
    Budget *budget;
    size_t page_bytes, union_find_bytes;
    bool compress;
    uint64_t id_mask; /* cuts the hashes that stand for keys to the width of their ids */
} Scales;

/* Applies the mask to the specimen itself. */
skerry_status compression_sample_weigh(const CompressionSample *sample, Scales scales,
                                       Weights *weights);

/* What the store keeps of a record of `raw_bytes` that would pack to `packed_bytes`. */
static inline double stored_bytes(double packed_bytes, double raw_bytes, bool compress)
{
    return compress && packed_bytes <= raw_bytes * 3 / 4 ? packed_bytes : raw_bytes;
}

#endif
