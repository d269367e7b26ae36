/* Estimates how many different words it has seen, in 8 KiB.
 *
 * This is linear counting (Whang, Vander-Zanden and Taylor) on the words whose hash falls in a
 * sample. Near the count for which it is made, it is good to about one percent. Sketches that are
 * made alike are united by the OR of their bits.
 */
#ifndef SKERRY_BASE_SKETCH_H
#define SKERRY_BASE_SKETCH_H

#include "lib/base/hash.h"

enum { SKETCH_WORDS = 1024, SKETCH_BITS = 64 * SKETCH_WORDS };

typedef struct {
    uint64_t one_in; /* the words that each sampled one stands for */
    uint64_t bits[SKETCH_WORDS];
} Sketch;

/* Empties the sketch, and makes it for about `count` words. */
void sketch_reset(Sketch *sketch, uint64_t count);

/* Adds both words of each pair, without their lowest `shift` bits. */
void sketch_add(Sketch *sketch, const Pair *pairs, size_t count, unsigned shift);

uint64_t sketch_count(const Sketch *sketch);

#endif
