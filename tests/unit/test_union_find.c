/* The bounded union-finds, and the local contraction that chooses among them. */
#include "oracle.h"
#include "testing.h"

#include "lib/contract/local_contraction.h"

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
static size_t check_hashed_uf(const Pair *edges, size_t bytes)
{
    Error error;
    Budget budget = roomy_budget(&error);
    budget.limit_bytes = bytes;
    HashedUnionFind hashed = hashed_uf_make(&budget, bytes);
    size_t taken = 0;
    assert_ok(hashed_uf_add(&hashed, edges, EDGES, &taken));
    assert_true(taken == EDGES || hashed.count + 1 >= hashed.limit);

    Answer answer = oracle_solve(edges, taken);
    Block roots;
    Block others;
    hashed_uf_sort(&hashed, &roots, &others);
    assert_int_equal(roots.count, answer.component_count);
    assert_int_equal(roots.count + others.count, answer.vertex_count);
    assert_memory_equal(roots.records, answer.components, roots.count * sizeof(Pair));
    for (size_t i = 0; i < answer.vertex_count; i++)
        if (answer.rows[i].key != answer.rows[i].value)
            assert_memory_equal(others.records++, &answer.rows[i], sizeof(Pair));
    oracle_free(&answer);
    hashed_uf_free(&hashed);
    assert_int_equal(budget.used_bytes, 0);
    return taken;
}

TEST(hashed_uf_agrees_with_the_oracle)
{
    for (uint64_t vertices = 1; vertices < 1000000; vertices *= 6) {
        Pair *edges = random_edges(vertices);
        assert_int_equal(check_hashed_uf(edges, 4 * MIB), EDGES);
        free(edges);
    }
}

TEST(full_hashed_uf_stops_within_its_memory)
{
    Pair *edges = random_edges(30000);
    for (size_t bytes = 1000; bytes < 400 * KIB; bytes = bytes * 3 / 2)
        assert_in_range(check_hashed_uf(edges, bytes), 1, EDGES - 1);
    free(edges);
}

/* The first ids of dense ranges: at the ends of the range, and across 2^32 and 2^63. */
static const uint64_t BASES[] = {0, (UINT64_C(1) << 32) - 700, (UINT64_C(1) << 63) - 700,
                                 UINT64_MAX - 9999};

typedef struct {
    Pair *pairs;
    size_t count;
} List;

static skerry_status append(void *state, const Pair *pairs, size_t count)
{
    List *list = state;
    memcpy(list->pairs + list->count, pairs, count * sizeof(Pair));
    list->count += count;
    return SKERRY_OK;
}

static void check_same_components(List list, const Answer *wanted)
{
    Answer got = oracle_solve(list.pairs, list.count);
    assert_int_equal(got.vertex_count, wanted->vertex_count);
    assert_memory_equal(got.rows, wanted->rows, got.vertex_count * sizeof(Pair));
    oracle_free(&got);
}

static void check_settled(const DenseUnionFind *dense, const Answer *answer)
{
    Pair *pairs = must_allocate(answer->vertex_count + 77, sizeof(Pair));
    size_t count = 0;
    for (uint64_t place = 0, got = 1; got > 0; count += got)
        got = dense_uf_read_rows(dense, &place, pairs + count, 77);
    assert_int_equal(count, answer->vertex_count);
    assert_memory_equal(pairs, answer->rows, count * sizeof(Pair));
    count = 0;
    for (uint64_t place = 0, got = 1; got > 0; count += got)
        got = dense_uf_read_trees(dense, &place, pairs + count, 77);
    assert_int_equal(count, answer->component_count);
    assert_memory_equal(pairs, answer->components, count * sizeof(Pair));
    free(pairs);
}

/* Returns the edges that fitted. The union-find is scanned half way, and at the end drained or
 * read. */
static size_t check_dense_uf(const Pair *edges, size_t bytes, bool drains)
{
    Error error;
    Budget budget = roomy_budget(&error);
    budget.limit_bytes = bytes;
    DenseUnionFind dense = {&budget, &(Progress){0}, .bits = dense_uf_bits_for(bytes)};
    List list = {must_allocate(2 * EDGES, sizeof(Pair)), 0};
    assert_ok(dense_uf_reserve(&dense, 3));
    size_t taken = dense_uf_add(&dense, edges, EDGES / 2);
    assert_ok(dense_uf_reserve(&dense, dense_uf_limit(&dense, bytes)));
    taken += dense_uf_add(&dense, edges + taken, EDGES / 2 - taken);
    assert_ok(dense_uf_scan(&dense, append, &list));
    Answer answer = oracle_solve(edges, taken);
    check_same_components(list, &answer);
    oracle_free(&answer);

    taken += dense_uf_add(&dense, edges + taken, EDGES - taken);
    answer = oracle_solve(edges, taken);
    assert_int_equal(dense.vertices, answer.vertex_count);
    list.count = 0;
    assert_ok(drains ? dense_uf_drain(&dense, append, &list) : dense_uf_settle(&dense));
    if (drains)
        check_same_components(list, &answer);
    else
        check_settled(&dense, &answer);
    oracle_free(&answer);
    free(list.pairs);
    dense_uf_free(&dense);
    assert_int_equal(budget.used_bytes, 0);
    return taken;
}

TEST(dense_uf_agrees_with_the_oracle_and_stops_within_its_memory)
{
    uint64_t seed = 1;
    Pair *edges = must_allocate(EDGES, sizeof(Pair));
    for (uint64_t width = 1; width <= 10000; width *= 10) {
        for (uint64_t *id = &edges->key; id < &edges[EDGES].key; id++)
            *id = BASES[random_below(&seed, COUNT(BASES))] + 9999 - random_below(&seed, width);
        for (int drains = 0; drains < 2; drains++) {
            assert_int_equal(check_dense_uf(edges, MIB, drains), EDGES);
            assert_int_equal(check_dense_uf(edges, 16 * MIB, drains), EDGES);
            assert_int_equal(check_dense_uf(edges, 32 * KIB, drains) < EDGES, width == 10000);
        }
    }
    free(edges);
}

enum { ROOM_BYTES = 1 << 20, ROOM_VERTICES = ROOM_BYTES / HASHED_UF_VERTEX_BYTES };

/* Edge i of a stream. */
typedef Pair (*Stream)(uint64_t i);

static Pair scattered_matching(uint64_t i)
{
    return (Pair){hash_mix(2 * i), hash_mix(2 * i + 1)};
}

static Pair scattered_path(uint64_t i)
{
    return (Pair){hash_mix(i), hash_mix(i + 1)};
}

/* Its vertices nearly fill a hashed union-find, and the first edges hardly repeat one. */
static Pair shuffled_scattered(uint64_t i)
{
    uint64_t vertices = ROOM_VERTICES * 94 / 100;
    return (Pair){hash_mix(hash_mix(2 * i) % vertices), hash_mix(hash_mix(2 * i + 1) % vertices)};
}

static Pair shuffled_dense(uint64_t i)
{
    return (Pair){BASES[1] + hash_mix(2 * i) % (3 * ROOM_VERTICES),
                  BASES[1] + hash_mix(2 * i + 1) % (3 * ROOM_VERTICES)};
}

static Pair dense_path(uint64_t i)
{
    return (Pair){UINT64_MAX - i, UINT64_MAX - i - 1};
}

/* The ids that come last fill the memory with tiles of one vertex each. */
static Pair dense_then_scattered(uint64_t i)
{
    uint64_t dense = ROOM_VERTICES * 8 / 10;
    return i < dense ? dense_path(i) : scattered_path(i % (ROOM_VERTICES / 8));
}

typedef struct {
    bool full, pays;
    Form form;
    uint64_t vertices;
} Outcome;

static Outcome contract(Stream stream)
{
    enum { STREAM_EDGES = 8 * ROOM_VERTICES };
    Error error;
    Budget budget = roomy_budget(&error);
    budget.limit_bytes = ROOM_BYTES;
    Pair *edges = must_allocate(STREAM_EDGES, sizeof(Pair));
    for (size_t i = 0; i < STREAM_EDGES; i++)
        edges[i] = stream(i);
    LocalContraction contraction;
    contraction_open(&contraction, &budget, &(Progress){0}, ROOM_BYTES);
    size_t taken = 0;
    assert_ok(contraction_add(&contraction, edges, STREAM_EDGES, &taken));
    assert_int_equal(contraction.full, taken < STREAM_EDGES);

    Answer answer = oracle_solve(edges, taken);
    Outcome outcome = {contraction.full, contraction_pays(&contraction), contraction.form,
                       answer.vertex_count};
    List list = {must_allocate(2 * STREAM_EDGES, sizeof(Pair)), 0};
    assert_ok(contraction_scan(&contraction, append, &list));
    assert_int_equal(list.count, contraction_vertices(&contraction));
    check_same_components(list, &answer);
    list.count = 0;
    assert_ok(contraction_empty(&contraction, append, &list));
    check_same_components(list, &answer);
    contraction_free(&contraction);
    assert_int_equal(budget.used_bytes, 0);
    oracle_free(&answer);
    free(list.pairs);
    free(edges);
    return outcome;
}

TEST(edges_that_repeat_no_vertex_end_the_contraction_at_once)
{
    Outcome outcome = contract(scattered_matching);
    assert_true(outcome.full && !outcome.pays);
    assert_true(outcome.vertices < ROOM_VERTICES / 7);
    outcome = contract(scattered_path);
    assert_true(outcome.full && outcome.pays && outcome.form == FORM_HASHED);
    assert_true(outcome.vertices > ROOM_VERTICES * 99 / 100);
}

TEST(dense_ids_take_a_dense_uf)
{
    Outcome outcome = contract(shuffled_dense);
    assert_true(!outcome.full && outcome.form == FORM_DENSE);
    outcome = contract(dense_path);
    assert_true(outcome.full && outcome.pays && outcome.vertices > 4 * ROOM_VERTICES);
}

TEST(vertices_that_fit_a_hashed_uf_never_fill_a_contraction)
{
    Outcome outcome = contract(shuffled_scattered);
    assert_true(!outcome.full && outcome.form == FORM_HASHED);
    outcome = contract(dense_then_scattered);
    assert_true(!outcome.full && outcome.form == FORM_HASHED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hashed_uf_agrees_with_the_oracle),
        cmocka_unit_test(full_hashed_uf_stops_within_its_memory),
        cmocka_unit_test(dense_uf_agrees_with_the_oracle_and_stops_within_its_memory),
        cmocka_unit_test(edges_that_repeat_no_vertex_end_the_contraction_at_once),
        cmocka_unit_test(dense_ids_take_a_dense_uf),
        cmocka_unit_test(vertices_that_fit_a_hashed_uf_never_fill_a_contraction)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
