/* The parallel external sort of keys, with so little memory that runs are merged more than once. */
#include "ranks.h"

#include "lib/job/graph.h"
#include "lib/job/job.h"

enum { KEYS = 12000, MOST_BYTES = 1200 };

/* A key is the letter of its site, `prefix_bytes` that all share, and up to `tail_bytes` at random
 * from `letters` values. */
typedef struct {
    size_t sites, prefix_bytes, tail_bytes, letters;
} Family;

typedef struct {
    char text[MOST_BYTES];
} KeyText;

static KeyText key_of(Family family, uint64_t index)
{
    KeyText key = {""};
    uint64_t seed = hash_mix(index % 4 ? index : index / 8 + 1); /* some come twice or more */
    char *at = key.text;
    *at++ = (char)('a' + random_below(&seed, family.sites));
    for (size_t i = 0; i < family.prefix_bytes; i++)
        *at++ = (char)('a' + i % 26);
    for (size_t left = family.tail_bytes - random_below(&seed, family.tail_bytes / 2); left > 0;
         left--)
        *at++ = (char)(UINT8_MAX - random_below(&seed, family.letters));
    return key;
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void add_share(SampledEntries *stream, const KeyText *keys)
{
    for (size_t i = share_start(KEYS, world.rank); i < share_start(KEYS, world.rank + 1); i++) {
        Pair room[MOST_BYTES / sizeof(Pair) + 2];
        size_t length = strlen(keys[i].text);
        memcpy(entry_start(room, i, length, 0)->key, keys[i].text, length);
        assert_ok(sampled_entries_add(stream, room, entry_pairs(length)));
    }
}

static void check_order(Runs *runs, Family family, const KeyText *sorted)
{
    uint64_t values = 0;
    const Entry *entry = NULL;
    for (size_t at = sum_below(runs->count), end = at + runs->count; at < end; at++) {
        assert_ok(runs_next(runs, &entry));
        assert_non_null(entry);
        assert_int_equal(entry->length, strlen(sorted[at].text));
        assert_memory_equal(entry->key, sorted[at].text, entry->length);
        assert_string_equal(key_of(family, entry->value).text, sorted[at].text);
        values += hash_mix(entry->value) - hash_mix(at);
    }
    assert_ok(runs_next(runs, &entry));
    assert_null(entry);
    assert_int_equal(sum_over_ranks(runs->count), KEYS);
    assert_int_equal(sum_over_ranks(values), 0);
}

/* Returns this rank's count. */
static uint64_t check_sort(Family family, uint64_t buffer_bytes)
{
    KeyText *keys = must_allocate(KEYS, sizeof *keys);
    for (size_t i = 0; i < KEYS; i++)
        keys[i] = key_of(family, i);
    skerry_options options = small_options(SKERRY_ALGORITHM_SV);
    options.buffer_bytes = buffer_bytes;
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    assert_ok(job_divide_for_naming(job));
    SampledEntries stream;
    Runs runs = {0};
    assert_ok(sampled_entries_open(&stream, &job->work));
    add_share(&stream, keys);
    assert_ok(sampled_entries_sort(&stream, &job->work, &runs));
    qsort(keys, KEYS, sizeof *keys, compare_texts);
    check_order(&runs, family, keys);
    uint64_t count = runs.count;
    runs_free(&runs);
    skerry_destroy(job);
    free(keys);
    return count;
}

TEST(keys_come_back_in_order_wherever_they_differ)
{
    for (size_t prefix_bytes = 0; prefix_bytes < 26; prefix_bytes++) {
        Family family = {1 + prefix_bytes % 3, prefix_bytes, 4 + prefix_bytes * 7 % 40,
                         prefix_bytes % 4 == 3 ? 255 : 2 + prefix_bytes % 4 * 4};
        check_sort(family, prefix_bytes % 5 ? SKERRY_MIN_BUFFER_BYTES : 512 * KIB);
    }
}

TEST(keys_that_share_long_prefixes_spread_evenly)
{
    static const Family families[] = {
        {1, 60, 16, 16}, {1, 126, 16, 10}, {1, 300, 16, 16}, {2, 200, 16, 16}, {5, 1000, 8, 255}};
    for (size_t i = 0; i < COUNT(families); i++)
        assert_in_range(check_sort(families[i], 16 * MIB) * (uint64_t)world.ranks, KEYS * 8 / 10,
                        KEYS * 12 / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_come_back_in_order_wherever_they_differ),
        cmocka_unit_test(keys_that_share_long_prefixes_spread_evenly)};
    return run_on_ranks(tests, COUNT(tests));
}
