/* Whichever allocation, write or read fails, from the input through checkpoints to OUT, the job
 * ends on all ranks and leaves no OUT; and when it is resumed, it gives the right one. */
#include <math.h>
#include <unistd.h>

#include "batch_jobs.h"
#include "lib/store/scratch.h"
#include "traps.h"

typedef struct {
    BatchJob job;
    uint64_t head_start; /* the checkpoints that an earlier attempt made */
    uint64_t expected;
} Case;

static skerry_job *attempt_case(const void *setting)
{
    const Case *test = setting;
    Attempt attempt = {.ranks = world.ranks, .stop_after = test->head_start};
    if (test->head_start > 0) {
        Call call = trap_suspend();
        skerry_job *job = batch_attempt(&test->job, attempt);
        assert_int_equal(skerry_agree(job), SKERRY_ERROR_CANCELLED);
        skerry_destroy(job);
        trap_restore(call);
    }
    attempt.stop_after = 0;
    return batch_attempt(&test->job, attempt);
}

static void resume_case(const void *setting, skerry_job *job)
{
    const Case *test = setting;
    if (skerry_agree(job) != SKERRY_OK) {
        Path output;
        snprintf(output.text, sizeof output.text, "%s/%s", world.scratch.path, test->job.output);
        assert_int_not_equal(access(output.text, F_OK), 0);
        skerry_destroy(job);
        job = batch_attempt(&test->job, (Attempt){.ranks = world.ranks, .every_seconds = INFINITY});
    }
    assert_int_equal(batch_collect(&test->job, job), test->expected);
}

static void fail_all_calls(Case test, size_t scale, uint64_t growth)
{
    batch_inputs_write(scale);
    test.expected = batch_expected(&test.job);
    for (Call call = CALL_ALLOCATE; call <= CALL_READ; call++)
        fail_each(call, growth, (Trial){attempt_case, &test, resume_case});
    batch_inputs_remove();
}

TEST(every_call_of_a_small_job_may_fail)
{
    fail_all_calls((Case){.job = {{"few"}, "out.h5", .algorithm = SKERRY_ALGORITHM_SV}}, 30, 0);
}

TEST(job_that_spills_may_fail_as_it_resumes)
{
    fail_all_calls((Case){{{"numbers"}, .output = "out.tsv"}, .head_start = 5}, 400, 20);
}

TEST(job_with_names_may_fail)
{
    fail_all_calls((Case){{{"names.h5", "names"}, .output = "out.h5"}, .head_start = 3}, 200, 30);
}

TEST(job_with_reads_may_fail)
{
    ReadOptions options = {.k = 21, .min_count = 2, .link_mates = true};
    fail_all_calls((Case){{{"reads_1", "reads_2"}, "out.h5", .options = options}, .head_start = 3},
                   400, 15);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_call_of_a_small_job_may_fail),
                                       cmocka_unit_test(job_that_spills_may_fail_as_it_resumes),
                                       cmocka_unit_test(job_with_names_may_fail),
                                       cmocka_unit_test(job_with_reads_may_fail)};
    return run_on_ranks(tests, COUNT(tests));
}
