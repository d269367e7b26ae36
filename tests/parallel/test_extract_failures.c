/* An extraction or partition that fails at any allocation or sync ends on every rank, and leaves no
 * file. */
#include <sys/stat.h>
#include <unistd.h>

#include "formats/result/result.h"
#include "lib/store/scratch.h"
#include "tools/extract/extract.h"
#include "tools/extract/partition.h"
#include "traps.h"

enum { SHARDS = 2, SHARD_EDGES = 2500, UNITIGS = 200, BINS = 3 };

static Path paths[1 + SHARDS]; /* the result comes first */
static InputName files[1 + SHARDS];
static Output output;

static void ignore_note(const char *name, const char *text)
{
    (void)name;
    (void)text;
}

static Path path_of(const char *name, int number)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s%d", world.scratch.path, name, number);
    return path;
}

static skerry_job *new_job(void)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    skerry_job *job = NULL;
    skerry_create(MPI_COMM_WORLD, &options, &job);
    return job;
}

/* Of edges whose ids have a prefix; or of unitigs, if that starts a header. */
static void solve(const char *prefix)
{
    for (int i = 0; i <= SHARDS; i++) {
        paths[i] = path_of("file", i);
        files[i] = (InputName){.name = paths[i].text, .path = paths[i].text};
        FILE *file = fopen(world.rank == 0 ? paths[i].text : "/dev/null", "we");
        assert_non_null(file);
        for (int unitig = i; i > 0 && *prefix == '>' && unitig <= UNITIGS; unitig += SHARDS)
            fprintf(file, "%s%d L:+:%d:+\nACGAC\n", prefix, unitig, unitig + unitig % 2);
        for (int edge = 0; i > 0 && *prefix != '>' && edge < SHARD_EDGES; edge++)
            fprintf(file, "%s%d\t%s%d\n", prefix, 4 * edge, prefix, 4 * edge + i);
        assert_int_equal(fclose(file), 0);
    }
    sum_over_ranks(0);
    skerry_job *job = new_job();
    assert_ok(input_read(job, &(Input){files + 1, SHARDS, .note = ignore_note}, &(InputReport){0}));
    assert_ok(skerry_run(job));
    assert_ok(result_write(job, files->path, (ResultProvenance){.command = "test"}));
    skerry_destroy(job);
}

static skerry_job *run_extract(Selection selection)
{
    Session session = {
        .options = {.input = {files, 1 + SHARDS, .note = ignore_note}, .output = output.path},
        .command_line = "test",
        .rank = world.rank,
        .output = output,
        .job = new_job()};
    if (skerry_agree(session.job) == SKERRY_OK)
        extract(&session, selection, &(Extracted){0});
    return session.job;
}

static skerry_job *fill_bins(const void *unused)
{
    (void)unused;
    return run_extract((Selection){.min_size = 2, .bins = BINS});
}

static off_t size_of(Path path)
{
    struct stat file;
    assert_int_equal(stat(path.text, &file), 0);
    return file.st_size;
}

static void check_bins(const void *unused, skerry_job *job)
{
    (void)unused;
    bool is_done = skerry_agree(job) == SKERRY_OK;
    skerry_destroy(job);
    if (world.rank == 0 && is_done) {
        off_t bytes = 0;
        for (int bin = 0; bin < BINS; bin++) {
            bytes += size_of(path_of("out0/bin-", bin));
            assert_int_equal(unlink(path_of("out0/bin-", bin).text), 0);
        }
        assert_int_equal(bytes, size_of(paths[1]) + size_of(paths[2]));
        Path manifest;
        snprintf(manifest.text, sizeof manifest.text, "%s/out0/manifest.tsv", world.scratch.path);
        assert_int_equal(unlink(manifest.text), 0);
        assert_int_equal(rmdir(output.path), 0);
    }
    assert_true(world.rank > 0 || (access(output.path, F_OK) && access(output.partial, F_OK)));
    sum_over_ranks(0);
}

TEST(any_failure_ends_the_extraction_on_every_rank)
{
    output_name(&output, path_of("out", 0).text);
    for (int named = 0; named < 2; named++) {
        solve(named ? "name" : "");
        fail_each(CALL_ALLOCATE, 8, (Trial){fill_bins, .end = check_bins});
        fail_each(CALL_WRITE, 30, (Trial){fill_bins, .end = check_bins});
    }
    for (size_t i = 0; i < COUNT(paths) && world.rank == 0; i++)
        assert_int_equal(unlink(paths[i].text), 0);
}

static void write_reads(int shard)
{
    enum { READS = 300, BASES = 40 };
    FILE *file = fopen(world.rank == 0 ? paths[shard].text : "/dev/null", "we");
    assert_non_null(file);
    for (int read = 0; read < READS; read++) {
        uint64_t seed = (uint64_t)(read / 3) * BASES; /* each shard has the same components */
        fprintf(file, ">s%d_r%dx\n", shard, read);
        for (int base = 0; base < BASES; base++)
            fputc("ACGT"[hash_next(&seed) % 4], file);
        fputc('\n', file);
    }
    assert_int_equal(fclose(file), 0);
}

static skerry_job *partition_reads(const void *unused)
{
    (void)unused;
    skerry_job *job = new_job();
    if (skerry_agree(job) == SKERRY_OK)
        partition(job, &(Input){files + 1, SHARDS, .options.k = 21, .note = ignore_note},
                  (Selection){.bins = BINS}, &output, &(InputReport){0}, &(Extracted){0});
    return job;
}

TEST(any_failure_ends_the_partition_on_every_rank)
{
    output_name(&output, path_of("out", 0).text);
    for (int i = 1; i <= SHARDS; i++) {
        paths[i] = path_of("file", i);
        files[i] = (InputName){.name = paths[i].text, .path = paths[i].text};
        write_reads(i);
    }
    sum_over_ranks(0);
    fail_each(CALL_ALLOCATE, 8, (Trial){partition_reads, .end = check_bins});
    fail_each(CALL_WRITE, 30, (Trial){partition_reads, .end = check_bins});
    for (int i = 1; i <= SHARDS && world.rank == 0; i++)
        assert_int_equal(unlink(paths[i].text), 0);
}

static skerry_job *write_gfa(const void *unused)
{
    (void)unused;
    return run_extract((Selection){.min_size = 2});
}

static void check_gfa(const void *unused, skerry_job *job)
{
    (void)unused;
    bool is_done = skerry_agree(job) == SKERRY_OK;
    skerry_destroy(job);
    if (world.rank == 0) {
        assert_int_equal(unlink(output.path) == 0, is_done);
        assert_int_not_equal(access(output.partial, F_OK), 0);
    }
    sum_over_ranks(0);
}

TEST(any_failure_ends_the_writing_of_gfa_on_every_rank)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/out.gfa.gz", world.scratch.path);
    output_name(&output, path.text);
    solve(">u_");
    fail_each(CALL_ALLOCATE, 8, (Trial){write_gfa, .end = check_gfa});
    for (size_t i = 0; i < COUNT(paths) && world.rank == 0; i++)
        assert_int_equal(unlink(paths[i].text), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_failure_ends_the_extraction_on_every_rank),
        cmocka_unit_test(any_failure_ends_the_writing_of_gfa_on_every_rank),
        cmocka_unit_test(any_failure_ends_the_partition_on_every_rank)};
    return run_on_ranks(tests, COUNT(tests));
}
