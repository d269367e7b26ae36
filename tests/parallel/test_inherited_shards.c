/* A job that resumes on more ranks leaves some of them with no inherited shard. When it then
 * resumes on fewer, their empty shards are inherited in turn: from four ranks on, as the first or
 * last of a new owner's. */
#include <math.h>

#include "batch_jobs.h"
#include "formats/file/partial_output.h"
#include "lib/job/batch.h"

enum { SCALE = 200, MOST_ATTEMPTS = 1000 };

static const Attempt TO_THE_END = {.ranks = 2, .every_seconds = INFINITY};

static bool has_stopped(skerry_job *job)
{
    return sum_over_ranks(job && skerry_agree(job) == SKERRY_ERROR_CANCELLED) > 0;
}

static bool is_in(skerry_job *job, const char *section)
{
    return sum_over_ranks(job && checkpoint_has(job_checkpoints(job), section)) > 0;
}

/* The job works on two ranks, and in between takes single steps on more. Some of its stops must
 * fall in `section`. */
static void check_job(BatchJob batch, uint64_t stride, uint64_t buffer_bytes, const char *section)
{
    uint64_t expected = batch_expected(&batch);
    Attempt turns[] = {{2, .stop_after = stride},
                       {4, .stop_after = 1},
                       {2, .stop_after = stride},
                       {5, .stop_after = 1},
                       {3, .stop_after = 1}};
    for (size_t i = 0; i < COUNT(turns); i++)
        turns[i].buffer_bytes = buffer_bytes;
    skerry_job *job = batch_attempt(&batch, turns[0]);
    uint64_t stops = 0;
    uint64_t stops_in_section = 0;
    while (has_stopped(job)) {
        assert_true(++stops < MOST_ATTEMPTS);
        /* OUT is begun anew whenever the ranks change, so there they must stop changing. */
        Attempt attempt =
            is_in(job, PARTIAL_OUTPUT_SECTION) ? TO_THE_END : turns[stops % COUNT(turns)];
        attempt.buffer_bytes = buffer_bytes;
        stops_in_section += is_in(job, section);
        skerry_destroy(job);
        sum_over_ranks(0);
        job = batch_attempt(&batch, attempt);
    }
    assert_true(stops_in_section > COUNT(turns));
    assert_int_equal(batch_collect(&batch, job), expected);
}

TEST(sorted_records_keep_their_places)
{
    batch_inputs_write(SCALE);
    check_job((BatchJob){{"binary"}, "out.h5", "u64", .algorithm = SKERRY_ALGORITHM_SV}, 7, 0,
              "sv");
    check_job((BatchJob){{"hubs"}, "out.tsv", .algorithm = SKERRY_ALGORITHM_SV}, 3, 0, "sv");
}

TEST(names_keep_their_places)
{
    batch_inputs_write(6 * (size_t)SCALE); /* so that they outgrow the memory */
    check_job((BatchJob){{"names"}, .output = "out.h5"}, 7, 0, "job");
}

TEST(steps_keep_their_places)
{
    batch_inputs_write(3 * (size_t)SCALE);
    check_job((BatchJob){{"binary"}, "out.h5", .format = "u64"}, 2, 0, "pass");
    check_job((BatchJob){{"strip"}, "out.h5", .format = "u64"}, 40, 256 * KIB, "pass");
}

static int tear_down(__attribute__((unused)) void **state)
{
    batch_inputs_remove();
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(sorted_records_keep_their_places, tear_down),
        cmocka_unit_test_teardown(steps_keep_their_places, tear_down),
        cmocka_unit_test_teardown(names_keep_their_places, tear_down)};
    return run_on_ranks(tests, COUNT(tests));
}
