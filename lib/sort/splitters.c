#include "lib/sort/splitters.h"

#include <assert.h>
#include <string.h>

enum {
    /* A bucket's splitter may move by an eighth of a bucket, and then all but always starts one of
     * the sixteen cells that a bucket gets. */
    SLACK_DIVISOR = 8,
    CELLS_PER_SPLITTER_BITS = 4,
    CELL_BITS = 16
};

void splitters_at_quantiles(const void *sorted, size_t count, size_t item_bytes, size_t ranges,
                            void *splitters)
{
    assert(ranges <= 1 || count >= (splitters == sorted ? ranges : 1));
    for (size_t range = 1; range < ranges; range++)
        memmove((char *)splitters + (range - 1) * item_bytes,
                (const char *)sorted + scale_u64(count, range, ranges) * item_bytes, item_bytes);
}

Pair splitter_near(const Pair *sorted, size_t count, size_t at, size_t slack)
{
    uint64_t low = sorted[at - min_u64(slack, at)].key;
    uint64_t high = sorted[min_u64(at + slack, count - 1)].key;
    if (low == high)
        return sorted[at];
    unsigned zeros = bit_length(low ^ high) - 1;
    return (Pair){high >> zeros << zeros, 0};
}

size_t splitters_pick(const Pair *sorted, size_t count, size_t ranges, Pair *splitters)
{
    size_t picked = 0;
    for (size_t range = 1; range < ranges && count > 0; range++) {
        Pair pair = splitter_near(sorted, count, scale_u64(count, range, ranges),
                                  count / ranges / SLACK_DIVISOR);
        Pair previous = picked ? splitters[picked - 1] : sorted[0];
        Wide successor = pair_order(pair) + 1;
        if (pair_less(previous, pair))
            splitters[picked++] = pair;
        else if (pair_equal(previous, pair) && successor != 0)
            splitters[picked++] = (Pair){(uint64_t)(successor >> 64), (uint64_t)successor};
    }
    return picked;
}

skerry_status classifier_open(Classifier *classifier, Budget *budget, const Pair *splitters,
                              size_t count)
{
    for (size_t i = 1; i < count; i++)
        assert(!pair_less(splitters[i], splitters[i - 1]));
    *classifier = (Classifier){0};
    if (count > 0) {
        /* The first and the last cell lie outside the splitters, where the keys allow. */
        uint64_t least = splitters[0].key;
        uint64_t greatest = splitters[count - 1].key;
        unsigned bits = (unsigned)min_u64(bit_length(count) + CELLS_PER_SPLITTER_BITS, CELL_BITS);
        classifier->shift = shift_to_fit(greatest - least, bits);
        classifier->least_key = (max_u64(least >> classifier->shift, 1) - 1) << classifier->shift;
        classifier->last_cell = ((greatest - classifier->least_key) >> classifier->shift) + 1;
    }
    TRY_ALLOC(budget, classifier->splitters, count);
    TRY_ALLOC(budget, classifier->cells, classifier->last_cell + 2);
    memcpy(classifier->splitters, splitters, count * sizeof(Pair));
    size_t passed = 0;
    for (size_t cell = 0; cell <= classifier->last_cell + 1; cell++) {
        Pair start = {classifier->least_key + (cell << classifier->shift), 0};
        while (passed < count && pair_equal(splitters[passed], start))
            passed++;
        size_t before = passed;
        while (passed < count && classifier_cell(classifier, splitters[passed].key) == cell)
            passed++;
        classifier->cells[cell] = (uint32_t)(2 * before + (passed > before));
    }
    return SKERRY_OK;
}

void classifier_free(Classifier *classifier, Budget *budget)
{
    budget_free(budget, classifier->cells);
    budget_free(budget, classifier->splitters);
    *classifier = (Classifier){0};
}
