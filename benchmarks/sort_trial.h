/* What the two sort drivers share: the pairs that go in, and the check of those that come out. */
#ifndef SKERRY_BENCHMARKS_SORT_TRIAL_H
#define SKERRY_BENCHMARKS_SORT_TRIAL_H

#include <inttypes.h>
#include <stdio.h>

static inline uint64_t trial_key(uint64_t index)
{
    uint64_t x = (index + 1) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 31) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 29;
}

/* Spread over all bits, so that no pair compresses, by a product that can be undone. */
static inline uint64_t trial_value(uint64_t index)
{
    return index * UINT64_C(0x9e3779b97f4a7c15);
}

/* The keys are distinct, so the output is right if it has as many pairs as went in, and no errors.
 */
typedef struct {
    uint64_t count, errors, last_key;
} Tally;

static inline void tally_pair(Tally *tally, uint64_t key, uint64_t value, uint64_t pairs)
{
    uint64_t index = value * UINT64_C(0xf1de83e19937733d);
    tally->errors +=
        (uint64_t)(key <= tally->last_key || index >= pairs || key != trial_key(index));
    tally->last_key = key;
    tally->count++;
}

static inline void tally_print(const Tally *tally, uint64_t written_bytes, uint64_t peak_rss_bytes)
{
    printf("{\"pairs\": %" PRIu64 ", \"errors\": %" PRIu64 ", \"spilled_bytes\": %" PRIu64
           ", \"peak_rss_bytes\": %" PRIu64 "}\n",
           tally->count, tally->errors, written_bytes, peak_rss_bytes);
}

#endif
