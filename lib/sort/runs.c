#include "sort/runs.h"

#include "sort/radix.h"

enum {
    INDEX_PAIRS = 2,         /* an entry's place in the index, and in the spare copy of that */
    MIN_BUFFER_PAIRS = 2048, /* holds a few of the longest entries */
    /* Sorting more at once takes seconds, in which the rank can neither receive nor stop. */
    MAX_BUFFER_PAIRS = 1 << 25,
    LOOK_AHEAD = 8,
    REPORT_ENTRIES = 4096
};

skerry_status runs_open(Runs *runs, Workspace *work, size_t longest_key, uint64_t most_entries)
{
    uint64_t wanted = most_entries * (entry_pairs(longest_key) + INDEX_PAIRS);
    *runs = (Runs){.work = work,
                   .longest_key = longest_key,
                   .buffer_pairs = clamp_u64(min_u64(wanted, work->run_bytes / sizeof(Pair)),
                                             MIN_BUFFER_PAIRS, MAX_BUFFER_PAIRS),
                   .file = {.store = work->store, .width = 1},
                   .extents = spool_make(work->store, 1)};
    TRY_ALLOC(work->budget, runs->buffer, runs->buffer_pairs);
    return store_take_page(work->store, &runs->page);
}

/* The index holds (a word of the key, the entry's offset). Ties are sorted by the next word. */
static void sort_from(const Pair *entries, Pair *index, Pair *spare, size_t count, size_t depth)
{
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(entries + index[min_u64(i + LOOK_AHEAD, count - 1)].value);
        const Entry *entry = entry_at(entries + index[i].value);
        index[i].key = entry_word(entry, depth);
        longest = max_u64(longest, entry->length);
    }
    radix_sort(index, spare, count, 1);
    for (size_t first = 0, end = 1; first < count && longest > depth + 8; first = end++) {
        while (end < count && index[end].key == index[first].key)
            end++;
        if (end - first > 1)
            sort_from(entries, index + first, spare, end - first, depth + 8);
    }
}

static void sort_buffer(Runs *runs)
{
    Pair *index = runs->buffer + runs->used_pairs;
    for (size_t i = 0, at = 0; i < runs->held; i++) {
        index[i].value = at;
        at += entry_pairs(entry_at(runs->buffer + at)->length);
    }
    sort_from(runs->buffer, index, index + runs->held, runs->held, 0);
    runs->served = 0;
}

static const Entry *next_held(Runs *runs)
{
    const Pair *index = runs->buffer + runs->used_pairs;
    if (runs->served == runs->held)
        return NULL;
    const Pair *ahead =
        runs->buffer + index[min_u64(runs->served + LOOK_AHEAD, runs->held - 1)].value;
    __builtin_prefetch(ahead);
    __builtin_prefetch(ahead + 1);
    return entry_at(runs->buffer + index[runs->served++].value);
}

static skerry_status write_page(Runs *runs)
{
    TRY(chunk_file_write(&runs->file, runs->page));
    runs->page->pair_count = 0;
    return progress_advance(runs->work->progress, 0);
}

static skerry_status write_entry(Runs *runs, const Entry *entry)
{
    Page *page = runs->page;
    const size_t page_pairs = store_page_pairs(runs->work->store);
    const Pair *from = (const Pair *)entry;
    for (size_t left = entry_pairs(entry->length); left > 0; left--) {
        if (page->pair_count == page_pairs)
            TRY(write_page(runs));
        memcpy(&page->pairs[page->pair_count++], from++, sizeof(Pair));
    }
    return SKERRY_OK;
}

static skerry_status end_run(Runs *runs, uint64_t chunk_before)
{
    TRY(write_page(runs));
    return spool_write(&runs->extents, &(Pair){chunk_before, runs->file.chunks}, 1);
}

static skerry_status write_buffer(Runs *runs)
{
    uint64_t chunk_before = runs->file.chunks;
    sort_buffer(runs);
    for (const Entry *entry = next_held(runs); entry; entry = next_held(runs))
        TRY(write_entry(runs, entry));
    runs->used_pairs = runs->held = 0;
    return end_run(runs, chunk_before);
}

skerry_status runs_add(void *runs, const Pair *entries, size_t pairs)
{
    Runs *to = runs;
    for (const Pair *end = entries + pairs; entries < end;) {
        size_t length = entry_at(entries)->length;
        size_t size = entry_pairs(length);
        if (to->used_pairs + size + (to->held + 1) * INDEX_PAIRS > to->buffer_pairs)
            TRY(write_buffer(to));
        memcpy(to->buffer + to->used_pairs, entries, size * sizeof(Pair));
        to->used_pairs += size;
        to->held++;
        to->count++;
        to->key_bytes += length;
        entries += size;
    }
    return SKERRY_OK;
}

/* Runs that wait to be merged. */
typedef struct {
    ChunkFile *file;
    Spool *extents;
    Block unread;
} Queue;

static skerry_status open_merge(Runs *runs, Queue *queue, size_t count)
{
    TRY(entry_merge_open(&runs->merge, queue->file, count, runs->longest_key));
    for (size_t i = 0; i < count; i++) {
        if (queue->unread.count == 0)
            TRY(spool_read(queue->extents, &queue->unread));
        entry_merge_add(&runs->merge, *queue->unread.records++);
        queue->unread.count--;
    }
    return SKERRY_OK;
}

static skerry_status merge_groups(Runs *runs, Queue *queue, size_t width)
{
    for (uint64_t left = queue->extents->count; left > 0; left -= min_u64(left, width)) {
        uint64_t chunk_before = runs->file.chunks;
        const Entry *entry = NULL;
        TRY(open_merge(runs, queue, min_u64(left, width)));
        TRY(entry_merge_next(&runs->merge, &entry));
        while (entry) {
            TRY(write_entry(runs, entry));
            TRY(entry_merge_next(&runs->merge, &entry));
        }
        entry_merge_close(&runs->merge);
        TRY(end_run(runs, chunk_before));
    }
    return chunk_file_close(&runs->file);
}

static skerry_status merge_level(Runs *runs, size_t width)
{
    ChunkFile file = runs->file;
    Spool extents = runs->extents;
    runs->file = (ChunkFile){.store = file.store, .width = 1};
    runs->extents = spool_make(file.store, 1);
    skerry_status status = merge_groups(runs, &(Queue){&file, &extents, {0}}, width);
    spool_clear(&extents);
    chunk_file_delete(&file);
    return status;
}

skerry_status runs_seal(Runs *runs)
{
    Workspace *work = runs->work;
    if (runs->extents.count == 0) {
        sort_buffer(runs);
        return SKERRY_OK;
    }
    TRY(write_buffer(runs));
    TRY(chunk_file_close(&runs->file));
    budget_free(work->budget, runs->buffer);
    runs->buffer = NULL;

    size_t width = entry_merge_width(work->store, runs->longest_key, work->area_bytes);
    while (runs->extents.count > width)
        TRY(merge_level(runs, width));
    return open_merge(runs, &(Queue){&runs->file, &runs->extents, {0}}, runs->extents.count);
}

skerry_status runs_next(Runs *runs, const Entry **entry)
{
    if (++runs->unreported == REPORT_ENTRIES) {
        runs->unreported = 0;
        TRY(progress_advance(runs->work->progress, REPORT_ENTRIES));
    }
    if (!runs->buffer)
        return entry_merge_next(&runs->merge, entry);
    *entry = next_held(runs);
    return SKERRY_OK;
}

void runs_free(Runs *runs)
{
    if (!runs->work)
        return;
    entry_merge_close(&runs->merge);
    spool_clear(&runs->extents);
    chunk_file_delete(&runs->file);
    store_return_page(runs->work->store, runs->page);
    budget_free(runs->work->budget, runs->buffer);
    *runs = (Runs){0};
}
