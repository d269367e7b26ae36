/* Every algorithm gives the oracle's labels, whatever the graph, the ranks and the buffer.
 *
 * SKERRY_TEST_SEED chooses other graphs, and SKERRY_TEST_ROUNDS more of them.
 */
#include <inttypes.h>

#include "graphs.h"
#include "lib/job/batch.h"
#include "oracle.h"
#include "ranks.h"

enum {
    ALGORITHMS = SKERRY_ALGORITHM_CONTOUR + 1,
    VARIANTS = SKERRY_CONTOUR_1M1M + 1,
    BATCH_ROWS = 700
};

typedef struct {
    skerry_algorithm algorithm;
    Shape shape;
    IdKind ids;
    size_t edges;
    uint64_t buffer_bytes, seed;
    bool from_last_rank; /* which then adds every edge */
} Case;

typedef skerry_status (*ReadRows)(skerry_job *job, uint64_t *first, uint64_t *second,
                                  size_t capacity, size_t *count);

static void check_table(skerry_job *job, ReadRows read_rows, uint64_t own_count, const Pair *wanted,
                        size_t wanted_count)
{
    assert_int_equal(sum_over_ranks(own_count), wanted_count);
    uint64_t at = sum_below(own_count);
    uint64_t end = at + own_count;
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS;) {
        uint64_t first[BATCH_ROWS];
        uint64_t second[BATCH_ROWS];
        assert_ok(read_rows(job, first, second, BATCH_ROWS, &count));
        assert_true(at + count <= end);
        for (size_t i = 0; i < count; i++, at++) {
            assert_int_equal(first[i], wanted[at].key);
            assert_int_equal(second[i], wanted[at].value);
        }
    }
    assert_int_equal(at, end);
}

static void check_answer(skerry_job *job, const Answer *answer)
{
    const skerry_summary *summary = skerry_get_summary(job);
    assert_int_equal(summary->vertices, answer->vertex_count);
    assert_int_equal(summary->components, answer->component_count);
    assert_int_equal(summary->largest, answer->largest);
    check_table(job, skerry_read_labels, summary->rank_vertices, answer->rows,
                answer->vertex_count);
    check_table(job, skerry_read_components, summary->rank_components, answer->components,
                answer->component_count);

    uint64_t completed = 0;
    for (uint64_t i = 0; i < summary->iterations; i++) {
        const skerry_iteration *iteration = skerry_get_iteration(job, i);
        assert_int_equal(sum_over_ranks(iteration->rank_tuples), iteration->live_tuples);
        completed += iteration->completed_partitions;
    }
    if (summary->iterations > 0)
        assert_int_equal(completed, answer->component_count);
}

/* Order 1 takes an iteration for each step of a path, so it gets only short ones. */
static skerry_contour_variant variant_for(Case test)
{
    skerry_contour_variant variant = (skerry_contour_variant)(test.seed % VARIANTS);
    bool is_long = test.shape <= RANDOM_PATH && test.edges > 200;
    return variant == SKERRY_CONTOUR_1 && is_long ? SKERRY_CONTOUR_2 : variant;
}

/* Frees the edges. */
static skerry_summary check_edges(Case test, Pair *edges)
{
    if (world.rank == 0) {
        printf("%s: shape %d, ids %d, %zu edges, buffer %" PRIu64 ", seed %" PRIu64 "\n",
               skerry_algorithm_name(test.algorithm), test.shape, test.ids, test.edges,
               test.buffer_bytes, test.seed);
        fflush(stdout);
    }
    size_t start = share_start(test.edges, world.rank);
    size_t end = share_start(test.edges, world.rank + 1);
    if (test.from_last_rank)
        start = world.rank == world.ranks - 1 ? 0 : end;

    skerry_options options = small_options(test.algorithm);
    options.buffer_bytes = test.buffer_bytes;
    options.contour_variant = variant_for(test);
    skerry_job *job = NULL;
    skerry_create(MPI_COMM_WORLD, &options, &job);
    skerry_add_edges(job, &edges[start].key, end - start);
    skerry_run(job);
    assert_string_equal(skerry_message(job), "");

    Answer answer = oracle_solve(edges, test.edges);
    check_answer(job, &answer);
    assert_ok(skerry_agree(job));
    skerry_summary summary = *skerry_get_summary(job);
    assert_int_equal(summary.edges, test.edges);
    skerry_destroy(job);
    oracle_free(&answer);
    free(edges);
    return summary;
}

static skerry_summary check_case(Case test)
{
    return check_edges(test, make_graph(test.shape, test.ids, test.edges, test.seed));
}

static bool is_paper(skerry_algorithm algorithm)
{
    return algorithm >= SKERRY_ALGORITHM_SV_NAIVE && algorithm <= SKERRY_ALGORITHM_SV_BALANCED;
}

/* On several ranks, which are slow where they outnumber the cores, each algorithm with an array
 * takes only some of the shapes. */
static bool is_turn(skerry_algorithm algorithm, Shape shape, unsigned turns)
{
    return world.ranks == 1 || ((unsigned)shape + algorithm + (unsigned)world.ranks) % turns == 0;
}

TEST(every_shape_is_labelled_out_of_core)
{
    for (skerry_algorithm algorithm = 0; (int)algorithm < ALGORITHMS; algorithm++) {
        for (Shape shape = 0; shape < SHAPE_COUNT; shape++) {
            if (algorithm_uses_array(algorithm) && !is_turn(algorithm, shape, 6))
                continue;
            /* The paper's variants sort ten times as much, and spill sooner. An array holds under
             * a thousand vertices a rank. */
            size_t edges = is_paper(algorithm)               ? 300
                           : algorithm_uses_array(algorithm) ? 1500
                           : algorithm == SKERRY_ALGORITHM_AUTO
                               ? 12000 /* more than a dense union-find holds */
                               : 4000;
            edges *= (size_t)world.ranks;
            IdKind ids =
                shape <= FALLING_PATH ? IDS_SMALL : ((unsigned)shape + algorithm) % ID_KINDS;
            skerry_summary summary = check_case(
                (Case){algorithm, shape, ids, edges, SKERRY_MIN_BUFFER_BYTES, shape, false});
            if (shape <= RANDOM_PATH)
                assert_true(summary.spilled_bytes > 0 && summary.iterations > 0);
            if (shape <= RANDOM_PATH && algorithm >= SKERRY_ALGORITHM_FASTSV)
                assert_in_range(summary.shrinking_iterations, 1, summary.iterations - 2);
        }
    }
}

TEST(every_shape_is_labelled_in_an_array)
{
    for (skerry_algorithm algorithm = 0; (int)algorithm < ALGORITHMS; algorithm++) {
        for (Shape shape = 0; shape < SHAPE_COUNT && algorithm_uses_array(algorithm); shape++) {
            if (!is_turn(algorithm, shape, 2))
                continue;
            IdKind ids = ((unsigned)shape + algorithm + 1) % ID_KINDS;
            skerry_summary summary =
                check_case((Case){algorithm, shape, ids, 2500, MIB, shape + 1U, false});
            assert_int_equal(summary.shrinking_iterations, 0);
        }
    }
}

TEST(ranks_may_outnumber_edges)
{
    for (skerry_algorithm algorithm = 0; (int)algorithm < ALGORITHMS; algorithm++) {
        for (size_t edges = 0; edges < 4; edges++)
            check_case((Case){algorithm, RISING_PATH, IDS_EXTREME, edges, MIB, 0, false});
        check_case((Case){algorithm, LOOPS, IDS_SMALL, 1, MIB, 0, false});
    }
}

TEST(random_jobs_are_labelled)
{
    uint64_t seed = hash_mix(test_setting("SKERRY_TEST_SEED", 1) * 8 + (uint64_t)world.ranks);
    for (uint64_t round = test_setting("SKERRY_TEST_ROUNDS", 36); round > 0; round--) {
        Case test = {.algorithm = (skerry_algorithm)(random_below(&seed, ALGORITHMS))};
        if (round % 3 == 0)
            test.algorithm = (skerry_algorithm)random_below(&seed, 2);
        test.shape = (Shape)random_below(&seed, SHAPE_COUNT);
        test.ids = (IdKind)random_below(&seed, ID_KINDS);
        test.edges = random_below(&seed, is_paper(test.algorithm) ? 2000 : 40000);
        test.edges >>= random_below(&seed, 3) * 3;
        test.buffer_bytes = SKERRY_MIN_BUFFER_BYTES + random_below(&seed, 4 * KIB);
        test.buffer_bytes <<= random_below(&seed, 6);
        test.from_last_rank = random_below(&seed, 4) == 0;
        test.seed = seed;
        check_case(test);
    }
}

/* Each rank sees nearly every vertex, so only their union fits, not their sum. */
TEST(vertices_that_fit_take_one_pass_however_many_the_edges)
{
    skerry_summary summary =
        check_case((Case){SKERRY_ALGORITHM_AUTO, DENSE, IDS_SCATTERED, 40000, 256 * KIB, 1, false});
    assert_int_equal(summary.iterations, 0);
    assert_int_equal(summary.spilled_bytes, 0);
}

/* Dense ids from these on cross 2^32, cross 2^63, and end near 2^64. */
static uint64_t base_for(size_t turn, size_t edges)
{
    const uint64_t bases[] = {0, (UINT64_C(1) << 32) - edges / 2, (UINT64_C(1) << 63) - edges / 2,
                              UINT64_MAX - edges - 20};
    return bases[turn % COUNT(bases)];
}

static Pair *moved_graph(Case test, uint64_t base)
{
    Pair *edges = make_graph(test.shape, IDS_SMALL, test.edges, test.seed);
    for (size_t i = 0; i < test.edges; i++)
        edges[i] = (Pair){base + edges[i].key, base + edges[i].value};
    return edges;
}

static Case default_case(Shape shape, IdKind ids, size_t edges, uint64_t buffer_bytes)
{
    return (Case){SKERRY_ALGORITHM_AUTO, shape, ids, edges, buffer_bytes, edges, false};
}

/* A hashed union-find in this buffer holds 17,000 vertices. */
TEST(dense_ids_take_one_pass_beyond_a_hashed_uf)
{
    const Shape shapes[] = {GRID, TREE, FALLING_PATH, LATE_STARS};
    for (size_t turn = 0; turn < COUNT(shapes); turn++) {
        Case test = default_case(shapes[turn], IDS_SMALL, 50000, 640 * KIB);
        size_t base_turn = turn + (size_t)world.ranks;
        skerry_summary summary = check_edges(test, moved_graph(test, base_for(base_turn, 50000)));
        assert_int_equal(summary.iterations, 0);
        assert_int_equal(summary.spilled_bytes, 0);
    }
}

TEST(dense_ids_in_order_are_contracted_for_the_pass)
{
    const Shape shapes[] = {GRID, RISING_PATH, FALLING_PATH, GRID};
    for (size_t turn = 0; turn < COUNT(shapes); turn++) {
        Case test = default_case(shapes[turn], IDS_SMALL, 120000 + turn, 256 * KIB);
        test.from_last_rank = turn == 3;
        Pair *edges = moved_graph(test, base_for(turn + (size_t)world.ranks, test.edges));
        edges[test.edges - 1].value = edges[0].key; /* a ring */
        skerry_summary summary = check_edges(test, edges);
        assert_int_equal(summary.iterations, 1);
    }
}

TEST(ids_may_turn_from_dense_to_scattered_and_back)
{
    for (size_t edges = 4000; edges < 200000; edges *= 3) {
        Case test = default_case(GRID, IDS_SMALL, edges, 512 * KIB);
        Pair *graph = moved_graph(test, base_for(edges / 1000, edges));
        for (size_t i = edges / 3; i < edges / 2; i++)
            graph[i].value = hash_mix(graph[i].value);
        skerry_summary summary = check_edges(test, graph);
        assert_true(summary.vertices > 12000 || summary.iterations == 0);
    }
}

TEST(ranks_share_the_rows_of_one_pass)
{
    skerry_summary summary = check_case(default_case(SPARSE, IDS_SCATTERED, 30000, 4 * MIB));
    assert_int_equal(summary.iterations, 0);
    assert_int_equal(summary.spilled_bytes, 0);
    uint64_t share = summary.vertices / (uint64_t)world.ranks;
    assert_in_range(summary.rank_vertices, share * 2 / 3, share * 4 / 3);
}

TEST(large_shuffled_graphs_take_the_pass_in_memory)
{
    Case test = default_case(MATCHING, IDS_SCATTERED, 70000 * (size_t)world.ranks, 96 * MIB);
    skerry_summary summary = check_case(test);
    assert_int_equal(summary.spilled_bytes, 0);
    assert_int_equal(summary.iterations, 1);
}

TEST(ordered_ids_do_not_stall_the_iterations)
{
    for (skerry_algorithm algorithm = SKERRY_ALGORITHM_SV;
         algorithm <= SKERRY_ALGORITHM_SV_BALANCED; algorithm++) {
        skerry_summary summary =
            check_case((Case){algorithm, RISING_PATH, IDS_SMALL, 4096, 8 * MIB, 0, false});
        assert_in_range(summary.iterations, 5, 16);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_shape_is_labelled_out_of_core),
        cmocka_unit_test(every_shape_is_labelled_in_an_array),
        cmocka_unit_test(ranks_may_outnumber_edges),
        cmocka_unit_test(random_jobs_are_labelled),
        cmocka_unit_test(vertices_that_fit_take_one_pass_however_many_the_edges),
        cmocka_unit_test(dense_ids_take_one_pass_beyond_a_hashed_uf),
        cmocka_unit_test(dense_ids_in_order_are_contracted_for_the_pass),
        cmocka_unit_test(ids_may_turn_from_dense_to_scattered_and_back),
        cmocka_unit_test(ranks_share_the_rows_of_one_pass),
        cmocka_unit_test(large_shuffled_graphs_take_the_pass_in_memory),
        cmocka_unit_test(ordered_ids_do_not_stall_the_iterations)};
    return run_on_ranks(tests, COUNT(tests));
}
