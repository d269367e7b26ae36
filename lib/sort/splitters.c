#include "sort/splitters.h"

#include <string.h>

enum {
    CELLS_PER_SPLITTER_BITS = 6, /* a few records in a hundred then take the slow branch */
    CELL_BITS = 14               /* but the table stays within 64 KiB */
};

size_t splitters_pick(const Pair *sorted, size_t count, size_t ranges, Pair *splitters)
{
    size_t picked = 0;
    for (size_t range = 1; range < ranges && count > 0; range++) {
        Pair pair = sorted[scale_u64(count, range, ranges)];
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
    *classifier = (Classifier){0};
    if (count > 0) {
        /* The first and the last cell lie outside the splitters, where the keys allow. */
        uint64_t least = splitters[0].key;
        uint64_t greatest = splitters[count - 1].key;
        unsigned bits = (unsigned)min_u64(bit_length(count) + CELLS_PER_SPLITTER_BITS, CELL_BITS);
        classifier->shift = shift_to_fit(greatest - least, bits);
        classifier->least_key = least - min_u64(least, UINT64_C(1) << classifier->shift);
        classifier->last_cell = ((greatest - classifier->least_key) >> classifier->shift) + 1;
    }
    TRY_ALLOC(budget, classifier->splitters, count);
    TRY_ALLOC(budget, classifier->cells, classifier->last_cell + 2);
    memcpy(classifier->splitters, splitters, count * sizeof(Pair));
    size_t passed = 0;
    for (size_t cell = 0; cell <= classifier->last_cell + 1; cell++) {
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
