/* Finds how many bytes a graph's records take on disk, by putting a sample through the union-find
 * and the codec.
 *
 * Nothing less would tell: a record takes 16 bytes if its ids are scattered, and under one if the
 * edges come in order.
 *
 * Cost: a union-find for the sample's edges, and three pages.
 */
#ifndef SKERRY_FORECAST_COMPRESSION_SAMPLE_H
#define SKERRY_FORECAST_COMPRESSION_SAMPLE_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"

/* Stretches of the input, in their order. */
typedef struct {
    Pair *edges, *entries; /* the entries are those of an intern table */
    size_t edge_count, entry_pairs;
} CompressionSample;

/* The bytes that a pair takes in scratch. */
typedef struct {
    double edge, edge_tuple;     /* an edge that bypasses contraction, and each of its tuples */
    double member, member_tuple; /* a vertex of a spilled union-find, and its tuple */
    double entry_pair;
    double id, hashed_id; /* one that looks random, of the input and of SV */
    double member_log;    /* the same tuples in the order of their vertices, as a pass logs them */
    double sorted_row;    /* members in the order of their ids, as a dense union-find spills them */
    double giant_share;   /* of a union-find's vertices, in its largest tree */
    bool is_ordered;      /* the ids of a stretch lie close together */
} PackedSizes;

typedef struct {
    Budget *budget;
    size_t page_bytes, union_find_bytes;
    bool compress;
    uint64_t id_mask; /* cuts the hashes that stand for keys to the width of their ids */
} PackingOptions;

/* Applies the mask to the sample itself. */
skerry_status compression_sample_measure(const CompressionSample *sample, PackingOptions options,
                                         PackedSizes *sizes);

/* What the store writes for a record of `raw_bytes` that would pack to `packed_bytes`. */
static inline double stored_bytes(double packed_bytes, double raw_bytes, bool compress)
{
    return compress && packed_bytes <= raw_bytes * 3 / 4 ? packed_bytes : raw_bytes;
}

#endif
