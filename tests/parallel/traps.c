#include "traps.h"

#include <errno.h>
#include <hdf5.h>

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

// NOLINTBEGIN(bugprone-reserved-identifier): the linker fixes these names
__typeof__(budget_alloc) __real_budget_alloc, __wrap_budget_alloc;
__typeof__(H5Dwrite_chunk) __real_H5Dwrite_chunk, __wrap_H5Dwrite_chunk;

void *__wrap_budget_alloc(Budget *budget, size_t bytes)
{
    return __real_budget_alloc(budget, springs(CALL_ALLOCATE) ? SIZE_MAX : bytes);
}

herr_t __wrap_H5Dwrite_chunk(hid_t dataset, hid_t transfer, uint32_t filters, const hsize_t *offset,
                             size_t bytes, const void *data)
{
    if (!springs(CALL_WRITE))
        return __real_H5Dwrite_chunk(dataset, transfer, filters, offset, bytes, data);
    errno = ENOSPC;
    return -1;
}

__typeof__(H5Dget_chunk_storage_size) __real_H5Dget_chunk_storage_size,
    __wrap_H5Dget_chunk_storage_size;

herr_t __wrap_H5Dget_chunk_storage_size(hid_t dataset, const hsize_t *offset, hsize_t *bytes)
{
    if (!springs(CALL_READ))
        return __real_H5Dget_chunk_storage_size(dataset, offset, bytes);
    errno = EIO;
    return -1;
}
// NOLINTEND(bugprone-reserved-identifier)

static void check_failure(Call call, skerry_status status, const char *message)
{
    if (call == CALL_ALLOCATE) {
        assert_int_equal(status, SKERRY_ERROR_MEMORY);
        assert_contains(message, "does not fit");
    } else if (call == CALL_WRITE) {
        assert_int_equal(status, SKERRY_ERROR_IO);
        assert_contains(message, "No space left");
    } else if (status == SKERRY_ERROR_CORRUPT) {
        assert_contains(message, ".h5: the file is damaged"); /* a graph file */
    } else {
        assert_int_equal(status, SKERRY_ERROR_IO);
        assert_contains(message, "cannot read scratch");
    }
}

void fail_each(Call call, uint64_t growth, TrappedJob run, const void *setting)
{
    uint64_t failures = 0;
    if (world.ranks > 2) /* jobs are slow to start when ranks outnumber cores */
        growth = 100;
    for (uint64_t nth = 0;; nth += 1 + nth * growth / 100, failures++) {
        trap.call = failures % (uint64_t)world.ranks == (uint64_t)world.rank ? call : CALL_NONE;
        trap.countdown = nth;
        trap.sprung = false;
        skerry_job *job = run(setting);
        skerry_status agreed = skerry_agree(job);
        bool sprung = sum_over_ranks(trap.sprung) > 0;
        if (sprung)
            check_failure(call, agreed, skerry_message(job));
        else
            assert_ok(agreed);
        skerry_destroy(job);
        if (!sprung)
            break;
    }
    trap.call = CALL_NONE;
    assert_true(failures > 4);
}
