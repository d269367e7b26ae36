#include "traps.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

static struct {
    Call call;
    uint64_t countdown;
    bool sprung;
} trap;

static bool springs(Call call)
{
    if (trap.call != call || trap.countdown-- > 0)
        return false;
    trap.sprung = true;
    return true;
}

Call trap_suspend(void)
{
    Call call = trap.call;
    trap.call = CALL_NONE;
    return call;
}

void trap_restore(Call call)
{
    trap.call = call;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker fixes these names
__typeof__(budget_alloc) __real_budget_alloc, __wrap_budget_alloc;
__typeof__(budget_grow) __real_budget_grow, __wrap_budget_grow;

void *__wrap_budget_alloc(Budget *budget, size_t bytes)
{
    return __real_budget_alloc(budget, springs(CALL_ALLOCATE) ? SIZE_MAX : bytes);
}

void *__wrap_budget_grow(Budget *budget, void *memory, size_t bytes)
{
    return __real_budget_grow(budget, memory, springs(CALL_ALLOCATE) ? SIZE_MAX : bytes);
}
// NOLINTEND(bugprone-reserved-identifier)

static int refuse(int cause)
{
    errno = cause;
    return -1;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): these replace the C library's
ssize_t pwrite(int file, const void *data, size_t bytes, off_t offset)
{
    return springs(CALL_WRITE) ? refuse(ENOSPC) : syscall(SYS_pwrite64, file, data, bytes, offset);
}

ssize_t pread(int file, void *data, size_t bytes, off_t offset)
{
    return springs(CALL_READ) ? refuse(EIO) : syscall(SYS_pread64, file, data, bytes, offset);
}

ssize_t pwrite64(int file, const void *data, size_t bytes, off64_t offset)
{
    return pwrite(file, data, bytes, offset);
}

ssize_t pread64(int file, void *data, size_t bytes, off64_t offset)
{
    return pread(file, data, bytes, offset);
}

/* Nothing here outlives the test, so a sync that succeeds need not wait for the disk. */
int fsync(int file)
{
    (void)file;
    return springs(CALL_WRITE) ? refuse(ENOSPC) : 0;
}

int fdatasync(int file)
{
    return fsync(file);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

static void check_failure(Call call, skerry_status status, const char *message)
{
    static const char *const causes[] = {NULL, "does not fit", "No space left", "Input/output"};
    skerry_status wanted = call == CALL_ALLOCATE ? SKERRY_ERROR_MEMORY : SKERRY_ERROR_IO;
    if (status != wanted || !strstr(message, causes[call]))
        fail_msg("status %d: %s", status, message);
}

void fail_each(Call call, uint64_t growth, Trial trial)
{
    uint64_t failures = 0;
    growth = test_setting("SKERRY_TEST_GROWTH", world.ranks > 2 ? 100 : growth);
    for (uint64_t nth = 0;; nth += 1 + nth * growth / 100, failures++) {
        trap.call = failures % (uint64_t)world.ranks == (uint64_t)world.rank ? call : CALL_NONE;
        trap.countdown = nth;
        trap.sprung = false;
        skerry_job *job = trial.run(trial.setting);
        skerry_status agreed = skerry_agree(job);
        trap.call = CALL_NONE;
        bool sprung = sum_over_ranks(trap.sprung) > 0;
        if (agreed != SKERRY_OK || (sprung && !trial.end))
            check_failure(call, agreed, skerry_message(job));
        assert_true(sprung || agreed == SKERRY_OK);
        if (trial.end)
            trial.end(trial.setting, job);
        else
            skerry_destroy(job);
        if (!sprung)
            break;
    }
    assert_true(failures > 4);
}
