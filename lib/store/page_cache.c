#include "lib/store/page_cache.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "lib/base/numbers.h"

/* Fetching a chunk that is cached costs a third of reading it. So one fetch in a few looks whether
 * its span is there, and the others are skipped until one is not. */
enum { FETCHES_PER_LOOK = 8, FETCHES_PER_MISS = 1024 };

skerry_status page_cache_failed(const PageCache *cache, uint64_t id, const char *action)
{
    return scratch_failed(cache->error, action, scratch_file_path(cache->scratch, id, 0).text);
}

static void close_slot(PageCache *cache, size_t slot)
{
    if (cache->open[slot].id != 0)
        close(cache->open[slot].descriptor);
    cache->open[slot].id = 0;
}

/* The slot that has the file, or else a free one, or else the oldest. */
static size_t slot_for(const PageCache *cache, uint64_t id)
{
    size_t slot = 0;
    for (size_t i = 0; i < OPEN_SCRATCH_FILES && cache->open[slot].id != id; i++)
        if (cache->open[i].id == id || cache->open[slot].id != 0)
            slot = i;
    return slot;
}

/* Negative, with errno set, if the file cannot be opened. */
static int descriptor_of(PageCache *cache, uint64_t id)
{
    size_t slot = slot_for(cache, id);
    int descriptor = cache->open[slot].descriptor;
    if (cache->open[slot].id != id) {
        /* A network file system may tell of a failed write only now. */
        if (cache->open[slot].id != 0 && close(descriptor) != 0)
            page_cache_failed(cache, cache->open[slot].id, "write");
        cache->open[slot].id = 0;
        descriptor = open(scratch_file_path(cache->scratch, id, 0).text, O_RDWR | O_CLOEXEC);
        if (descriptor < 0)
            return descriptor;
        posix_fadvise(descriptor, 0, 0, POSIX_FADV_RANDOM);
    }
    memmove(cache->open + 1, cache->open, slot * sizeof *cache->open);
    cache->open->id = id;
    cache->open->descriptor = descriptor;
    return descriptor;
}

skerry_status page_cache_read(PageCache *cache, FileSpan span, void *data)
{
    int descriptor = descriptor_of(cache, span.file);
    for (size_t done = 0; descriptor >= 0;) {
        ssize_t got =
            pread(descriptor, (char *)data + done, span.bytes - done, (off_t)(span.start + done));
        if (got == 0)
            return scratch_damaged(cache->error,
                                   scratch_file_path(cache->scratch, span.file, 0).text);
        if (got < 0 && errno != EINTR)
            break;
        done += got > 0 ? (size_t)got : 0;
        if (done == span.bytes)
            return SKERRY_OK;
    }
    return page_cache_failed(cache, span.file, "read");
}

bool page_cache_write(PageCache *cache, FileSpan span, const void *data)
{
    int descriptor = descriptor_of(cache, span.file);
    for (size_t done = 0; descriptor >= 0;) {
        ssize_t put = pwrite(descriptor, (const char *)data + done, span.bytes - done,
                             (off_t)(span.start + done));
        if (put < 0 && errno != EINTR)
            break;
        done += put > 0 ? (size_t)put : 0;
        if (done == span.bytes)
            return true;
    }
    return false;
}

skerry_status page_cache_sync(PageCache *cache, uint64_t id)
{
    int descriptor = descriptor_of(cache, id);
    return descriptor >= 0 && fdatasync(descriptor) == 0 ? SKERRY_OK
                                                         : page_cache_failed(cache, id, "write");
}

static void advise(PageCache *cache, FileSpan span, int advice)
{
    int descriptor = descriptor_of(cache, span.file);
    if (descriptor >= 0)
        posix_fadvise(descriptor, (off_t)span.start, (off_t)span.bytes, advice);
}

/* False too where the file system cannot tell. */
static bool is_cached(PageCache *cache, FileSpan span)
{
    char byte = 0;
    return preadv2(descriptor_of(cache, span.file), &(struct iovec){&byte, 1}, 1, (off_t)span.start,
                   RWF_NOWAIT) >= 0;
}

void page_cache_fetch(PageCache *cache, FileSpan span)
{
    if (!cache->drops && ++cache->fetches > cache->cold_until) {
        if (cache->fetches % FETCHES_PER_LOOK != 0 || is_cached(cache, span))
            return;
        cache->cold_until = cache->fetches + FETCHES_PER_MISS;
    }
    advise(cache, span, POSIX_FADV_WILLNEED);
}

void page_cache_drop(PageCache *cache, FileSpan span)
{
    if (!cache->drops)
        return;
    uint64_t start = span.start / CACHE_BLOCK_BYTES * CACHE_BLOCK_BYTES;
    uint64_t end = divide_up(span.start + span.bytes, CACHE_BLOCK_BYTES) * CACHE_BLOCK_BYTES;
    advise(cache, (FileSpan){span.file, start, end - start}, POSIX_FADV_DONTNEED);
}

/* The kernel tells of a failed write only once, so a later sync would not see it. */
static skerry_status write_out(PageCache *cache, FileSpan span, unsigned flags)
{
    int descriptor = descriptor_of(cache, span.file);
    if (descriptor >= 0 &&
        (sync_file_range(descriptor, (off_t)span.start, (off_t)span.bytes, flags) == 0 ||
         errno == ENOSYS || errno == EINVAL || errno == ENOTSUP || errno == EINTR))
        return SKERRY_OK;
    return page_cache_failed(cache, span.file, "write");
}

skerry_status page_cache_write_behind(PageCache *cache, FileSpan span)
{
    if (!cache->drops)
        return SKERRY_OK;
    FileSpan *slot = &cache->behind[cache->writes++ % PAGES_AHEAD];
    FileSpan oldest = *slot;
    *slot = span;
    TRY(write_out(cache, span, SYNC_FILE_RANGE_WRITE));
    if (oldest.file == 0)
        return SKERRY_OK;
    TRY(write_out(cache, oldest,
                  SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE |
                      SYNC_FILE_RANGE_WAIT_AFTER));
    page_cache_drop(cache, oldest);
    return SKERRY_OK;
}

void page_cache_forget(PageCache *cache, uint64_t id)
{
    for (size_t i = 0; i < PAGES_AHEAD; i++)
        if (cache->behind[i].file == id)
            cache->behind[i] = (FileSpan){0};
    for (size_t i = 0; i < OPEN_SCRATCH_FILES; i++)
        if (cache->open[i].id == id)
            close_slot(cache, i);
}

void page_cache_close(PageCache *cache)
{
    for (size_t i = 0; i < OPEN_SCRATCH_FILES; i++)
        close_slot(cache, i);
}
