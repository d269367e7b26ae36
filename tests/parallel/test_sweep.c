/* The first pass of SV in stages: what it saves, whom it spares, and how it resumes. */
#include <math.h>

#include "batch_jobs.h"
#include "graphs.h"
#include "lib/job/batch.h"
#include "lib/job/job.h"
#include "lib/sort/global_sample.h"
#include "oracle.h"

typedef struct {
    uint64_t first_tuples, second_tuples;
    double unevenness;   /* of this rank in the first iteration */
    size_t sample_pairs; /* from which a sort draws its splitters */
} Figures;

static void check_rows(skerry_job *job, const Answer *answer)
{
    const skerry_summary *summary = skerry_get_summary(job);
    assert_int_equal(summary->vertices, answer->vertex_count);
    assert_int_equal(summary->components, answer->component_count);
    size_t count = summary->rank_vertices;
    const Pair *wanted = answer->rows + sum_below(count);
    uint64_t *columns = must_allocate(2 * count, sizeof *columns);
    assert_ok(skerry_read_labels(job, columns, columns + count, count, &(size_t){0}));
    for (size_t i = 0; i < count; i++)
        assert_true(pair_equal((Pair){columns[i], columns[count + i]}, wanted[i]));
    free(columns);
}

/* Frees the edges. */
static Figures check_graph(Pair *edges, size_t count, uint64_t buffer_bytes)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    options.buffer_bytes = buffer_bytes;
    skerry_job *job = NULL;
    size_t start = share_start(count, world.rank);
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    assert_ok(skerry_add_edges(job, &edges[start].key, share_start(count, world.rank + 1) - start));
    assert_ok(skerry_run(job));
    Answer answer = oracle_solve(edges, count);
    check_rows(job, &answer);

    const skerry_iteration *first = skerry_get_iteration(job, 0);
    const skerry_iteration *second = skerry_get_iteration(job, 1);
    Figures figures = {.sample_pairs = global_sample_capacity(&job->work)};
    if (first) {
        figures.first_tuples = first->live_tuples;
        figures.second_tuples = second ? second->live_tuples : 0;
        figures.unevenness = (double)first->rank_tuples * world.ranks / (double)first->live_tuples;
    }
    skerry_destroy(job);
    oracle_free(&answer);
    free(edges);
    return figures;
}

static Figures check_shape(Shape shape, IdKind ids, size_t count, uint64_t buffer_bytes)
{
    count *= (size_t)world.ranks;
    return check_graph(make_graph(shape, ids, count, count), count, buffer_bytes);
}

TEST(one_iteration_leaves_little_of_a_path)
{
    Figures figures = check_shape(RANDOM_PATH, IDS_SCATTERED, 60000, 512 * KIB);
    /* The fewest stages, 8, leave ln 8 / 8 of a path, and a plain pass 2/3 of that: a sixth. */
    assert_in_range(figures.second_tuples, 1, figures.first_tuples / 6);
    assert_true(fabs(figures.unevenness - 1) < 0.02);
}

/* A bucket fits the index with the larger buffer, barely with the middle one, and must be sorted
 * with the least. */
TEST(every_shape_is_labelled_however_a_bucket_fits)
{
    const Shape shapes[] = {MATCHING, LOOPS, SPARSE, DENSE, TREE, RANDOM_PATH};
    const uint64_t buffers[] = {64 * KIB, 160 * KIB, 512 * KIB};
    uint64_t seed = test_setting("SKERRY_TEST_SEED", 1);
    for (size_t i = 0; i < COUNT(shapes); i++)
        for (size_t j = 0; j < COUNT(buffers); j++)
            check_shape(shapes[i], j == 1 ? IDS_EXTREME : IDS_SCATTERED,
                        24000 + random_below(&seed, 16000), buffers[j]);
}

/* Most vertices of the last stages are roots, far more than the index expects. */
TEST(roots_may_outgrow_the_index)
{
    for (size_t count = 8000; count < 16000; count += 2000)
        check_shape(MATCHING, IDS_SCATTERED, count, 64 * KIB);
}

TEST(a_hub_among_paths_leaves_the_ranks_even)
{
    size_t count = 60000 * (size_t)world.ranks;
    Pair *edges = make_graph(MATCHING, IDS_SCATTERED, count, 1);
    for (size_t i = 0; i < count; i += 5)
        edges[i].key = 7;
    Figures figures = check_graph(edges, count, 512 * KIB);
    assert_true(figures.first_tuples > count);
    /* A share cut from a sample of n has a relative standard error of sqrt((ranks - 1) / n). */
    double standard_error = sqrt((world.ranks - 1) / (double)figures.sample_pairs);
    assert_true(fabs(figures.unevenness - 1) <= 3 * standard_error);
}

/* The job starts with many stages, and goes on with fewer pages than that. */
TEST(a_sweep_resumes_with_less_memory)
{
    const BatchJob batch = {{"numbers"}, .output = "out.h5"};
    const uint64_t buffers[] = {512 * KIB, 512 * KIB, 64 * KIB, 200 * KIB, 64 * KIB};
    batch_inputs_write(8000);
    uint64_t expected = batch_expected(&batch);
    uint64_t seed = test_setting("SKERRY_TEST_SEED", 1);
    size_t in_sweep = 0;
    skerry_job *job = NULL;
    do {
        skerry_destroy(job);
        sum_over_ranks(0);
        Attempt attempt = {1 + (int)random_below(&seed, (uint64_t)world.ranks),
                           .buffer_bytes = buffers[in_sweep % COUNT(buffers)],
                           .stop_after = 30 + random_below(&seed, 30)};
        job = batch_attempt(&batch, attempt);
        in_sweep += sum_over_ranks(job && checkpoint_has(job_checkpoints(job), "sweep")) > 0;
    } while (sum_over_ranks(job && skerry_agree(job) == SKERRY_ERROR_CANCELLED));
    assert_true(in_sweep > COUNT(buffers));
    assert_int_equal(batch_collect(&batch, job), expected);
    batch_inputs_remove();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_iteration_leaves_little_of_a_path),
        cmocka_unit_test(every_shape_is_labelled_however_a_bucket_fits),
        cmocka_unit_test(roots_may_outgrow_the_index),
        cmocka_unit_test(a_hub_among_paths_leaves_the_ranks_even),
        cmocka_unit_test(a_sweep_resumes_with_less_memory)};
    return run_on_ranks(tests, COUNT(tests));
}
