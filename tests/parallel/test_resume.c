/* A job that is stopped again and again, and resumed on other ranks and with other buffers, ends
 * with the OUT of one that ran through. Every stop is also a loss of power. */
#include <fcntl.h>
#include <fnmatch.h>
#include <ftw.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "batch_jobs.h"
#include "lib/base/hash.h"
#include "lib/job/batch.h"

enum { SCALE = 1000, ATTEMPTS = 16, MOST_ATTEMPTS = 100000, SYNCED_SECOND = 1000, SECTOR = 512 };

static uint64_t seed;

/* Chunk files are written again after a sync, so what the disk has of one is kept apart. */
static int open_synced_copy(const struct stat *file, int flags)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/synced-%ju", world.scratch.path, (uintmax_t)file->st_ino);
    return open(path, flags, 0600);
}

static bool is_chunk_file(const char *path)
{
    return fnmatch("*/rank-*/*.h5", path, 0) == 0;
}

static void copy_if_chunk_file(int descriptor)
{
    char path[32];
    char target[PATH_MAX] = "";
    struct stat file;
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    if (readlink(path, target, sizeof target - 1) < 0 || !is_chunk_file(target))
        return;
    assert_int_equal(fstat(descriptor, &file), 0);
    int copy = open_synced_copy(&file, O_WRONLY | O_CREAT);
    assert_int_equal(sendfile(copy, descriptor, &(off_t){0}, (size_t)file.st_size), file.st_size);
    close(copy);
}

/* Of what was written since, any sector may have reached the disk or not. */
static void tear(const char *path, const struct stat *file)
{
    int copy = open_synced_copy(file, O_RDONLY);
    int torn = open(path, O_RDWR);
    for (off_t at = 0; at < file->st_size; at += SECTOR) {
        char synced[SECTOR] = "";
        if (copy >= 0)
            assert_true(pread(copy, synced, SECTOR, at) >= 0);
        if (hash_mix(seed + (uint64_t)at) % 2)
            assert_int_equal(pwrite(torn, synced, SECTOR, at), SECTOR);
    }
    close(torn);
    close(copy);
}

static int remove_copy(const char *path, const struct stat *file, int kind, struct FTW *place)
{
    (void)file;
    (void)kind;
    return strncmp(path + place->base, "synced-", 7) == 0 ? unlink(path) : 0;
}

/* A synced file is known by its time of change, which any later write resets. */
static int mark_synced(int descriptor)
{
    struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = SYNCED_SECOND}};
    copy_if_chunk_file(descriptor);
    return futimens(descriptor, times);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): these replace the C library's
int fsync(int descriptor)
{
    return mark_synced(descriptor);
}

int fdatasync(int descriptor)
{
    return mark_synced(descriptor);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

static int lose_unsynced(const char *path, const struct stat *file, int kind, struct FTW *place)
{
    (void)place;
    bool is_written = strstr(path, "/rank-") || strstr(path, ".partial");
    if (kind != FTW_F || !is_written || file->st_mtime == SYNCED_SECOND)
        return 0;
    if (!is_chunk_file(path))
        return truncate(path, 0);
    tear(path, file);
    return 0;
}

static void lose_power(void)
{
    sum_over_ranks(0);
    if (world.rank == 0)
        assert_int_equal(nftw(world.scratch.path, lose_unsynced, 8, FTW_PHYS), 0);
    sum_over_ranks(0);
}

/* Returns the safe points that the job has on one rank. */
static uint64_t run_through(const BatchJob *batch, uint64_t expected)
{
    skerry_job *job = batch_attempt(batch, (Attempt){.ranks = 1});
    uint64_t safe_points = sum_over_ranks(world.rank == 0 ? job_checkpoints(job)->made : 0);
    assert_int_equal(batch_collect(batch, job), expected);
    assert_true(safe_points > 2);
    return safe_points;
}

static Attempt vary(Attempt attempt, uint64_t stride)
{
    if (attempt.ranks == 0 || random_below(&seed, 2))
        attempt.ranks = 1 + (int)random_below(&seed, (uint64_t)world.ranks);
    if (random_below(&seed, 4) == 0)
        attempt.buffer_bytes = (64 + 16 * random_below(&seed, 8)) * KIB;
    if (random_below(&seed, 8) == 0)
        attempt.buffer_bytes = (64 * KIB) << random_below(&seed, 5);
    attempt.stop_after = 1 + random_below(&seed, stride);
    return attempt;
}

static void check_job(BatchJob batch)
{
    uint64_t expected = batch_expected(&batch);
    uint64_t stride =
        1 + 2 * run_through(&batch, expected) / test_setting("SKERRY_TEST_ROUNDS", ATTEMPTS);
    Attempt attempt = {.spreads = random_below(&seed, 2)};
    for (uint64_t stops = 0; stops < MOST_ATTEMPTS; stops++) {
        attempt = vary(attempt, stride);
        skerry_job *job = batch_attempt(&batch, attempt);
        if (job && job_checkpoints(job)->resumed != (stops > 0))
            fail_msg("attempt %d: %s", (int)stops, skerry_message(job));
        if (!sum_over_ranks(job && skerry_agree(job) == SKERRY_ERROR_CANCELLED)) {
            assert_int_equal(batch_collect(&batch, job), expected);
            return;
        }
        skerry_destroy(job);
        lose_power();
    }
    fail_msg("the job makes no headway");
}

TEST(every_algorithm_resumes)
{
    for (skerry_algorithm algorithm = 0; skerry_algorithm_name(algorithm); algorithm++) {
        const char *input = algorithm > SKERRY_ALGORITHM_SV ? "few" : "numbers";
        check_job((BatchJob){{input}, "out.h5", .algorithm = algorithm});
    }
    /* The few vertices fit an array on some ranks and buffers only. These never do at first. */
    check_job((BatchJob){{"numbers"}, "out.h5", .algorithm = SKERRY_ALGORITHM_LACC});
}

TEST(graphs_of_each_shape_resume)
{
    check_job((BatchJob){{"hubs"}, "out.h5", .algorithm = SKERRY_ALGORITHM_SV});
    check_job((BatchJob){{"grid"}, .output = "out.tsv"});
    check_job((BatchJob){{"binary"}, .format = "u64"});
}

TEST(inputs_of_each_kind_resume)
{
    check_job((BatchJob){{"few", "numbers.gz", "hubs"}, .output = "out.tsv"});
    check_job((BatchJob){{"numbers.h5", "few"}, .output = "out.h5"});
    check_job((BatchJob){{"matrix"}, .output = "out.tsv"});
}

TEST(names_resume)
{
    check_job((BatchJob){{"names"}, .output = "out.h5"});
    check_job((BatchJob){{"names.h5"}, .output = "out.tsv"});
    check_job((BatchJob){{"names.h5", "names"}, .output = "out.tsv"});
}

TEST(reads_resume)
{
    check_job((BatchJob){{"reads_1"}, "out.tsv", .options = {.k = 21}});
    check_job((BatchJob){{"reads_1", "reads_2"}, "out.h5", .options = {.k = 21, .min_count = 2}});
    check_job(
        (BatchJob){{"reads_1", "reads_2"}, "out.h5", .options = {.k = 35, .link_mates = true}});
    check_job((BatchJob){
        {"reads_1", "reads_2"},
        "out.tsv",
        .options = {.k = 35, .min_count = 2, .links = LINKS_OVERLAP, .link_mates = true}});
    ReadOptions bounded = {.k = 21, .max_count = 4, .link_mates = true};
    check_job((BatchJob){{"reads_1", "reads_2"}, "out.h5", .options = bounded});
    bounded.k = 40;
    check_job((BatchJob){
        {"reads_1", "reads_2"}, "out.h5", .options = bounded, .algorithm = SKERRY_ALGORITHM_SV});
}

TEST(conversions_resume)
{
    ReadOptions long_kmers = {.k = 45};
    check_job((BatchJob){{"matrix"}, "out", .to = "graph"});
    check_job((BatchJob){{"names.h5", "names"}, "out", .to = "graph"});
    check_job((BatchJob){{"numbers"}, "out", .to = "edgelist"});
    check_job((BatchJob){{"matrix"}, "out", .to = "mtx"});
    check_job((BatchJob){{"reads_1", "reads_2"}, "out", .options = long_kmers, .to = "edgelist"});
    check_job((BatchJob){{"reads_1", "reads_2"}, "out", .options = long_kmers, .to = "u64"});
}

static int set_up(__attribute__((unused)) void **state)
{
    seed = test_setting("SKERRY_TEST_SEED", 1);
    batch_inputs_write(SCALE);
    return 0;
}

static int tear_down(__attribute__((unused)) void **state)
{
    batch_inputs_remove();
    if (world.rank == 0)
        assert_int_equal(nftw(world.scratch.path, remove_copy, 8, FTW_PHYS), 0);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(every_algorithm_resumes, set_up, tear_down),
        cmocka_unit_test_setup_teardown(graphs_of_each_shape_resume, set_up, tear_down),
        cmocka_unit_test_setup_teardown(inputs_of_each_kind_resume, set_up, tear_down),
        cmocka_unit_test_setup_teardown(conversions_resume, set_up, tear_down),
        cmocka_unit_test_setup_teardown(names_resume, set_up, tear_down),
        cmocka_unit_test_setup_teardown(reads_resume, set_up, tear_down)};
    return run_on_ranks(tests, COUNT(tests));
}
