#include "lib/base/sketch.h"

#include <math.h>

void sketch_reset(Sketch *sketch, uint64_t count)
{
    *sketch = (Sketch){.one_in = max_u64(divide_up(count, SKETCH_BITS / 2), 1)};
}

static inline void add_word(uint64_t *bits, uint64_t range, uint64_t word)
{
    uint64_t bit = hash_reduce(hash_mix(word), range);
    if (bit < SKETCH_BITS)
        bits[bit / 64] |= UINT64_C(1) << bit % 64;
}

void sketch_add(Sketch *sketch, const Pair *pairs, size_t count, unsigned shift)
{
    uint64_t range = sketch->one_in * SKETCH_BITS;
    for (size_t i = 0; i < count; i++) {
        add_word(sketch->bits, range, pairs[i].key >> shift);
        add_word(sketch->bits, range, pairs[i].value >> shift);
    }
}

uint64_t sketch_count(const Sketch *sketch)
{
    uint64_t clear = 0;
    for (size_t i = 0; i < SKETCH_WORDS; i++)
        clear += (uint64_t)__builtin_popcountll(~sketch->bits[i]);
    double sampled = SKETCH_BITS * log(SKETCH_BITS / (double)max_u64(clear, 1));
    return (uint64_t)(sampled * (double)sketch->one_in);
}
