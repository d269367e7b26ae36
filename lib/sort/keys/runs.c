#include "lib/sort/keys/runs.h"

#include <assert.h>

#include "lib/sort/keys/old_runs.h"
#include "lib/sort/radix.h"

enum {
    INDEX_PAIRS = 2,         /* an entry's place in the index, and in the spare copy of that */
    MIN_BUFFER_PAIRS = 2048, /* holds a few of the longest entries */
    /* Sorting more at once takes seconds, in which the rank can neither receive nor stop. */
    MAX_BUFFER_PAIRS = 1 << 25,
    LOOK_AHEAD = 48,
    RECODED_WORDS = 1024, /* fewer do not repay the tables of recode() */
    REPORT_ENTRIES = 4096
};

_Static_assert(sizeof(SortedRun) == MAX_WIDTH * sizeof(Pair), "runs are spilled as records");

skerry_status runs_open(Runs *runs, Workspace *work, size_t longest_key, uint64_t most_entries)
{
    uint64_t wanted = most_entries * (entry_pairs(longest_key) + INDEX_PAIRS);
    *runs = (Runs){.work = work,
                   .longest_key = longest_key,
                   .most_entries = most_entries,
                   .buffer_pairs = clamp_u64(min_u64(wanted, work->run_bytes / sizeof(Pair)),
                                             MIN_BUFFER_PAIRS, MAX_BUFFER_PAIRS),
                   .writer = entry_writer(work->store),
                   .queue = spill_make(work->store, MAX_WIDTH)};
    TRY_ALLOC(work->budget, runs->buffer, runs->buffer_pairs);
    return store_take_page(work->store, &runs->page);
}

/* Text uses few values of a byte, which leaves most bins of a radix sort empty. So each word
 * becomes a number in the mixed radix of the values that occur, which keeps their order. */
__attribute__((noinline)) static void recode(Pair *index, size_t count)
{
    bool occurs[8][256] = {{false}};
    uint64_t worth[8][256];
    for (size_t i = 0; i < count; i++)
#pragma GCC unroll 8
        for (size_t place = 0; place < 8; place++)
            occurs[place][((const unsigned char *)&index[i].key)[place]] = true;
    for (uint64_t place = 0, unit = 1, sum = 0; place < 8; place++, unit = sum, sum = 0)
        for (size_t byte = 0; byte < 256; sum += occurs[place][byte++] * unit)
            worth[place][byte] = sum;
    for (size_t i = 0; i < count; i++) {
        uint64_t number = 0;
#pragma GCC unroll 8
        for (size_t place = 0; place < 8; place++)
            number += worth[place][((const unsigned char *)&index[i].key)[place]];
        index[i].key = number;
    }
}

/* The index holds (a word of the key, the entry's offset). The word starts at the first byte in
 * which any two keys differ, and ties are sorted by what follows it. */
static void sort_from(const Pair *entries, Pair *index, Pair *spare, size_t count, size_t depth)
{
    size_t shared = KEYS_EQUAL;
    for (size_t i = 1; i < count && shared > depth; i++)
        shared = min_u64(shared, entry_mismatch(entry_at(entries + index[0].value),
                                                entry_at(entries + index[i].value), depth));
    if (shared == KEYS_EQUAL)
        return;
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(entries + index[min_u64(i + LOOK_AHEAD, count - 1)].value + shared / 16);
        const Entry *entry = entry_at(entries + index[i].value);
        index[i].key = entry_word(entry, shared);
        longest = max_u64(longest, entry->length);
    }
    if (count >= RECODED_WORDS)
        recode(index, count);
    radix_sort(index, spare, count, 1);
    for (size_t first = 0, end = 1; first < count && longest > shared + 8; first = end++) {
        while (end < count && index[end].key == index[first].key)
            end++;
        if (end - first > 1)
            sort_from(entries, index + first, spare, end - first, shared + 8);
    }
}

static void sort_buffer(Runs *runs)
{
    Pair *index = runs->buffer + runs->used_pairs;
    for (size_t i = 0, at = 0; i < runs->held; i++) {
        __builtin_prefetch(runs->buffer + at + 4 * (size_t)LOOK_AHEAD);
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
    __builtin_prefetch(ahead + min_u64(entry_pairs(runs->longest_key) - 1, 4));
    return entry_at(runs->buffer + index[runs->served++].value);
}

static skerry_status write_page(Runs *runs)
{
    TRY(chain_append(&runs->output, &runs->writer, runs->page));
    return progress_advance(runs->work->progress, 0);
}

static inline skerry_status write_pairs(void *state, const Pair *pairs, size_t count)
{
    Runs *runs = state;
    Page *page = runs->page;
    const size_t page_pairs = store_page_pairs(runs->work->store);
    for (; count > 0; count--) {
        if (page->pair_count == page_pairs)
            TRY(write_page(runs));
        memcpy(&page->pairs[page->pair_count++], pairs++, sizeof(Pair));
    }
    return SKERRY_OK;
}

static skerry_status write_entry(Runs *runs, const Entry *entry)
{
    Page *page = runs->page;
    size_t pairs = entry_pairs(entry->length);
    if (page->pair_count + pairs > store_page_pairs(runs->work->store))
        return write_pairs(runs, (const Pair *)entry, pairs);
    page->pair_count += entry_copy(page->pairs + page->pair_count, entry);
    return SKERRY_OK;
}

static skerry_status enqueue(Runs *runs, SortedRun run)
{
    Pair record[MAX_WIDTH];
    memcpy(record, &run, sizeof record);
    runs->waiting++;
    return spill_write(&runs->queue, record, 1);
}

static skerry_status dequeue(Runs *runs, SortedRun *run)
{
    Block *unread = &runs->queue.unread;
    TRY(spill_refill(&runs->queue));
    memcpy(run, unread->records, sizeof *run);
    *unread = (Block){unread->records + MAX_WIDTH, unread->count - 1};
    runs->waiting--;
    return SKERRY_OK;
}

static skerry_status end_run(void *state)
{
    Runs *runs = state;
    TRY(write_page(runs));
    SortedRun run = {runs->output.chunks, 0};
    runs->output = (ChunkChain){0};
    return run.chunks.count > 0 ? enqueue(runs, run) : SKERRY_OK;
}

static skerry_status write_buffer(Runs *runs)
{
    sort_buffer(runs);
    for (const Entry *entry = next_held(runs); entry; entry = next_held(runs))
        TRY(write_entry(runs, entry));
    runs->used_pairs = runs->held = runs->served = 0;
    return end_run(runs);
}

/* Returns the place for an entry of `pairs`, and counts it as held. */
static skerry_status make_room(Runs *runs, size_t pairs, Pair **room)
{
    assert(!runs->sealed);
    if (runs->used_pairs + pairs + (runs->held + 1) * INDEX_PAIRS > runs->buffer_pairs)
        TRY(write_buffer(runs));
    *room = runs->buffer + runs->used_pairs;
    runs->used_pairs += pairs;
    runs->held++;
    return SKERRY_OK;
}

skerry_status runs_add(void *runs, const Pair *entries, size_t pairs)
{
    Runs *to = runs;
    for (const Pair *end = entries + pairs; entries < end;) {
        size_t length = entry_at(entries)->length;
        size_t size = entry_pairs(length);
        Pair *room = NULL;
        TRY(make_room(to, size, &room));
        entry_copy(room, entry_at(entries));
        to->count++;
        to->key_bytes += length;
        entries += size;
    }
    return SKERRY_OK;
}

static skerry_status open_merge(Runs *runs, size_t count)
{
    TRY(entry_merge_open(&runs->merge, runs->work->store, count, runs->longest_key));
    for (; count > 0; count--) {
        SortedRun run;
        TRY(dequeue(runs, &run));
        entry_merge_add(&runs->merge, run);
    }
    return SKERRY_OK;
}

static skerry_status merge_group(Runs *runs, size_t count)
{
    TRY(open_merge(runs, count));
    for (uint64_t merged = 1;; merged++) {
        const Entry *entry = NULL;
        TRY(entry_merge_next(&runs->merge, &entry));
        if (!entry)
            break;
        TRY(write_entry(runs, entry));
        if (merged % SAFE_POINT_ENTRIES == 0)
            TRY(checkpoint_safe_point(runs->work->checkpoints));
    }
    entry_merge_close(&runs->merge);
    return end_run(runs);
}

static skerry_status seal(void *state)
{
    Runs *runs = state;
    Workspace *work = runs->work;
    if (runs->waiting == 0) {
        sort_buffer(runs);
        runs->sealed = true;
        return SKERRY_OK;
    }
    TRY(write_buffer(runs));
    budget_free(work->budget, runs->buffer);
    runs->buffer = NULL;

    size_t width = entry_merge_width(work->store, runs->longest_key, work->area_bytes);
    runs->output = runs->cut;
    runs->cut = (ChunkChain){0};
    if (runs->output.chunks.count > 0)
        TRY(runs->cut_group <= width ? merge_group(runs, runs->cut_group) : end_run(runs));
    while (runs->waiting > width)
        TRY(merge_group(runs, min_u64(width, runs->waiting - width + 1)));
    runs->sealed = true;
    return open_merge(runs, runs->waiting);
}

skerry_status runs_seal(Runs *runs)
{
    return runs->sealed ? SKERRY_OK : workspace_run(runs->work, seal, runs);
}

skerry_status runs_next(Runs *runs, const Entry **entry)
{
    assert(runs->sealed);
    if (++runs->taken % REPORT_ENTRIES == 0)
        TRY(progress_advance(runs->work->progress, REPORT_ENTRIES));
    if (!runs->buffer)
        return entry_merge_next(&runs->merge, entry);
    *entry = next_held(runs);
    return SKERRY_OK;
}

void runs_put_back(Runs *runs)
{
    assert(runs->taken > 0);
    runs->taken--;
    if (runs->buffer)
        runs->served--;
    else
        runs->merge.lent = false;
}

static skerry_status save_entries(Serialiser *serialiser, Runs *runs)
{
    const Pair *index = runs->buffer ? runs->buffer + runs->used_pairs : NULL;
    serialiser_own_word(serialiser, runs->held - runs->served);
    if (index && !runs->sealed)
        return serialiser_save_pairs(serialiser, runs->buffer, runs->used_pairs);
    for (size_t i = runs->served; index && i < runs->held; i++) {
        const Pair *entry = runs->buffer + index[i].value;
        TRY(serialiser_save_pairs(serialiser, entry, entry_pairs(entry_at(entry)->length)));
    }
    return SKERRY_OK;
}

static skerry_status load_entries(Serialiser *serialiser, Runs *runs)
{
    for (uint64_t left = serialiser_own_word(serialiser, 0); left > 0; left--) {
        Pair first;
        Pair *room = NULL;
        serialiser_own(serialiser, &first, sizeof first);
        TRY(serialiser_status(serialiser));
        size_t pairs = entry_pairs(entry_at(&first)->length);
        TRY(make_room(runs, pairs, &room));
        room[0] = first;
        serialiser_own(serialiser, room + 1, (pairs - 1) * sizeof(Pair));
    }
    return serialiser_status(serialiser);
}

static skerry_status save_runs(Serialiser *serialiser, Runs *runs)
{
    TRY(chain_append(&runs->output, &runs->writer, runs->page));
    serialiser_own_word(serialiser, runs->merge.count);
    for (size_t i = 0; i < runs->merge.count; i++) {
        SortedRun run = entry_merge_rest(&runs->merge, i);
        serialiser_own(serialiser, &run, sizeof run);
    }
    serialiser_own_word(serialiser, runs->waiting);
    TRY(spill_serialise(serialiser, &runs->queue));
    serialiser_own(serialiser, runs->cut.chunks.count > 0 ? &runs->cut : &runs->output,
                   sizeof runs->output);
    serialiser_own_word(serialiser,
                        runs->cut.chunks.count > 0 ? runs->cut_group : runs->merge.count);
    return serialiser_status(serialiser);
}

/* A merge goes on where it was, or frequent checkpoints would make runs faster than merging ends
 * them. Only the first inherited shard's can, since only its inputs lead the queue. */
static skerry_status load_runs(Serialiser *serialiser, Runs *runs)
{
    if (serialiser->version < 2)
        return old_runs_load(serialiser, (OldChunks){runs->work->store, 1, write_pairs, runs},
                             end_run);
    for (uint64_t left = serialiser_own_word(serialiser, 0); left > 0; left--) {
        SortedRun run;
        serialiser_own(serialiser, &run, sizeof run);
        TRY(serialiser_status(serialiser));
        TRY(enqueue(runs, run));
    }
    serialiser_sum(serialiser, &runs->waiting);
    TRY(spill_serialise(serialiser, &runs->queue));
    serialiser_own(serialiser, serialiser->is_first ? &runs->cut : &runs->output, sizeof runs->cut);
    uint64_t inputs = serialiser_own_word(serialiser, 0);
    if (serialiser->is_first)
        runs->cut_group = inputs;
    TRY(serialiser_status(serialiser));
    return end_run(runs);
}

skerry_status runs_serialise(Serialiser *serialiser, Runs *runs, Workspace *work)
{
    uint64_t shape[] = {runs->work != NULL, runs->longest_key, runs->most_entries};
    serialiser_common(serialiser, shape, sizeof shape);
    if (shape[0] && !runs->work)
        TRY(runs_open(runs, work, shape[1], shape[2]));
    if (!shape[0] || !serialiser->own)
        return SKERRY_OK;
    serialiser_sum(serialiser, &runs->count);
    serialiser_sum(serialiser, &runs->key_bytes);
    serialiser_sum(serialiser, &runs->taken);
    TRY((serialiser->loading ? load_runs : save_runs)(serialiser, runs));
    return (serialiser->loading ? load_entries : save_entries)(serialiser, runs);
}

void runs_free(Runs *runs)
{
    if (!runs->work)
        return;
    Store *store = runs->work->store;
    entry_merge_close(&runs->merge);
    for (SortedRun run; runs->waiting > 0 && store->budget->error->status == SKERRY_OK &&
                        dequeue(runs, &run) == SKERRY_OK;)
        chunks_release(&run.chunks, store, run.chunks.count);
    spill_clear(&runs->queue);
    chain_clear(&runs->output, store);
    chain_clear(&runs->cut, store);
    store_return_page(store, runs->page);
    budget_free(runs->work->budget, runs->buffer);
    *runs = (Runs){0};
}
