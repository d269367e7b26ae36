/* Steers the kernel's cache of scratch files, so that the disk works while the rank computes.
 *
 * What will soon be read is fetched ahead. If the store drops its scratch, what is written is sent
 * to the disk at once and leaves the cache a little later, and what was read leaves it too.
 * Otherwise the kernel writes when it sees fit, which for a file that dies young is never.
 *
 * Cost: a few descriptors, and no memory of the rank's own.
 */
#ifndef SKERRY_STORE_PAGE_CACHE_H
#define SKERRY_STORE_PAGE_CACHE_H

#include "lib/store/scratch.h"

enum {
    PLAIN_FILES = 8,
    WRITES_BEHIND = 16, /* spans on their way to the disk */
    /* A span is this many pages, and reading runs as far ahead as writing lags. */
    PAGES_PER_WRITE = 16,
    PAGES_AHEAD = WRITES_BEHIND * PAGES_PER_WRITE,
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
    } open[PLAIN_FILES]; /* latest first */
    FileSpan behind[WRITES_BEHIND];
    uint64_t writes, fetches;
    uint64_t cold_until; /* fetches are made without a look at the cache up to this one */
} PageCache;

/* Returns false if it cannot read all; errno is then 0 if the file is too short. */
bool page_cache_read(PageCache *cache, FileSpan span, void *data);

/* Starts to bring a span into the cache, and does not wait. */
void page_cache_fetch(PageCache *cache, FileSpan span);

/* Drops a span that was read, if the store drops its scratch. */
void page_cache_drop(PageCache *cache, FileSpan span);

/* Starts to write a span to the disk, and drops the one that is WRITES_BEHIND older. So it waits
 * only if the disk lags by that much. */
skerry_status page_cache_write_behind(PageCache *cache, FileSpan span);

/* Call it before a file is deleted. */
void page_cache_forget(PageCache *cache, uint64_t id);

void page_cache_close(PageCache *cache);

#endif
