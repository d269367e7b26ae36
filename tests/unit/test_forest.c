/* The bounded union-find. */
#include "oracle.h"
#include "testing.h"

#include "engine/forest.h"

enum { EDGES = 20000 };

static Pair *random_edges(uint64_t vertices)
{
    uint64_t seed = vertices;
    Pair *edges = must_allocate(EDGES, sizeof(Pair));
    for (size_t i = 0; i < EDGES; i++)
        edges[i] = (Pair){hash_mix(random_below(&seed, vertices)) - 1,
                          hash_mix(random_below(&seed, vertices)) - 1};
    return edges;
}

/* Returns the edges that fitted. */
static size_t check_forest(const Pair *edges, size_t bytes)
{
    Fault fault;
    Budget budget = roomy_budget(&fault);
    budget.limit_bytes = bytes;
    Forest forest = forest_make(&budget, bytes);
    size_t taken = 0;
    assert_ok(forest_add(&forest, edges, EDGES, &taken));
    assert_true(taken == EDGES || forest.count + 1 >= forest.limit);

    Answer answer = oracle_solve(edges, taken);
    Block roots;
    Block others;
    forest_sort(&forest, &roots, &others);
    assert_int_equal(roots.count, answer.component_count);
    assert_int_equal(roots.count + others.count, answer.vertex_count);
    assert_memory_equal(roots.records, answer.components, roots.count * sizeof(Pair));
    for (size_t i = 0; i < answer.vertex_count; i++)
        if (answer.rows[i].key != answer.rows[i].value)
            assert_memory_equal(others.records++, &answer.rows[i], sizeof(Pair));
    oracle_free(&answer);
    forest_free(&forest);
    assert_int_equal(budget.used_bytes, 0);
    return taken;
}

TEST(forest_agrees_with_the_oracle)
{
    for (uint64_t vertices = 1; vertices < 1000000; vertices *= 6) {
        Pair *edges = random_edges(vertices);
        assert_int_equal(check_forest(edges, 4 * MIB), EDGES);
        free(edges);
    }
}

TEST(full_forest_stops_within_its_memory)
{
    Pair *edges = random_edges(30000);
    for (size_t bytes = 1000; bytes < 400 * KIB; bytes = bytes * 3 / 2)
        assert_in_range(check_forest(edges, bytes), 1, EDGES - 1);
    free(edges);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(forest_agrees_with_the_oracle),
                                       cmocka_unit_test(full_forest_stops_within_its_memory)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
