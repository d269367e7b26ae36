/* The parts of the sort that work in one rank's memory. */
#include "keys.h"

#include "lib/sort/pieces.h"
#include "lib/sort/radix.h"
#include "lib/sort/sample.h"
#include "lib/sort/splitters.h"

static void check_radix(KeyKind kind, size_t count, size_t width)
{
    Pair *records = draw_records(kind, count, width, count);
    Pair *wanted = draw_records(kind, count, width, count);
    Pair *spare = must_allocate(count * width, sizeof(Pair));
    qsort(wanted, count, width * sizeof(Pair), compare_pairs);
    radix_sort(records, spare, count, width);
    assert_memory_equal(records, wanted, count * width * sizeof(Pair));
    free(spare);
    free(wanted);
    free(records);
}

TEST(radix_sort_agrees_with_qsort)
{
    const size_t counts[] = {0, 1, 2, 24, 25, 26, 27, 100, 1023, 2047, 2048, 2049, 5000, 70001};
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++)
        for (size_t i = 0; i < COUNT(counts); i++)
            for (size_t width = 1; width <= MAX_WIDTH; width++)
                check_radix(kind, counts[i], width);
}

TEST(radix_sort_needs_little_spare_room)
{
    enum { PAIRS = 6000, SPARE_PAIRS = 100 };
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++) {
        Pair *pairs = draw_records(kind, PAIRS, 1, 1);
        Pair *wanted = draw_records(kind, PAIRS, 1, 1);
        Pair spare[SPARE_PAIRS];
        qsort(wanted, PAIRS, sizeof(Pair), compare_pairs);
        radix_sort_tight(pairs, PAIRS, spare, SPARE_PAIRS);
        assert_memory_equal(pairs, wanted, PAIRS * sizeof(Pair));
        free(wanted);
        free(pairs);
    }
}

/* Returns whether they came in pieces. If not, they must all be there for another sort. */
static bool check_pieces(KeyKind kind, size_t count)
{
    size_t capacity = count + pieces_room(count);
    Pair *wanted = draw_records(kind, count, 1, 1);
    Pair *pairs = must_allocate(capacity - 1, sizeof(Pair));
    Pair *spare = must_allocate(count, sizeof(Pair));
    memcpy(pairs, wanted, count * sizeof(Pair));
    radix_sort(wanted, spare, count, 1);
    Pieces pieces;
    bool partitioned = pieces_partition(&pieces, pairs, count, capacity);
    if (!partitioned)
        radix_sort(pairs, spare, count, 1);
    size_t at = 0;
    for (Block block = partitioned ? pieces_next(&pieces) : (Block){pairs, count}; block.count > 0;
         block = pieces_next(&pieces)) {
        assert_true(at + block.count <= count);
        assert_int_equal(memcmp(block.records, wanted + at, block.count * sizeof(Pair)), 0);
        at += block.count;
    }
    assert_int_equal(at, count);
    free(spare);
    free(pairs);
    free(wanted);
    return partitioned;
}

TEST(pieces_come_in_order_or_leave_every_pair)
{
    enum { PAIRS = 140001 };
    assert_in_range(pieces_room(PAIRS), 1, PAIRS / 4);
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++) {
        bool partitioned = check_pieces(kind, PAIRS + (size_t)kind);
        assert_true(partitioned || kind != KEYS_RISING);
        assert_true(!partitioned || kind != KEYS_HUB);
    }
}

static void check_class(const Classifier *classifier, const Pair *splitters, size_t count,
                        Pair pair)
{
    size_t passed = 0;
    while (passed < count && compare_pairs(&splitters[passed], &pair) <= 0)
        passed++;
    assert_int_equal(classify(classifier, pair), passed);
}

static void check_classifier(const Pair *splitters, size_t count, const Pair *probes,
                             size_t probe_count)
{
    Error error;
    Budget budget = roomy_budget(&error);
    Classifier classifier;
    assert_ok(classifier_open(&classifier, &budget, splitters, count));
    for (size_t i = 0; i < probe_count; i++)
        check_class(&classifier, splitters, count, probes[i]);
    for (size_t i = 0; i < count; i++)
        for (uint64_t near = 0; near < 9; near++)
            check_class(&classifier, splitters, count,
                        (Pair){splitters[i].key + near / 3 - 1, splitters[i].value + near % 3 - 1});
    check_class(&classifier, splitters, count, (Pair){0, 0});
    check_class(&classifier, splitters, count, (Pair){UINT64_MAX, UINT64_MAX});
    classifier_free(&classifier, &budget);
    assert_int_equal(budget.used_bytes, 0);
}

enum { SAMPLE_PAIRS = 4000, MOST_RANGES = 300 };

static Pair *sorted_sample(KeyKind kind)
{
    Pair *sample = draw_records(kind, SAMPLE_PAIRS, 1, 2);
    qsort(sample, SAMPLE_PAIRS, sizeof(Pair), compare_pairs);
    return sample;
}

TEST(classifier_agrees_with_a_linear_search)
{
    const size_t ranges[] = {1, 2, 3, 17, MOST_RANGES};
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++) {
        Pair *sample = sorted_sample(kind);
        for (size_t i = 0; i < COUNT(ranges); i++) {
            Pair splitters[MOST_RANGES];
            size_t count = splitters_pick(sample, SAMPLE_PAIRS, ranges[i], splitters);
            for (size_t j = 1; j < count; j++)
                assert_true(compare_pairs(&splitters[j - 1], &splitters[j]) < 0);
            check_classifier(splitters, count, sample, SAMPLE_PAIRS);
            /* The splitters of ranks may repeat. */
            for (size_t j = 0; j < ranges[i]; j++)
                splitters[j] = sample[j * SAMPLE_PAIRS / ranges[i]];
            check_classifier(splitters, ranges[i], sample, SAMPLE_PAIRS);
        }
        free(sample);
    }
}

TEST(splitters_cut_even_ranges_through_a_hub)
{
    enum { RANGES = 20 };
    Pair *sample = sorted_sample(KEYS_HUB);
    Pair splitters[RANGES];
    size_t sizes[RANGES] = {0};
    assert_int_equal(splitters_pick(sample, SAMPLE_PAIRS, RANGES, splitters), RANGES - 1);
    for (size_t i = 0; i < SAMPLE_PAIRS; i++)
        sizes[count_not_above(splitters, RANGES - 1, sample[i])]++;
    for (size_t i = 0; i < RANGES; i++)
        assert_in_range(sizes[i], 150, 250);
    free(sample);
}

TEST(sample_covers_the_whole_stream_evenly)
{
    enum { RECORDS = 100000, CAPACITY = 512 };
    Error error;
    Budget budget = roomy_budget(&error);
    Sample sample;
    assert_ok(sample_open(&sample, &budget, CAPACITY));
    Pair *records = draw_records(KEYS_RISING, RECORDS, 1, 3);
    for (size_t at = 0; at < RECORDS; at += 125)
        sample_offer(&sample, records + at, 125, 1);
    assert_int_equal(sample.seen, RECORDS);
    assert_in_range(sample.count, CAPACITY / 2, CAPACITY);
    for (size_t i = 0; i < sample.count; i++)
        assert_int_equal(sample.pairs[i].key / sample.stride, i);
    free(records);
    sample_free(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(radix_sort_agrees_with_qsort),
                                       cmocka_unit_test(radix_sort_needs_little_spare_room),
                                       cmocka_unit_test(pieces_come_in_order_or_leave_every_pair),
                                       cmocka_unit_test(classifier_agrees_with_a_linear_search),
                                       cmocka_unit_test(splitters_cut_even_ranges_through_a_hub),
                                       cmocka_unit_test(sample_covers_the_whole_stream_evenly)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
