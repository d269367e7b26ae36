/* The default pass: its rows step by step, its work and balance for any order of the ids, its way
 * out, and how it resumes. */
#include <math.h>

#include "batch_jobs.h"
#include "graphs.h"
#include "lib/base/machine.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"
#include "lib/job/job.h"
#include "oracle.h"

enum { EDGES = 24000, LOOSE_PAGES = 16 /* that a job plans beside those of the pass */ };

typedef struct {
    uint64_t buffer_bytes;
    bool from_last_rank; /* which then adds every edge */
    bool has_bound;
    uint64_t most_forwards;
} Setting;

/* Returns a job that has run, with its rows deferred. */
static skerry_job *run_graph(const Pair *edges, size_t count, Setting setting)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    options.buffer_bytes = setting.buffer_bytes;
    size_t start = share_start(count, world.rank);
    size_t end = share_start(count, world.rank + 1);
    if (setting.from_last_rank)
        start = world.rank == world.ranks - 1 ? 0 : end;
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    job_defer_rows(job);
    if (setting.has_bound)
        job->pass.most_forwards = setting.most_forwards;
    skerry_add_edges(job, &edges[start].key, end - start);
    skerry_run(job);
    assert_string_equal(skerry_message(job), "");
    return job;
}

static void check_summary(const skerry_job *job, const Answer *answer)
{
    const skerry_summary *summary = skerry_get_summary(job);
    assert_int_equal(summary->vertices, answer->vertex_count);
    assert_int_equal(summary->components, answer->component_count);
    assert_int_equal(summary->largest, answer->largest);
}

/* Returns the rows of all ranks. */
static uint64_t check_block(Block block, uint64_t first, uint64_t done, const Pair *wanted)
{
    assert_int_equal(first, done + sum_below(block.count));
    if (block.count > 0)
        assert_memory_equal(block.records, wanted + first, block.count * sizeof(Pair));
    return sum_over_ranks(block.count);
}

static void check_steps(skerry_job *job, const Answer *answer)
{
    uint64_t rows = 0;
    uint64_t components = 0;
    uint64_t stretches = 0;
    for (ResultStep step = {0}; !step.is_end;) {
        assert_ok(job_next_step(job, &step));
        rows += check_block(step.rows, step.first_row, rows, answer->rows);
        components +=
            check_block(step.components, step.first_component, components, answer->components);
        stretches += step.rows.count > 0;
    }
    assert_int_equal(rows, answer->vertex_count);
    assert_int_equal(components, answer->component_count);
    assert_true(sum_over_ranks(stretches) <= job_stretch_count(job));
}

typedef struct {
    double forwards; /* for each tuple of the input */
    double load;     /* this rank's, over the mean */
    bool spreads;
} Work;

/* Frees the edges. */
static Work check_graph(Pair *edges, size_t count, Setting setting)
{
    skerry_job *job = run_graph(edges, count, setting);
    Answer answer = oracle_solve(edges, count);
    assert_string_equal(job_route(job), "sorting");
    check_summary(job, &answer);
    check_steps(job, &answer);

    const Pass *pass = &job->pass;
    assert_in_range(job->store.pages_made, 1,
                    max_u64(pass->plan.pages, pass->plan.lists) + LOOSE_PAGES);
    const skerry_iteration *whole = skerry_get_iteration(job, 0);
    Work work = {(double)pass->forwarded_tuples / (double)pass->input_tuples,
                 (double)whole->rank_tuples * world.ranks / (double)whole->live_tuples,
                 pass->spreads};
    skerry_destroy(job);
    oracle_free(&answer);
    free(edges);
    return work;
}

/* With the least buffer, steps outnumber the lists many times over. */
TEST(every_shape_leaves_in_steps)
{
    const uint64_t buffers[] = {64 * KIB, 100 * KIB, 400 * KIB};
    uint64_t seed = test_setting("SKERRY_TEST_SEED", 1) + (uint64_t)world.ranks;
    for (Shape shape = 0; shape < SHAPE_COUNT; shape++) {
        if (shape == REPEATED_EDGES || shape == DENSE)
            continue; /* their vertices fit in memory */
        size_t count = EDGES + random_below(&seed, EDGES / 2);
        IdKind ids = random_below(&seed, 2) ? IDS_SCATTERED : IDS_EXTREME;
        Setting setting = {buffers[random_below(&seed, ids == IDS_SCATTERED ? 3 : 2)],
                           .from_last_rank = random_below(&seed, 3) == 0};
        check_graph(make_graph(shape, ids, count, seed), count, setting);
    }
}

/* Edge i of `count`, among ids that no dense union-find takes. */
typedef Pair (*Order)(uint64_t i, uint64_t count);

static uint64_t shuffled(uint64_t i, uint64_t count)
{
    return i * 7919 % count;
}

static Pair hub_at_the_top(uint64_t i, uint64_t count)
{
    return (Pair){shuffled(i, count), i % 3 ? count + shuffled(i, count) : UINT64_MAX};
}

static Pair hub_in_the_middle(uint64_t i, uint64_t count)
{
    return (Pair){shuffled(i, count), i % 3 ? hash_mix(i) % (4 * count) : count / 2};
}

static Pair hub_at_the_bottom(uint64_t i, uint64_t count)
{
    return (Pair){shuffled(i, count), i % 3 ? count + shuffled(i, count) : 0};
}

static Pair one_edge_again_and_again(uint64_t i, uint64_t count)
{
    return i % 4 ? (Pair){2 * i, 2 * i + 1} : (Pair){count, count / 2};
}

static Pair wide_band(uint64_t i, uint64_t count)
{
    return (Pair){shuffled(i, count), shuffled(i, count) + hash_mix(i) % (count / 20)};
}

/* A path that goes from the smallest id to the largest, and on inwards. */
static Pair zigzag(uint64_t i, uint64_t count)
{
    uint64_t at = shuffled(i, count);
    return (Pair){(at + 1) / 2, count - at / 2};
}

static Pair drifting_up(uint64_t i, uint64_t count)
{
    return (Pair){4 * i + hash_mix(i) % count, 4 * i + hash_mix(~i) % count};
}

static Pair drifting_down(uint64_t i, uint64_t count)
{
    return drifting_up(count - i, count);
}

static Pair skewed(uint64_t i, uint64_t count)
{
    uint64_t a = shuffled(i, count);
    return (Pair){a * a * a, (a + 1) * (a + 1) * (a + 1)};
}

/* The smaller ends are all distinct in one stretch of the ids, and a few in the next. */
static Pair repeating_by_turns(uint64_t i, uint64_t count)
{
    uint64_t at = shuffled(i, count);
    return (Pair){count + at, at * 6 / count % 2 ? at : hash_mix(i) % 50 * (count / 50)};
}

static Pair *graph_in_order(Order order, size_t count)
{
    Pair *edges = must_allocate(count, sizeof(Pair));
    for (size_t i = 0; i < count; i++) {
        Pair edge = order(i, count);
        edges[i] = (Pair){edge.key << 12, edge.value == UINT64_MAX ? UINT64_MAX : edge.value << 12};
    }
    return edges;
}

TEST(no_order_of_ids_costs_much_or_leaves_the_ranks_uneven)
{
    const Order orders[] = {hub_at_the_top,
                            hub_in_the_middle,
                            hub_at_the_bottom,
                            one_edge_again_and_again,
                            wide_band,
                            zigzag,
                            drifting_up,
                            drifting_down,
                            skewed,
                            repeating_by_turns};
    const size_t count = 2 * (size_t)EDGES;
    for (size_t i = 0; i < COUNT(orders); i++) {
        Work work = check_graph(graph_in_order(orders[i], count), count,
                                (Setting){.buffer_bytes = 400 * KIB});
        if (work.forwards > 2 || work.load > 1.1)
            fail_msg("order %zu: %.2f forwards, load %.2f", i, work.forwards, work.load);
    }
}

static Pair small_clusters(uint64_t i, uint64_t count)
{
    uint64_t at = shuffled(i, count);
    return (Pair){hash_mix(at) >> 16, hash_mix(at - at % 4) >> 16};
}

/* Logs fill the cache as the way down closes its lists, and the way back then opens hundreds. */
TEST(lists_take_no_pages_that_are_cached)
{
    const size_t count = 300000 * (size_t)world.ranks;
    check_graph(graph_in_order(small_clusters, count), count, (Setting){.buffer_bytes = 3 * MIB});
}

TEST(tuples_are_dealt_out_if_few_ranks_have_each_step)
{
    for (int alone = 0; alone < 2; alone++) {
        Work work = check_graph(make_graph(SPARSE, IDS_SCATTERED, EDGES, 1), EDGES,
                                (Setting){128 * KIB, .from_last_rank = alone});
        assert_int_equal(work.spreads, alone && world.ranks > 3);
    }
}

TEST(the_steps_can_start_again)
{
    Pair *edges = make_graph(SPARSE, IDS_SCATTERED, EDGES, 1);
    skerry_job *job = run_graph(edges, EDGES, (Setting){.buffer_bytes = 64 * KIB});
    Answer answer = oracle_solve(edges, EDGES);
    for (int step = 0; step < 5; step++)
        assert_ok(job_next_step(job, &(ResultStep){0}));
    assert_ok(job_rewind_steps(job));
    check_steps(job, &answer);
    skerry_destroy(job);
    oracle_free(&answer);
    free(edges);
}

/* The bound of 0 is passed in the first step, and that of 1 late, by the cycles. */
TEST(sv_finishes_a_pass_that_has_forwarded_too_much)
{
    const size_t count = 2 * (size_t)EDGES;
    Pair *edges = make_graph(DENSE, IDS_SCATTERED, 3 * count, 1);
    for (size_t i = 0; i < count; i += 50)
        edges[i] = (Pair){hash_mix(~i), hash_mix(~i - 1)};
    Answer answer = oracle_solve(edges, count);
    for (uint64_t bound = 0; bound < 2; bound++) {
        skerry_job *job =
            run_graph(edges, count, (Setting){64 * KIB, .has_bound = true, .most_forwards = bound});
        assert_string_equal(job_route(job), "sv");
        assert_in_range(job->recorder.steps.taken, bound ? 10 : 1, bound ? UINT32_MAX : 1);
        check_summary(job, &answer);
        size_t rows = skerry_get_summary(job)->rank_vertices;
        const Pair *wanted = answer.rows + sum_below(rows);
        uint64_t *columns = must_allocate(2 * rows, sizeof *columns);
        assert_ok(skerry_read_labels(job, columns, columns + rows, rows, &(size_t){0}));
        for (size_t i = 0; i < rows; i++)
            assert_true(pair_equal((Pair){columns[i], columns[rows + i]}, wanted[i]));
        free(columns);
        skerry_destroy(job);
    }
    oracle_free(&answer);
    free(edges);
}

/* The job starts with many lists and large buckets, and goes on with fewer and smaller ones. */
TEST(a_pass_resumes_with_less_memory)
{
    const BatchJob batch = {{"numbers"}, .output = "out.tsv"};
    const uint64_t buffers[] = {MIB, 512 * KIB, 64 * KIB, 200 * KIB, 64 * KIB};
    batch_inputs_write(6000);
    uint64_t expected = batch_expected(&batch);
    uint64_t seed = test_setting("SKERRY_TEST_SEED", 1);
    size_t stops[PASS_ABANDONED + 1] = {0};
    skerry_job *job = NULL;
    size_t attempts = 0;
    do {
        skerry_destroy(job);
        sum_over_ranks(0);
        Attempt attempt = {1 + (int)random_below(&seed, (uint64_t)world.ranks),
                           .buffer_bytes = buffers[attempts++ % COUNT(buffers)],
                           .stop_after = 4 + random_below(&seed, 8)};
        if (stops[PASS_COLLECTED] > 0)
            attempt = (Attempt){attempt.ranks, .every_seconds = INFINITY};
        job = batch_attempt(&batch, attempt);
        stops[sum_over_ranks(world.rank == 0 ? job->pass.stage : 0)]++;
    } while (sum_over_ranks(job && skerry_agree(job) == SKERRY_ERROR_CANCELLED));
    assert_true(stops[PASS_DESCENDING] > 2 && stops[PASS_ASCENDING] > 2);
    assert_int_equal(batch_collect(&batch, job), expected);
    batch_inputs_remove();
}

/* The first edges leave pages with the store. Those that follow contract well, and so fill whatever
 * memory the contraction is given. */
TEST(the_caller_may_borrow_all_that_is_offered_after_edges_have_bypassed)
{
    enum { BYPASSED = 100000, TRIANGLES = 100000, TRIANGLE_EDGES = 6 };
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    /* What earlier tests have left resident counts against the cap. */
    options.memory_bytes = sum_over_ranks(machine_rss_bytes() + 224 * MIB);
    options.buffer_bytes = 128 * MIB; /* the shares that are idle while reading are then small */
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    job_defer_rows(job);
    uint64_t pairs = 0;
    for (; job->ingest.bypassed < BYPASSED; pairs++)
        assert_ok(
            skerry_add_edges(job, (uint64_t[]){hash_mix(2 * pairs), hash_mix(2 * pairs + 1)}, 1));
    job->ingest.bypass_edges = 0; /* as it would be some millions of edges later */
    size_t bytes = 0;
    for (size_t more = (size_t)1 << 40; more > 0; more /= 2)
        bytes += job_can_lend(job, bytes + more) ? more : 0;
    void *loan = skerry_alloc(job, bytes);
    assert_non_null(loan);
    for (uint64_t i = 0; i < (uint64_t)TRIANGLES * TRIANGLE_EDGES; i++) {
        uint64_t first = ~(i / TRIANGLE_EDGES * 3);
        skerry_add_edges(job, (uint64_t[]){hash_mix(first - i % 3), hash_mix(first - (i + 1) % 3)},
                         1);
    }
    skerry_free(job, loan);
    skerry_run(job);
    assert_string_equal(skerry_message(job), "");
    assert_int_equal(skerry_get_summary(job)->components, pairs + TRIANGLES);
    skerry_destroy(job);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_shape_leaves_in_steps),
        cmocka_unit_test(no_order_of_ids_costs_much_or_leaves_the_ranks_uneven),
        cmocka_unit_test(lists_take_no_pages_that_are_cached),
        cmocka_unit_test(tuples_are_dealt_out_if_few_ranks_have_each_step),
        cmocka_unit_test(the_steps_can_start_again),
        cmocka_unit_test(sv_finishes_a_pass_that_has_forwarded_too_much),
        cmocka_unit_test(a_pass_resumes_with_less_memory),
        cmocka_unit_test(the_caller_may_borrow_all_that_is_offered_after_edges_have_bypassed)};
    return run_on_ranks(tests, COUNT(tests));
}
