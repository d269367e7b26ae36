/* Each label-array algorithm behaves as its paper says. test_labels.c checks their labels. */
#include <math.h>

#include "graphs.h"
#include "oracle.h"
#include "ranks.h"

enum { EDGES = 4000, MOST_ITERATIONS = 200 };

typedef struct {
    uint64_t count, components;
    skerry_iteration at[MOST_ITERATIONS];
} History;

static History run_edges(skerry_algorithm algorithm, skerry_contour_variant variant,
                         const Pair *edges, size_t count)
{
    skerry_options options = small_options(algorithm);
    options.buffer_bytes = 8 * MIB;
    options.contour_variant = variant;
    size_t start = share_start(count, world.rank);
    skerry_job *job = NULL;
    skerry_create(MPI_COMM_WORLD, &options, &job);
    skerry_add_edges(job, &edges[start].key, share_start(count, world.rank + 1) - start);
    assert_ok(skerry_run(job));

    const skerry_summary *summary = skerry_get_summary(job);
    Answer answer = oracle_solve(edges, count);
    assert_int_equal(summary->components, answer.component_count);
    oracle_free(&answer);
    History history = {summary->iterations, .components = summary->components};
    assert_in_range(history.count, 1, MOST_ITERATIONS);
    for (size_t i = 0; i < history.count; i++)
        history.at[i] = *skerry_get_iteration(job, i);
    skerry_destroy(job);
    return history;
}

static History run_variant(skerry_algorithm algorithm, skerry_contour_variant variant, Shape shape,
                           size_t count)
{
    Pair *edges = make_graph(shape, IDS_SMALL, count, 1);
    History history = run_edges(algorithm, variant, edges, count);
    free(edges);
    return history;
}

static History run(skerry_algorithm algorithm, Shape shape)
{
    return run_variant(algorithm, SKERRY_CONTOUR_2, shape, EDGES);
}

enum { MODEL_VERTICES = 2 * EDGES };

typedef struct {
    uint64_t f[MODEL_VERTICES], gf[MODEL_VERTICES], next[MODEL_VERTICES];
    bool stable[MODEL_VERTICES];
} Model;

static void lower(uint64_t *entry, uint64_t value)
{
    *entry = min_u64(*entry, value);
}

/* An iteration of the paper's dense algorithm. Returns whether a grandparent changed, and counts
 * the arcs from those that had changed before. */
static bool iterate_fastsv(Model *m, const Pair *edges, uint64_t *arcs)
{
    memcpy(m->next, m->gf, sizeof m->gf);
    for (size_t i = 0; i < 2 * EDGES; i++) {
        uint64_t u = i % 2 ? edges[i / 2].key : edges[i / 2].value;
        uint64_t v = i % 2 ? edges[i / 2].value : edges[i / 2].key;
        *arcs += u != v && !m->stable[v];
        lower(&m->next[m->f[u]], m->gf[v]);
        lower(&m->next[u], m->gf[v]);
    }
    memcpy(m->f, m->next, sizeof m->f);
    bool changed = false;
    for (size_t u = 0; u < MODEL_VERTICES; u++) {
        m->stable[u] = m->gf[u] == m->f[m->f[u]];
        m->gf[u] = m->f[m->f[u]];
        changed |= !m->stable[u];
    }
    return changed;
}

static History check_fastsv(Shape shape)
{
    Pair *edges = make_graph(shape, IDS_SMALL, EDGES, 1);
    History history = run_edges(SKERRY_ALGORITHM_FASTSV, SKERRY_CONTOUR_2, edges, EDGES);
    Model *model = must_allocate(1, sizeof *model);
    for (size_t u = 0; u < MODEL_VERTICES; u++) {
        model->f[u] = model->gf[u] = u;
        model->stable[u] = false;
    }
    for (size_t i = 0; i < history.count; i++) {
        uint64_t arcs = 0;
        assert_int_equal(iterate_fastsv(model, edges, &arcs), i + 1 < history.count);
        assert_int_equal(history.at[i].live_tuples, arcs);
    }
    free(model);
    free(edges);
    return history;
}

TEST(fastsv_takes_the_steps_of_its_paper_and_sends_only_what_changed)
{
    check_fastsv(FALLING_PATH);
    check_fastsv(LATE_STARS);
    History history = check_fastsv(SPARSE);
    assert_true(history.at[history.count - 1].live_tuples < history.at[0].live_tuples / 10);
}

/* Every leaf has the hub for its parent and neighbour. The hub's own arcs cost LACC a question and
 * a reply each. */
TEST(a_hot_label_does_not_swamp_its_rank)
{
    History fastsv = run(SKERRY_ALGORITHM_FASTSV, STAR);
    assert_int_equal(fastsv.at[1].live_tuples, EDGES);
    assert_true(fastsv.at[1].exchanged_bytes < EDGES / 4);

    History lacc = run(SKERRY_ALGORITHM_LACC, STAR);
    uint64_t hub_bytes = EDGES * sizeof(Pair) / (uint64_t)world.ranks;
    assert_true(lacc.at[1].exchanged_bytes <= hub_bytes * (uint64_t)(world.ranks - 1) * 5 / 4);
}

TEST(lacc_drops_converged_components)
{
    History history = run(SKERRY_ALGORITHM_LACC, SPARSE);
    assert_true(history.at[1].completed_partitions > history.components / 2);
    assert_true(history.at[history.count - 1].live_tuples < history.at[1].live_tuples / 2);
}

/* With conditional hooking alone, only the hub and one leaf would join in the first iteration. */
TEST(stagnant_stars_hook_unconditionally)
{
    Pair edges[EDGES];
    for (size_t i = 0; i < EDGES; i++)
        edges[i] = (Pair){i, EDGES};
    assert_int_equal(run_edges(SKERRY_ALGORITHM_LACC, SKERRY_CONTOUR_2, edges, EDGES).count, 2);
    assert_int_equal(run_edges(SKERRY_ALGORITHM_LOCAL_GLOBAL, SKERRY_CONTOUR_2, edges, EDGES).count,
                     world.ranks > 1 ? 2 : 1);
}

TEST(local_global_leaves_only_the_arcs_between_ranks_to_its_global_phase)
{
    History history = run(SKERRY_ALGORITHM_LOCAL_GLOBAL, RISING_PATH);
    assert_int_equal(history.count, world.ranks > 1 ? 2 : 1); /* the doubling is full */
    assert_int_equal(history.at[1].live_tuples, 2 * (world.ranks - 1));

    history = run(SKERRY_ALGORITHM_LOCAL_GLOBAL, RANDOM_PATH);
    for (size_t i = 2; i < history.count; i++) /* loops are removed */
        assert_true(history.at[i].live_tuples <= history.at[i - 1].live_tuples / 2);
}

TEST(union_find_sends_only_where_a_climb_leaves_its_rank)
{
    History ordered = run(SKERRY_ALGORITHM_UNION_FIND, RISING_PATH);
    History scattered = run(SKERRY_ALGORITHM_UNION_FIND, RANDOM_PATH);
    assert_int_equal(scattered.count, 2);
    assert_true(ordered.at[0].exchanged_bytes <= scattered.at[0].exchanged_bytes / 2);
}

static uint64_t contour_iterations(skerry_contour_variant variant, Shape shape, size_t count)
{
    return run_variant(SKERRY_ALGORITHM_CONTOUR, variant, shape, count).count;
}

/* The synchronous variant needs one more to see that nothing changes. */
TEST(contour_of_order_2_keeps_its_bound_on_paths)
{
    for (size_t edges = 1; edges <= 10000; edges *= 10) {
        uint64_t bound = (uint64_t)ceil(log((double)edges) / log(1.5)) + 1;
        for (Shape shape = RISING_PATH; shape <= RANDOM_PATH; shape++) {
            assert_in_range(contour_iterations(SKERRY_CONTOUR_2, shape, edges), 1, bound);
            assert_in_range(contour_iterations(SKERRY_CONTOUR_SYN, shape, edges), 2, bound + 1);
        }
    }
}

TEST(contour_checks_early_and_updates_at_once)
{
    assert_int_equal(contour_iterations(SKERRY_CONTOUR_2, STAR, EDGES), 1);
    assert_int_equal(contour_iterations(SKERRY_CONTOUR_SYN, STAR, EDGES), 2);
    assert_true(contour_iterations(SKERRY_CONTOUR_2, RISING_PATH, EDGES) <
                contour_iterations(SKERRY_CONTOUR_SYN, RISING_PATH, EDGES) / 2);
}

TEST(contour_of_a_higher_order_needs_fewer_iterations)
{
    uint64_t counts[SKERRY_CONTOUR_1M1M + 1];
    for (skerry_contour_variant variant = 0; variant < COUNT(counts); variant++)
        counts[variant] = contour_iterations(variant, RANDOM_PATH, 150);
    assert_true(counts[SKERRY_CONTOUR_M] <= counts[SKERRY_CONTOUR_2]);
    assert_true(3 * counts[SKERRY_CONTOUR_2] < counts[SKERRY_CONTOUR_1]);
    for (skerry_contour_variant mixed = SKERRY_CONTOUR_11MM; mixed < COUNT(counts); mixed++)
        assert_in_range(counts[mixed], counts[SKERRY_CONTOUR_M], counts[SKERRY_CONTOUR_1] / 2);
}

/* A clique with a tail, beside a smaller edge of its own. */
TEST(search_starts_at_a_hub_and_filters_what_it_reaches)
{
    enum { CLIQUE = 50, TAIL = 5, VERTICES = 2 + CLIQUE + TAIL };
    Pair edges[CLIQUE * CLIQUE] = {{0, 1}};
    size_t count = 1;
    for (uint64_t v = 3; v < VERTICES; v++)
        for (uint64_t u = v < 2 + CLIQUE ? 2 : v - 1; u < v; u++)
            edges[count++] = (Pair){u, v};
    History history = run_edges(SKERRY_ALGORITHM_BFS_SV, SKERRY_CONTOUR_2, edges, count);
    assert_int_equal(history.at[0].live_tuples, CLIQUE);
    assert_int_equal(history.at[TAIL].live_tuples, 1);
    assert_int_equal(history.at[TAIL + 1].live_tuples, VERTICES + 1); /* the first of SV */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fastsv_takes_the_steps_of_its_paper_and_sends_only_what_changed),
        cmocka_unit_test(a_hot_label_does_not_swamp_its_rank),
        cmocka_unit_test(lacc_drops_converged_components),
        cmocka_unit_test(stagnant_stars_hook_unconditionally),
        cmocka_unit_test(local_global_leaves_only_the_arcs_between_ranks_to_its_global_phase),
        cmocka_unit_test(union_find_sends_only_where_a_climb_leaves_its_rank),
        cmocka_unit_test(contour_of_order_2_keeps_its_bound_on_paths),
        cmocka_unit_test(contour_checks_early_and_updates_at_once),
        cmocka_unit_test(contour_of_a_higher_order_needs_fewer_iterations),
        cmocka_unit_test(search_starts_at_a_hub_and_filters_what_it_reaches)};
    return run_on_ranks(tests, COUNT(tests));
}
