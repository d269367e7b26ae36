#include "lib/sort/sample.h"

#include <assert.h>
#include <string.h>

#include "lib/base/hash.h"

skerry_status sample_open(Sample *sample, Budget *budget, size_t capacity)
{
    *sample = (Sample){.budget = budget, .capacity = capacity / 2 * 2, .stride = 1};
    TRY_ALLOC(budget, sample->pairs, capacity);
    return SKERRY_OK;
}

skerry_status sample_copy(Sample *copy, const Sample *sample)
{
    *copy = *sample;
    TRY_ALLOC(sample->budget, copy->pairs, sample->capacity);
    memcpy(copy->pairs, sample->pairs, sample->count * sizeof(Pair));
    return SKERRY_OK;
}

void sample_free(Sample *sample)
{
    budget_free(sample->budget, sample->pairs);
    *sample = (Sample){0};
}

static void take(Sample *sample, Pair pair)
{
    assert(sample->count < sample->capacity);
    sample->pairs[sample->count++] = pair;
    if (sample->count == sample->capacity) {
        sample->count /= 2;
        sample->stride *= 2;
        for (size_t i = 0; i < sample->count; i++)
            sample->pairs[i] = sample->pairs[2 * i + hash_reduce(hash_next(&sample->random), 2)];
    }
    sample->next =
        sample->count * sample->stride + hash_reduce(hash_next(&sample->random), sample->stride);
}

void sample_offer(Sample *sample, const Pair *records, size_t count, size_t width)
{
    while (sample->next < sample->seen + count)
        take(sample, records[(sample->next - sample->seen) * width]);
    sample->seen += count;
}

void sample_offer_copies(Sample *sample, Pair pair, uint64_t copies)
{
    sample_offer(sample, &pair, copies, 0);
}

skerry_status sample_serialise(Serialiser *serialiser, Sample *sample, size_t capacity)
{
    bool is_open = serialiser_common_word(serialiser, sample->pairs != NULL);
    if (!is_open)
        sample_free(sample);
    else if (!sample->pairs)
        TRY(sample_open(sample, serialiser->budget, capacity));
    if (!is_open || !serialiser->own)
        return SKERRY_OK;
    uint64_t count = serialiser_own_word(serialiser, sample->count);
    uint64_t stride = serialiser_own_word(serialiser, sample->stride);
    if (!serialiser->loading)
        return serialiser_save_pairs(serialiser, sample->pairs, count);
    if (sample->count == 0 && count > 0)
        sample->stride = stride;
    for (size_t i = 0; i < count; i++) {
        Pair pair;
        serialiser_own(serialiser, &pair, sizeof pair);
        sample_offer_copies(sample, pair, stride);
    }
    return serialiser_status(serialiser);
}
