/* A random sample of a stream of unknown length, in fixed memory.
 *
 * One record is taken at random from each run of `stride`. When the sample is full, one of each
 * two is dropped and the stride doubles. Records that are not taken are never touched.
 */
#ifndef SKERRY_SORT_SAMPLE_H
#define SKERRY_SORT_SAMPLE_H

#include "lib/store/serialiser.h"

typedef struct {
    Budget *budget;
    Pair *pairs;
    size_t count, capacity;
    uint64_t seen;   /* records offered */
    uint64_t stride; /* records that each pair stands for */
    uint64_t next;   /* position in the stream of the next record to take */
    uint64_t random;
} Sample;

skerry_status sample_open(Sample *sample, Budget *budget, size_t capacity);

skerry_status sample_copy(Sample *copy, const Sample *sample);

/* Accepts a zeroed or already freed sample. */
void sample_free(Sample *sample);

void sample_offer(Sample *sample, const Pair *records, size_t count, size_t width);

/* Offers `copies` of one pair. This builds a key estimate from the pairs of another sample. */
void sample_offer_copies(Sample *sample, Pair pair, uint64_t copies);

/* The sample may be closed, if it is so on all ranks. */
skerry_status sample_serialise(Serialiser *serialiser, Sample *sample, size_t capacity);

#endif
