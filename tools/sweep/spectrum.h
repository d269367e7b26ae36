/* The histogram of a graph's weights or counts, from which people choose bounds.
 *
 * Counts have a bin each up to 10,000, and then one for each doubling. Weights have 20 to 50 bins
 * of a round width; or of powers of ten if nearly all would share the first, as e-values do. Each
 * bin tells its least and greatest member, so those are bounds that take it whole.
 *
 * Cost: two or three scans of the weights.
 */
#ifndef SKERRY_TOOLS_SWEEP_SPECTRUM_H
#define SKERRY_TOOLS_SWEEP_SPECTRUM_H

#include "formats/file/h5_file.h"

enum { EXACT_COUNTS = 10000, SPECTRUM_BINS = EXACT_COUNTS + 64 };

typedef struct {
    Keeps keeps;
    bool of_vertices; /* and not of edges */
    size_t bins;
    double starts[SPECTRUM_BINS]; /* the first bin also has all below its start */
    uint64_t members[SPECTRUM_BINS];
    uint64_t least[SPECTRUM_BINS], greatest[SPECTRUM_BINS]; /* as words that sort as they do */
} Spectrum;

/* Collective. Of the weights in a job's edge store. */
skerry_status spectrum_of_job(Spectrum *spectrum, skerry_job *job);

/* Of a graph file that keeps some. */
skerry_status spectrum_of_file(Spectrum *spectrum, const StoredFile *file);

void spectrum_print(const Spectrum *spectrum, bool json);

#endif
