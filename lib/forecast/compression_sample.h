/* Finds how many bytes a graph's records take in a compressed chunk, by putting a sample through
 * the codec.
 *
 * Nothing less would tell: a record takes 16 bytes if its ids are scattered, and under one if the
 * edges come in order.
 *
 * Cost: three pages, and a sort of the sample.
 */
#ifndef SKERRY_FORECAST_COMPRESSION_SAMPLE_H
#define SKERRY_FORECAST_COMPRESSION_SAMPLE_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"

/* Stretches of the input, in their order. */
typedef struct {
    Pair *edges;
    size_t edge_count;
} CompressionSample;

typedef struct {
    double edge; /* the bytes of a pair */
    double id_bits;
    bool is_ordered; /* the ids of a stretch lie close together */
} PackedSizes;

/* The mask cuts the hashes that stand for keys to the width of their ids. The sample's edges are
 * left as their masked ends, in order. */
skerry_status compression_sample_measure(const CompressionSample *sample, Budget *budget,
                                         uint64_t id_mask, PackedSizes *sizes);

#endif
