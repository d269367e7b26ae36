#include "sort/splitters.h"

#include <string.h>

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
        /* Two to eight cells a splitter: few then hold more than one. */
        uint64_t range = splitters[count - 1].key - splitters[0].key;
        classifier->least_key = splitters[0].key;
        classifier->shift = shift_to_fit(range, bit_length(count) + 2);
        classifier->last_cell = range >> classifier->shift;
    }
    TRY_ALLOC(budget, classifier->splitters, count + 1);
    TRY_ALLOC(budget, classifier->cells, classifier->last_cell + 2);
    memcpy(classifier->splitters, splitters, count * sizeof(Pair));
    for (size_t i = 0; i < count; i++)
        classifier->cells[classifier_cell(classifier, splitters[i].key) + 1]++;
    for (size_t cell = 0; cell <= classifier->last_cell; cell++)
        classifier->cells[cell + 1] += classifier->cells[cell];
    return SKERRY_OK;
}

void classifier_free(Classifier *classifier, Budget *budget)
{
    budget_free(budget, classifier->cells);
    budget_free(budget, classifier->splitters);
    *classifier = (Classifier){0};
}
