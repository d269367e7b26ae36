/* Reads and writes scratch files, and steers the kernel's cache of them, so that the disk works
 * while the rank computes.
 *
 * What will soon be read is fetched ahead. If the store drops its scratch, what is written is sent
 * to the disk at once and leaves the cache a little later, and what was read leaves it too.
 * Otherwise the kernel writes when it sees fit, which for a file that dies young is never.
 *
 * Cost: a descriptor for each file in use, and no memory of the rank's own.
 */
#ifndef SKERRY_STORE_PAGE_CACHE_H
#define SKERRY_STORE_PAGE_CACHE_H

#include "lib/store/scratch.h"

enum {
    OPEN_SCRATCH_FILES = 64, /* a pool makes about 25 for a terabyte on a disk */
    PAGES_AHEAD = 256,       /* reading runs this far ahead, and writing lags as far */
    CACHE_BLOCK_BYTES = 4096 /* the least that the kernel drops */
};

/* Some bytes of a file. Zeroed, it is none. */
typedef struct {
    uint64_t file, start, bytes;
} FileSpan;

/* Set the first three fields and zero the rest. */
typedef struct {
    const Scratch *scratch;
    Error *error;
    bool drops; /* scratch does not stay in the cache */

    struct {
        uint64_t id;
        int descriptor;
    } open[OPEN_SCRATCH_FILES]; /* latest first */
    FileSpan behind[PAGES_AHEAD];
    uint64_t writes, fetches;
    uint64_t cold_until; /* fetches are made without a look at the cache up to this one */
} PageCache;

/* Sets the error, with errno as the cause. */
skerry_status page_cache_failed(const PageCache *cache, uint64_t id, const char *action);

skerry_status page_cache_read(PageCache *cache, FileSpan span, void *data);

/* Returns false, with errno set, if it cannot write all. */
bool page_cache_write(PageCache *cache, FileSpan span, const void *data);

/* Makes a file durable. */
skerry_status page_cache_sync(PageCache *cache, uint64_t id);

/* Starts to bring a span into the cache, and does not wait. */
void page_cache_fetch(PageCache *cache, FileSpan span);

/* Drops a span that was read, if the store drops its scratch. */
void page_cache_drop(PageCache *cache, FileSpan span);

/* If the store drops its scratch, starts to write a span to the disk, and drops the one that is
 * PAGES_AHEAD older. So it waits only if the disk lags by that much. */
skerry_status page_cache_write_behind(PageCache *cache, FileSpan span);

/* Call it before a file is deleted. */
void page_cache_forget(PageCache *cache, uint64_t id);

void page_cache_close(PageCache *cache);

#endif
