/* A histogram of degrees, and its fit to a discrete power law by the method of Clauset, Shalizi and
 * Newman: for each xmin the likeliest exponent, and of those fits the one nearest to the data.
 *
 * The threshold is set for degrees that count repeated edges, and leave out loops. Reads repeat an
 * edge as often as it is covered, which can look scale-free; there only distinct edges will do.
 * Nothing here allocates or communicates.
 */
#ifndef SKERRY_GRAPH_POWER_LAW_H
#define SKERRY_GRAPH_POWER_LAW_H

#include "lib/base/numbers.h"

/* Kronecker graphs lie below it and AD3 graphs above; doc/command.md has the figures. */
#define POWER_LAW_KS_THRESHOLD 0.2

/* Degrees below 2^DEGREE_EXACT_BITS have a bin each. Every later doubling has 2^DEGREE_STEP_BITS,
 * so a bin's degrees differ by less than 1.6%. */
enum {
    DEGREE_EXACT_BITS = 10,
    DEGREE_STEP_BITS = 6,
    DEGREE_EXACT_BINS = 1 << DEGREE_EXACT_BITS,
    DEGREE_BINS = DEGREE_EXACT_BINS + ((64 - DEGREE_EXACT_BITS) << DEGREE_STEP_BITS)
};

/* 35 KiB; it starts zeroed. Histograms of disjoint sets of vertices merge by adding their words,
 * as comm_reduce(comm, histogram->vertices, DEGREE_BINS, MPI_SUM) does. */
typedef struct {
    uint64_t vertices[DEGREE_BINS];
} DegreeHistogram;

static inline size_t degree_bin(uint64_t degree)
{
    if (degree < DEGREE_EXACT_BINS)
        return degree;
    unsigned top = bit_length(degree) - 1;
    size_t step = (degree ^ UINT64_C(1) << top) >> (top - DEGREE_STEP_BITS);
    return DEGREE_EXACT_BINS + ((size_t)(top - DEGREE_EXACT_BITS) << DEGREE_STEP_BITS) + step;
}

static inline void degree_histogram_add(DegreeHistogram *histogram, uint64_t degree)
{
    histogram->vertices[degree_bin(degree)]++;
}

uint64_t degree_bin_least(size_t bin);
uint64_t degree_bin_greatest(size_t bin);

/* From xmin on, the share of degree x is taken to go as x^-exponent. */
typedef struct {
    uint64_t xmin, tail_vertices; /* the latter have a degree of xmin or more */
    double exponent;
    double ks; /* the Kolmogorov-Smirnov statistic: the widest gap between the distributions */
} PowerLaw;

/* The exponent is at most 3.5. The tail must span a factor of ten, and hold a hundredth of the
 * vertices that have an edge. If there is no such tail, ks is 1 and the rest is 0. */
PowerLaw power_law_fit(const DegreeHistogram *histogram);

static inline bool power_law_holds(PowerLaw fit, double ks_threshold)
{
    return fit.ks < ks_threshold;
}

#endif
