/* The searches of a ladder, whose distances are known: in memory and in passes, and with any
 * allocation or write failing. */
#include <stdlib.h>
#include <unistd.h>

#include "formats/input/input.h"
#include "lib/job/graph.h"
#include "lib/store/scratch.h"
#include "tools/path/around.h"
#include "tools/path/path.h"
#include "traps.h"

/* Vertex v is on rung v / 2. Numbers have as many digits, so names sort as they do. */
enum { FIRST_NUMBER = 100000, SHORT_RUNGS = 200, LONG_RUNGS = 2000, SOURCE = 200, TARGET = 209 };

typedef struct {
    const char *prefix;
    int rungs;
    char ends[2][16];
} Ladder;

static Ladder ladders[] = {{"", .rungs = SHORT_RUNGS},
                           {"", .rungs = LONG_RUNGS},
                           {"v", .rungs = SHORT_RUNGS},
                           {"v", .rungs = LONG_RUNGS}};

enum { RESULT, EDGES, LONE_VERTEX, FILES };

static Path paths[FILES];
static InputName files[FILES];
static PathAnswer answer;
static uint64_t placed_edges;

static void ignore_note(const char *name, const char *text)
{
    (void)name, (void)text;
}

static int distance_to(int vertex)
{
    return abs(vertex / 2 - SOURCE / 2) + abs(vertex % 2 - SOURCE % 2);
}

static skerry_job *new_job(void)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    skerry_job *job = NULL;
    skerry_create(MPI_COMM_WORLD, &options, &job);
    return job;
}

static void write_files(const Ladder *ladder)
{
    FILE *edges = fopen(paths[EDGES].text, "we");
    FILE *lone = fopen(paths[LONE_VERTEX].text, "we");
    FILE *result = fopen(paths[RESULT].text, "we");
    assert_true(edges && lone && result);
    const char *prefix = ladder->prefix;
    for (int at = FIRST_NUMBER + 1; at < FIRST_NUMBER + 2 * ladder->rungs; at++) {
        if (at % 2 == 1)
            fprintf(edges, "%s%d\t%s%d\n", prefix, at, prefix, at - 1);
        if (at >= FIRST_NUMBER + 2)
            fprintf(edges, "%s%d\t%s%d\n", prefix, at - 2, prefix, at);
    }
    fprintf(lone, "%s0\n", prefix);
    assert_int_equal(fclose(edges) | fclose(lone) | fclose(result), 0);
}

/* The searches are not given the lone vertex, so their ids of names are not the result's. */
static void solve(Ladder *ladder)
{
    for (int i = 0; i < FILES; i++) {
        snprintf(paths[i].text, sizeof paths[i].text, "%s/file%d", world.scratch.path, i);
        files[i] = (InputName){paths[i].text, paths[i].text, .lists_vertices = i == LONE_VERTEX};
    }
    for (int i = 0; i < 2; i++)
        snprintf(ladder->ends[i], sizeof ladder->ends[i], "%s%d", ladder->prefix,
                 FIRST_NUMBER + (i ? TARGET : SOURCE));
    sum_over_ranks(0);
    if (world.rank == 0)
        write_files(ladder);
    sum_over_ranks(0);
    skerry_job *job = new_job();
    assert_ok(input_read(job, &(Input){files + EDGES, 2, .note = ignore_note}, &(InputReport){0}));
    assert_ok(skerry_run(job));
    assert_ok(result_write(job, files->path, (ResultProvenance){.command = "test"}));
    skerry_destroy(job);
}

static void remove_files(void)
{
    sum_over_ranks(0);
    for (int i = 0; i < FILES && world.rank == 0; i++)
        assert_int_equal(unlink(paths[i].text), 0);
}

static void check_around(const Ladder *ladder, int radius)
{
    skerry_job *job = new_job();
    Workspace *work = job_workspace(job);
    SpillStream ids = spill_make(work->store, 1);
    StoredFile result;
    assert_ok(stored_file_open(&result, files->path, &RESULT_FILE, work->comm->error));
    assert_ok(around_find(job, &(Input){files + EDGES, 1, .note = ignore_note}, &result,
                          ladder->ends[0], (uint64_t)radius, &(InputReport){0}, &ids));
    uint64_t wanted[2 * SHORT_RUNGS];
    uint64_t count = 0;
    for (int vertex = 0; vertex < 2 * SHORT_RUNGS; vertex++)
        if (distance_to(vertex) <= radius)
            wanted[count++] = (uint64_t)vertex + (*ladder->prefix ? 1 : FIRST_NUMBER);
    uint64_t at = ids.count;
    assert_int_equal(sum_over_ranks(at), count);
    assert_ok(comm_sum_below(work->comm, &at, 1));
    for (Block block = {.count = 1}; block.count > 0;) {
        assert_ok(spill_read(&ids, &block));
        for (size_t i = 0; i < block.count; i++)
            assert_int_equal(block.records[i].key, wanted[at++]);
    }
    spill_clear(&ids);
    stored_file_close(&result);
    skerry_destroy(job);
}

TEST(the_vertices_around_one_have_the_ids_of_the_result)
{
    for (Ladder *ladder = ladders; ladder < ladders + COUNT(ladders); ladder++) {
        solve(ladder);
        for (int radius = 0; radius < 8; radius = 2 * radius + 1)
            check_around(ladder, radius);
    }
    remove_files();
}

static skerry_status count_placed(void *state, const PathEdge *edge)
{
    (void)state;
    placed_edges += edge->file != NULL;
    return SKERRY_OK;
}

static skerry_job *find_path(const void *state)
{
    const Ladder *ladder = state;
    PathRequest request = {{ladder->ends[0], ladder->ends[1]}, 100, {.edge = count_placed}};
    skerry_job *job = new_job();
    placed_edges = 0;
    if (skerry_agree(job) == SKERRY_OK)
        path_find(job, &(Input){files, 2, .note = ignore_note}, request, &(InputReport){0},
                  &answer);
    return job;
}

static void check_path(const void *state, skerry_job *job)
{
    const Ladder *ladder = state;
    bool is_done = skerry_agree(job) == SKERRY_OK;
    skerry_destroy(job);
    if (!is_done)
        return;
    assert_int_equal(answer.length, distance_to(TARGET));
    assert_int_equal(sum_over_ranks(placed_edges), distance_to(TARGET));
    assert_int_equal(answer.passes > 0, ladder->rungs == LONG_RUNGS);
}

TEST(any_failure_ends_the_search_for_a_path_on_every_rank)
{
    for (Ladder *ladder = ladders + 1; ladder < ladders + 3; ladder++) {
        solve(ladder);
        fail_each(CALL_ALLOCATE, 8, (Trial){find_path, ladder, check_path});
        if (ladder->rungs == LONG_RUNGS)
            fail_each(CALL_WRITE, 30, (Trial){find_path, ladder, check_path});
    }
    remove_files();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_vertices_around_one_have_the_ids_of_the_result),
        cmocka_unit_test(any_failure_ends_the_search_for_a_path_on_every_rank)};
    return run_on_ranks(tests, COUNT(tests));
}
