/* Cuts the order of records into ranges, and finds the range of a record in a few instructions.
 *
 * Splitters are whole pairs, so the records of one key can be spread over several ranges.
 * Range i holds the records from splitter i - 1 up to, but without, splitter i.
 */
#ifndef SKERRY_SORT_SPLITTERS_H
#define SKERRY_SORT_SPLITTERS_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"

/* Copies to `splitters` the `ranges` - 1 items that cut a sorted sample into even ranges. They may
 * repeat. They may overwrite the front of the sample, if that has at least `ranges` items. */
void splitters_at_quantiles(const void *sorted, size_t count, size_t item_bytes, size_t ranges,
                            void *splitters);

/* A splitter at most `slack` places from sorted[at]. If it can, it parts no key's records, and has
 * as many low zero bits as possible, which makes it cheap to classify by. */
Pair splitter_near(const Pair *sorted, size_t count, size_t at, size_t slack);

/* Picks up to `ranges` - 1 distinct splitters from a sorted sample, and returns how many. A pair
 * that is frequent enough to be picked twice gets a range to itself, which needs no sorting. */
size_t splitters_pick(const Pair *sorted, size_t count, size_t ranges, Pair *splitters);

/* How many of the sorted pairs are not greater than `pair`. */
static inline size_t count_not_above(const Pair *sorted, size_t count, Pair pair)
{
    size_t below = 0;
    while (count > 0) {
        size_t half = count / 2;
        bool passed = !pair_less(pair, sorted[below + half]);
        below += passed ? count - half : 0;
        count = half;
    }
    return below;
}

/* A table over the leading bits of the key. Most of its cells have no splitter inside, and answer
 * at once; in the others a binary search goes on. */
typedef struct {
    Pair *splitters;
    uint32_t *cells; /* twice the splitters up to a cell's start, plus one if more lie in it */
    uint64_t least_key, last_cell;
    unsigned shift;
} Classifier;

/* Copies the splitters, which must be sorted. */
skerry_status classifier_open(Classifier *classifier, Budget *budget, const Pair *splitters,
                              size_t count);
void classifier_free(Classifier *classifier, Budget *budget);

static inline size_t classifier_cell(const Classifier *classifier, uint64_t key)
{
    uint64_t offset = max_u64(key, classifier->least_key) - classifier->least_key;
    return min_u64(offset >> classifier->shift, classifier->last_cell);
}

static inline size_t classify(const Classifier *classifier, Pair pair)
{
    // NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): it loses count of branch-free copies
    const uint32_t *cell = &classifier->cells[classifier_cell(classifier, pair.key)];
    size_t before = cell[0] / 2;
    if (__builtin_expect(cell[0] % 2, 0))
        return before + count_not_above(classifier->splitters + before, cell[1] / 2 - before, pair);
    return before;
}

#endif
