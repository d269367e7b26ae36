/* Whichever look at a name fails as a job resumes, be it in scratch, among the inputs or at OUT,
 * the checkpoint survives. A network file system fails so with ESTALE, and works again next time.
 */
#undef _FORTIFY_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../preload/next.h"
#include "batch_jobs.h"

static int64_t countdown = -1; /* the look at which it reaches 0 fails */
static bool has_failed;

static bool fails(int folder, const char *path)
{
    if (countdown < 0 || (folder == AT_FDCWD && !strstr(path, world.scratch.path)) ||
        countdown-- > 0)
        return false;
    has_failed = true;
    errno = ESTALE;
    return true;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): these replace the C library's
int openat(int folder, const char *path, int flags, ...)
{
    return fails(folder, path) ? -1 : (int)syscall(SYS_openat, folder, path, flags, 0600);
}

int open(const char *path, int flags, ...)
{
    return openat(AT_FDCWD, path, flags);
}

int open64(const char *path, int flags, ...)
{
    return openat(AT_FDCWD, path, flags);
}

int access(const char *path, int mode)
{
    return fails(AT_FDCWD, path) ? -1 : NEXT(access)(path, mode);
}

int stat(const char *path, struct stat *file)
{
    return fails(AT_FDCWD, path) ? -1 : NEXT(stat)(path, file);
}

int lstat(const char *path, struct stat *file)
{
    return fails(AT_FDCWD, path) ? -1 : NEXT(lstat)(path, file);
}

struct dirent *readdir(DIR *folder)
{
    return fails(dirfd(folder), "") ? NULL : NEXT(readdir)(folder);
}

/* Nothing here outlives the test, so a sync need not wait for the disk. */
int fsync(int file)
{
    (void)file;
    return 0;
}

int fdatasync(int file)
{
    return fsync(file);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

/* Each attempt that gets far enough makes one more checkpoint. Returns whether the job is done. */
static bool attempt_once(const BatchJob *batch, int64_t failing_look, uint64_t *generation,
                         uint64_t expected)
{
    countdown = failing_look;
    has_failed = false;
    skerry_job *job =
        batch_attempt(batch, (Attempt){.ranks = world.ranks, .spreads = true, .stop_after = 1});
    countdown = -1;
    skerry_status status = skerry_agree(job);
    if (status == SKERRY_ERROR_IO) {
        skerry_destroy(job);
        return false;
    }
    if (status != SKERRY_OK && status != SKERRY_ERROR_CANCELLED)
        fail_msg("status %d: %s", status, skerry_message(job));
    assert_int_equal(job_checkpoints(job)->resumed, *generation > 0);
    assert_true(job_checkpoints(job)->last.generation >= *generation);
    *generation = status == SKERRY_OK ? 0 : job_checkpoints(job)->last.generation;
    if (status == SKERRY_OK)
        assert_int_equal(batch_collect(batch, job), expected);
    else
        skerry_destroy(job);
    return status == SKERRY_OK;
}

static void fail_each_look(BatchJob batch)
{
    batch_inputs_write(200);
    uint64_t expected = batch_expected(&batch);
    uint64_t generation = 0;
    for (int victim = 0; victim < world.ranks; victim++) {
        int64_t look = 0;
        do {
            while (generation == 0)
                attempt_once(&batch, -1, &generation, expected);
            attempt_once(&batch, world.rank == victim ? look : -1, &generation, expected);
            look++;
        } while (sum_over_ranks(has_failed) > 0);
        assert_true(look > 10);
    }
    skerry_job *job = batch_attempt(
        &batch, (Attempt){.ranks = world.ranks, .spreads = true, .every_seconds = INFINITY});
    assert_int_equal(job_checkpoints(job)->resumed, generation > 0);
    assert_int_equal(batch_collect(&batch, job), expected);
    batch_inputs_remove();
}

TEST(checkpoint_survives_any_failed_look)
{
    fail_each_look((BatchJob){{"names.h5", "names"}, .output = "out.h5"});
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(checkpoint_survives_any_failed_look)};
    return run_on_ranks(tests, COUNT(tests));
}
