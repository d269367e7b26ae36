/* The same as test_failures.c, for the path from files of names and reads to each kind of output.
 */
#include <unistd.h>

#include "formats/graph/graph_export.h"
#include "formats/graph/graph_file.h"
#include "formats/input/input.h"
#include "formats/result/result.h"
#include "traps.h"

enum { RECORDS = 1500, READ_BASES = 40 };

static char names[96], reads[96], graph[96], output[96];

static void ignore_note(const char *name, const char *text)
{
    (void)name;
    (void)text;
}

static FILE *create(char *path, const char *name)
{
    snprintf(path, sizeof names, "%s/%s", world.scratch.path, name);
    FILE *file = fopen(world.rank == 0 ? path : "/dev/null", "we");
    assert_non_null(file);
    return file;
}

static void write_inputs(void)
{
    uint64_t seed = 1;
    FILE *files[] = {create(names, "names"), create(reads, "reads"), create(graph, "graph.h5"),
                     create(output, "output")};
    for (int i = 0; i < RECORDS; i++) {
        fprintf(files[0], "left%d\tright%d\n", i, (int)random_below(&seed, RECORDS));
        uint64_t bases = (uint64_t)i / 6;
        fputs(i % 3 ? "" : ">read\n", files[1]);
        for (int base = 0; base < READ_BASES && i % 3 == 0; base++)
            fputc("ACGT"[hash_mix(hash_mix(bases * 9 + (uint64_t)base)) >> 62], files[1]);
        fputc('\n', files[1]);
    }
    for (size_t i = 0; i < sizeof files / sizeof(FILE *); i++)
        assert_int_equal(fclose(files[i]), 0);
    sum_over_ranks(0);
}

static skerry_job *read_inputs(Input input, skerry_status *status)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    skerry_job *job = NULL;
    input.note = ignore_note;
    *status = skerry_create(MPI_COMM_WORLD, &options, &job);
    if (*status == SKERRY_OK)
        *status = input_read(job, &input, &(InputReport){0});
    return job;
}

static skerry_job *label_reads(const void *unused)
{
    (void)unused;
    ReadOptions options = {.k = 35, .min_count = 2, .links = LINKS_OVERLAP, .link_mates = true};
    skerry_status status = SKERRY_OK;
    skerry_job *job = read_inputs(
        (Input){&(InputName){.name = reads, .path = reads}, 1, .options = options}, &status);
    if (status == SKERRY_OK && skerry_run(job) == SKERRY_OK)
        result_write(job, output, (ResultProvenance){"test", SKERRY_ALGORITHM_AUTO, NULL});
    return job;
}

static skerry_job *convert_names(const void *path)
{
    skerry_status status = SKERRY_OK;
    skerry_job *job = read_inputs(
        (Input){&(InputName){.name = names, .path = names}, 1, .stores_edges = true}, &status);
    if (status == SKERRY_OK)
        graph_file_write(job, path, "test", NULL);
    return job;
}

static skerry_job *merge_into_text(const void *unused)
{
    (void)unused;
    InputName files[] = {{.name = graph, .path = graph}, {.name = names, .path = names}};
    skerry_status status = SKERRY_OK;
    skerry_job *job = read_inputs((Input){files, COUNT(files), .stores_edges = true}, &status);
    if (status == SKERRY_OK)
        graph_export(job, graph_export_source(job), EXPORT_TSV, output, NULL);
    return job;
}

TEST(any_failure_ends_the_job_on_every_rank)
{
    write_inputs();
    skerry_job *job = convert_names(graph);
    assert_ok(skerry_agree(job));
    skerry_destroy(job);
    for (Call call = CALL_ALLOCATE; call <= CALL_READ; call++) {
        uint64_t growth = call == CALL_ALLOCATE ? 0 : 15;
        fail_each(call, growth, (Trial){label_reads, .setting = NULL});
        fail_each(call, growth, (Trial){convert_names, .setting = output});
        fail_each(call, growth, (Trial){merge_into_text, .setting = NULL});
    }
    const char *paths[] = {names, reads, graph, output};
    for (size_t i = 0; i < COUNT(paths) && world.rank == 0; i++)
        assert_int_equal(unlink(paths[i]), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(any_failure_ends_the_job_on_every_rank)};
    return run_on_ranks(tests, COUNT(tests));
}
