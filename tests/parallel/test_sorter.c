/* The parallel external samplesort, with the least memory that it ever gets. */
#include "keys.h"
#include "ranks.h"

#include "lib/job/job.h"
#include "lib/sort/sorter.h"

enum { RECORDS = 30000 };

typedef struct {
    Pair *records; /* of all ranks */
    size_t width, at;
    Sorter sorter;
} Sort;

static skerry_job *open_job(void)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    job->work.area_bytes = 32 * KIB;
    job->work.max_buckets = 8;
    return job;
}

static skerry_status push_share(void *state)
{
    Sort *sort = state;
    size_t start = share_start(RECORDS, world.rank);
    return sorter_push(&sort->sorter, sort->records + start * sort->width,
                       share_start(RECORDS, world.rank + 1) - start);
}

static skerry_status compare_block(void *state, const Pair *records, size_t count)
{
    Sort *sort = state;
    assert_true(sort->at + count <= RECORDS);
    assert_memory_equal(records, sort->records + sort->at * sort->width,
                        count * sort->width * sizeof(Pair));
    sort->at += count;
    return SKERRY_OK;
}

static void fill(Sort *sort, Workspace *work, SortOptions options, const Pair *estimated)
{
    Sample estimate;
    assert_ok(sample_open(&estimate, work->budget, work->sample_pairs));
    size_t start = share_start(RECORDS, world.rank);
    if (estimated)
        sample_offer(&estimate, estimated + start * sort->width,
                     share_start(RECORDS, world.rank + 1) - start, sort->width);
    assert_ok(sorter_open(&sort->sorter, work, options, &estimate));
    assert_ok(sorters_fill(&sort->sorter, NULL, push_share, sort));
}

/* What lies outside this rank of the group of its record `own`, looking one way. */
static void check_boundary(const Sort *sort, Group found, size_t own, size_t step)
{
    uint64_t key = sort->records[own * sort->width].key;
    Group wanted = {.key = key};
    for (size_t at = own + step; at < RECORDS && sort->records[at * sort->width].key == key;
         at += step)
        group_absorb(&wanted, group_of(key, sort->records[at * sort->width].value));
    assert_int_equal(group_has(found, key), wanted.count > 0);
    if (wanted.count > 0)
        assert_memory_equal(&found, &wanted, sizeof found);
}

/* Returns this rank's count. */
static uint64_t check_sort(KeyKind kind, size_t width, bool estimated)
{
    skerry_job *job = open_job();
    Sort sort = {.records = draw_records(kind, RECORDS, width, kind), .width = width};
    fill(&sort, &job->work, (SortOptions){.width = width}, estimated ? sort.records : NULL);
    qsort(sort.records, RECORDS, width * sizeof(Pair), compare_pairs);

    uint64_t count = sort.sorter.count;
    size_t start = sort.at = sum_below(count);
    assert_int_equal(sort.sorter.total, RECORDS);
    if (count > 0) {
        check_boundary(&sort, sort.sorter.boundary.before, start, SIZE_MAX);
        check_boundary(&sort, sort.sorter.boundary.after, start + count - 1, 1);
    }
    assert_ok(sorter_drain(&sort.sorter, compare_block, &sort));
    assert_int_equal(sort.at, start + count);
    sorter_free(&sort.sorter);
    skerry_destroy(job);
    free(sort.records);
    return count;
}

TEST(records_come_back_in_order_with_their_boundaries)
{
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++)
        assert_int_equal(sum_over_ranks(check_sort(kind, 1 + kind % 2, true)), RECORDS);
}

TEST(ranks_end_even_without_an_estimate_and_with_a_hub)
{
    const KeyKind kinds[] = {KEYS_HUB, KEYS_RISING, KEYS_SKEWED};
    for (size_t i = 0; i < COUNT(kinds); i++)
        assert_true(check_sort(kinds[i], 1, false) * (uint64_t)world.ranks < RECORDS * 12 / 10);
}

TEST(a_frequent_pair_is_dropped_before_it_is_sent)
{
    skerry_job *job = open_job();
    Sort sort = {.records = draw_records(KEYS_ALIKE, RECORDS, 1, 0), .width = 1};
    fill(&sort, &job->work, (SortOptions){.width = 1, .drop_repeats = true}, sort.records);
    assert_int_equal(sort.sorter.total, world.ranks);
    sorter_free(&sort.sorter);
    skerry_destroy(job);
    free(sort.records);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records_come_back_in_order_with_their_boundaries),
        cmocka_unit_test(ranks_end_even_without_an_estimate_and_with_a_hub),
        cmocka_unit_test(a_frequent_pair_is_dropped_before_it_is_sent)};
    return run_on_ranks(tests, COUNT(tests));
}
