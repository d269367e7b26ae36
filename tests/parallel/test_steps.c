/* The record of steps: its sums over ranks and merged rows, and its bound. */
#include "ranks.h"

#include "lib/job/job.h"

static StepFigures figures_of(uint64_t step, uint64_t steps, int rank)
{
    bool has_giant = step % (uint64_t)world.ranks == (uint64_t)rank && step % 5 == 0;
    return (StepFigures){.live_tuples = steps - step,
                         .tuples = step + (uint64_t)rank,
                         .completed_partitions = step % 3,
                         .largest_partition = has_giant ? step + 2 : 1};
}

static void check_row(const StepStatistics *found, size_t row, uint64_t first, uint64_t steps)
{
    uint64_t end = first + found->figures[STEP_MERGED][row];
    uint64_t completed = 0;
    for (int rank = 0; rank < world.ranks; rank++) {
        uint64_t load = 0;
        for (uint64_t step = first; step < end; step++) {
            load += figures_of(step, steps, rank).tuples;
            completed += figures_of(step, steps, rank).completed_partitions;
        }
        assert_int_equal(found->loads[row * (size_t)world.ranks + (size_t)rank], load);
    }
    assert_int_equal(found->figures[STEP_LIVE_TUPLES][row],
                     (steps - first) * (uint64_t)world.ranks);
    assert_int_equal(found->figures[STEP_COMPLETED_PARTITIONS][row], completed);
    assert_int_equal(found->figures[STEP_LARGEST_PARTITION][row], (end - 1) / 5 * 5 + 2);
}

static void check_record(uint64_t steps, uint64_t rows)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    skerry_job *job = NULL;
    Statistics statistics;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    for (uint64_t step = 0; step < steps; step++)
        assert_ok(
            recorder_add_step(&job->recorder, &job->work, figures_of(step, steps, world.rank)));
    assert_ok(recorder_gather(&job->recorder, &job->work, &statistics));
    assert_int_equal(statistics.steps.rows, rows);
    uint64_t first = 0;
    for (size_t row = 0; row < rows; first += statistics.steps.figures[STEP_MERGED][row++])
        check_row(&statistics.steps, row, first, steps);
    assert_int_equal(first, steps);
    statistics_free(&statistics, &job->budget);
    skerry_destroy(job);
}

TEST(rows_add_up_however_many_steps_they_stand_for)
{
    check_record(0, 0);
    check_record(1024, 1024);
    check_record(1025, 513);
    check_record(20001, 626);
}

TEST(statistics_of_thousands_of_steps_and_ranks_fit_the_allowance)
{
    for (int ranks = 1; ranks <= 1 << 16; ranks *= 4) {
        Budget budget = {&(Error){0}, .limit_bytes = plan_allowance(ranks) - SKERRY_CALLER_BYTES};
        Steps steps = {0};
        Statistics statistics;
        for (int step = 0; step < 8192; step++)
            assert_ok(steps_add(&steps, &budget, (StepFigures){.tuples = 1}));
        steps_fit(&steps, ranks);
        assert_true(steps_rows(&steps) >= 16);
        assert_int_equal(steps.rows[0].tuples * steps_rows(&steps), 8192);
        assert_ok(statistics_open(&statistics, &budget, 0, steps_rows(&steps), (uint64_t)ranks));
        statistics_free(&statistics, &budget);
        steps_free(&steps, &budget);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_add_up_however_many_steps_they_stand_for),
        cmocka_unit_test(statistics_of_thousands_of_steps_and_ranks_fit_the_allowance)};
    return run_on_ranks(tests, COUNT(tests));
}
