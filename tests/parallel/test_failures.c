/* Wherever one rank fails, all ranks end with its status and message, and leave nothing behind. */
#include "graphs.h"
#include "traps.h"

enum { EDGES = 6000, BATCH_ROWS = 512 };

/* It checks no status on the way, as the header allows. */
static skerry_job *run_edges(skerry_options options, Pair *edges, size_t count)
{
    size_t start = share_start(count, world.rank);
    skerry_job *job = NULL;
    skerry_create(MPI_COMM_WORLD, &options, &job);
    skerry_add_edges(job, &edges[start].key, share_start(count, world.rank + 1) - start);
    skerry_run(job);
    uint64_t rows[2][BATCH_ROWS];
    for (size_t got = BATCH_ROWS; got == BATCH_ROWS;)
        skerry_read_labels(job, rows[0], rows[1], BATCH_ROWS, &got);
    free(edges);
    return job;
}

static skerry_job *run_job(skerry_options options, size_t count)
{
    return run_edges(options, make_graph(SPARSE, IDS_SCATTERED, count, 1), count);
}

static skerry_job *run_algorithm(const void *setting)
{
    skerry_algorithm algorithm = *(const skerry_algorithm *)setting;
    return run_job(small_options(algorithm),
                   algorithm == SKERRY_ALGORITHM_AUTO ? EDGES : EDGES / 8);
}

static void fail_both_engines(Call call, uint64_t growth)
{
    fail_each(call, growth,
              (Trial){run_algorithm, .setting = &(skerry_algorithm){SKERRY_ALGORITHM_AUTO}});
    fail_each(call, max_u64(2 * growth, 5),
              (Trial){run_algorithm, .setting = &(skerry_algorithm){SKERRY_ALGORITHM_SV_BALANCED}});
}

TEST(failed_allocation_ends_the_job)
{
    fail_both_engines(CALL_ALLOCATE, 0);
}

/* The first graph fits the array, and the second only once SV has shrunk it. */
static skerry_job *run_in_array(const void *algorithm)
{
    return run_job(small_options(*(const skerry_algorithm *)algorithm), EDGES / 16);
}

static skerry_job *run_shrinking_first(const void *algorithm)
{
    return run_job(small_options(*(const skerry_algorithm *)algorithm), EDGES / 3);
}

TEST(failures_end_the_algorithms_with_an_array)
{
    for (skerry_algorithm each = SKERRY_ALGORITHM_BFS_SV; skerry_algorithm_name(each); each++)
        fail_each(CALL_ALLOCATE, each == SKERRY_ALGORITHM_UNION_FIND ? 0 : 20,
                  (Trial){run_in_array, .setting = &each});
    for (Call call = CALL_ALLOCATE; call <= CALL_READ; call++)
        fail_each(call, 20,
                  (Trial){run_shrinking_first,
                          .setting = &(skerry_algorithm){SKERRY_ALGORITHM_LOCAL_GLOBAL}});
}

static skerry_job *run_grid(const void *edges)
{
    size_t count = *(const size_t *)edges;
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    options.buffer_bytes = 256 * KIB;
    return run_edges(options, make_graph(GRID, IDS_SMALL, count, 1), count);
}

/* The first grid fits in memory, and the second takes the pass. */
TEST(failures_end_the_routes_of_dense_ids)
{
    fail_each(CALL_ALLOCATE, 0, (Trial){run_grid, .setting = &(size_t){EDGES}});
    for (Call call = CALL_ALLOCATE; call <= CALL_READ; call++)
        fail_each(call, 20, (Trial){run_grid, .setting = &(size_t){120000}});
}

TEST(full_disk_ends_the_job)
{
    fail_both_engines(CALL_WRITE, 10);
}

TEST(failed_read_ends_the_job)
{
    fail_both_engines(CALL_READ, 10);
}

static bool cancel_in_phase(void *phase, const skerry_progress *progress)
{
    assert_true(progress->fraction >= 0 && progress->fraction <= 1);
    return world.rank < world.ranks - 1 || strcmp(progress->phase, phase) != 0;
}

TEST(one_rank_cancels_for_all)
{
    char *phases[] = {"connecting", "labelling"};
    for (size_t i = 0; i < COUNT(phases); i++) {
        skerry_options options = small_options(SKERRY_ALGORITHM_SV);
        options.progress = cancel_in_phase;
        options.progress_context = phases[i];
        skerry_job *job = run_job(options, EDGES);
        assert_int_equal(skerry_agree(job), SKERRY_ERROR_CANCELLED);
        skerry_destroy(job);
    }
}

static void check_refused(skerry_options options, const char *message)
{
    skerry_job *job = NULL;
    assert_int_not_equal(skerry_create(MPI_COMM_WORLD, &options, &job), SKERRY_OK);
    assert_contains(skerry_message(job), message);
    skerry_destroy(job);
}

TEST(bad_options_on_one_rank_are_refused_on_all)
{
    skerry_options good = small_options(SKERRY_ALGORITHM_SV);
    skerry_options bad[] = {good, good, good, good, good};
    if (world.rank == world.ranks - 1) {
        bad[0].struct_bytes = 0;
        bad[1].buffer_bytes = 1000;
        bad[2].memory_bytes = 10 * MIB;
        bad[3].algorithm = SKERRY_ALGORITHM_AUTO;
        bad[4].scratch_directory = "/dev/null/scratch";
    }
    const char *messages[] = {"SKERRY_OPTIONS_INIT", "at least 64K", "too small",
                              "different algorithms", "cannot use scratch"};
    for (size_t i = 0; i < COUNT(bad); i++)
        check_refused(bad[i], messages[i]);
}

TEST(calls_out_of_order_are_refused)
{
    skerry_job *job = run_job(small_options(SKERRY_ALGORITHM_AUTO), 10);
    assert_int_equal(skerry_add_edges(job, (uint64_t[]){1, 2}, 1), SKERRY_ERROR_ARGUMENT);
    assert_string_equal(skerry_message(job), "skerry_add_edges was called after skerry_run");
    skerry_destroy(job);
}

TEST(jobs_share_scratch_unless_their_keys_are_equal)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_SV);
    options.scratch_key = "first";
    skerry_job *first = run_job(options, EDGES);
    check_refused(options, "another running job");
    options.scratch_key = "second";
    skerry_destroy(run_job(options, EDGES));

    uint64_t rows[2][BATCH_ROWS];
    uint64_t components = 0;
    for (size_t got = BATCH_ROWS; got == BATCH_ROWS; components += got)
        assert_ok(skerry_read_components(first, rows[0], rows[1], BATCH_ROWS, &got));
    assert_int_equal(components, skerry_get_summary(first)->rank_components);
    skerry_destroy(first);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(failed_allocation_ends_the_job),
        cmocka_unit_test(failures_end_the_algorithms_with_an_array),
        cmocka_unit_test(failures_end_the_routes_of_dense_ids),
        cmocka_unit_test(full_disk_ends_the_job),
        cmocka_unit_test(failed_read_ends_the_job),
        cmocka_unit_test(one_rank_cancels_for_all),
        cmocka_unit_test(bad_options_on_one_rank_are_refused_on_all),
        cmocka_unit_test(calls_out_of_order_are_refused),
        cmocka_unit_test(jobs_share_scratch_unless_their_keys_are_equal)};
    return run_on_ranks(tests, COUNT(tests));
}
