#include "lib/sort/buckets.h"

#include <assert.h>
#include <string.h>

#include "lib/store/migration.h"

enum {
    BATCH_RECORDS = 1024,
    /* There are too many streams for the processor to follow. A record's place is fetched this many
     * records before it is stored, and each stream's next line along with it. */
    LOOK_AHEAD = 16,
    PREFETCH_PAIRS = 8
};

static size_t slice_pairs(const Buckets *buckets)
{
    return (buckets->store->page_bytes / buckets->slices - sizeof(Page)) / sizeof(Pair);
}

static void rewind_cursor(Buckets *buckets, size_t index)
{
    Pair *start = buckets->pages[index]->pairs;
    buckets->cursors[index] = (Cursor){start, start + slice_pairs(buckets)};
}

/* Adds empty buckets and page lists at the end; `firsts` is left to the caller. */
static skerry_status extend(Buckets *buckets, size_t count, size_t lists, bool with_bounds)
{
    Budget *budget = buckets->store->budget;
    lists += buckets->count ? buckets->firsts[buckets->count] : 0;
    count += buckets->count;
    TRY_GROW(budget, buckets->lists, lists);
    TRY_GROW(budget, buckets->firsts, count + 1);
    if (with_bounds)
        TRY_GROW(budget, buckets->lower_bounds, count);
    return SKERRY_OK;
}

skerry_status buckets_start_writing(Buckets *buckets, size_t pages)
{
    assert(buckets->count <= UINT16_MAX + 1);
    Store *store = buckets->store;
    size_t count = buckets->count;
    buckets->slices = (size_t)1 << bit_length(divide_up(count, max_u64(pages, 1)) - 1);
    buckets->writer = (ChunkWriter){.store = store, .width = buckets->width};
    TRY(classifier_open(&buckets->classifier, store->budget, buckets->lower_bounds + 1, count - 1));
    TRY_ALLOC(store->budget, buckets->pages, count);
    TRY_ALLOC(store->budget, buckets->cursors, count);
    for (size_t i = 0; i < count; i++) {
        if (i % buckets->slices == 0)
            TRY(store_take_page(store, &buckets->pages[i]));
        else
            buckets->pages[i] = (Page *)buckets->cursors[i - 1].end;
        rewind_cursor(buckets, i);
    }
    return SKERRY_OK;
}

skerry_status buckets_lay_out(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                              size_t splitter_count)
{
    *buckets = (Buckets){.store = store, .width = width};
    TRY(extend(buckets, splitter_count + 1, splitter_count + 1, true));
    buckets->count = splitter_count + 1;
    for (size_t i = 0; i <= buckets->count; i++)
        buckets->firsts[i] = i;
    for (size_t i = 0; i < splitter_count; i++)
        buckets->lower_bounds[i + 1] = splitters[i];
    return SKERRY_OK;
}

skerry_status buckets_open(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                           size_t splitter_count)
{
    TRY(buckets_lay_out(buckets, store, width, splitters, splitter_count));
    return buckets_start_writing(buckets, buckets->count);
}

/* A rank's last splitter can lie just beyond its range, and so beyond the next rank's start. */
skerry_status buckets_reopen(Buckets *buckets, size_t most)
{
    size_t old_count = buckets->count;
    if (old_count == 0)
        return buckets_open(buckets, buckets->store, buckets->width, NULL, 0);
    buckets->count = min_u64(old_count, most);
    for (size_t i = 1; i <= buckets->count; i++) {
        size_t old = scale_u64(old_count, i, buckets->count);
        buckets->firsts[i] = buckets->firsts[old];
        if (i < buckets->count)
            buckets->lower_bounds[i] =
                pair_less(buckets->lower_bounds[old], buckets->lower_bounds[i - 1])
                    ? buckets->lower_bounds[i - 1]
                    : buckets->lower_bounds[old];
    }
    return buckets_start_writing(buckets, buckets->count);
}

static skerry_status add_page(Buckets *buckets, size_t index, Page **page, size_t pairs)
{
    (*page)->pair_count = pairs;
    return page_list_add(&buckets->lists[buckets->firsts[index]], &buckets->writer, page);
}

static skerry_status add_slice(Buckets *buckets, size_t index, size_t pairs)
{
    Page *page = NULL;
    TRY(store_take_page(buckets->store, &page));
    memcpy(page->pairs, buckets->pages[index]->pairs, pairs * sizeof(Pair));
    skerry_status status = add_page(buckets, index, &page, pairs);
    store_return_page(buckets->store, page);
    return status;
}

static skerry_status flush(Buckets *buckets, size_t index)
{
    size_t pairs = (size_t)(buckets->cursors[index].at - buckets->pages[index]->pairs);
    skerry_status status = buckets->slices > 1
                               ? add_slice(buckets, index, pairs)
                               : add_page(buckets, index, &buckets->pages[index], pairs);
    rewind_cursor(buckets, index);
    return status;
}

SPECIALISED skerry_status scatter(Buckets *buckets, const Pair *records, size_t count, size_t width)
{
    const Classifier classifier = buckets->classifier;
    uint16_t indices[BATCH_RECORDS + LOOK_AHEAD];
#pragma GCC unroll 2
    for (size_t i = 0; i < count; i++)
        indices[i] = (uint16_t)classify(&classifier, records[i * width]);
    memset(indices + count, 0, LOOK_AHEAD * sizeof *indices);

    Cursor *cursors = buckets->cursors;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(cursors[indices[i + LOOK_AHEAD]].at, 1);
        Cursor *cursor = &cursors[indices[i]];
        Pair *at = cursor->at;
        __builtin_prefetch(at + PREFETCH_PAIRS, 1, 2);
        memcpy(at, &records[i * width], width * sizeof(Pair));
        cursor->at = at + width;
        if (at + width == cursor->end)
            TRY(flush(buckets, indices[i]));
    }
    return SKERRY_OK;
}

skerry_status buckets_push(Buckets *buckets, const Pair *records, size_t count)
{
    assert(count == 0 || buckets->pages);
    for (size_t done = 0; done < count; done += BATCH_RECORDS) {
        size_t batch = min_u64(count - done, BATCH_RECORDS);
        TRY(buckets->width == 1 ? scatter(buckets, records + done, batch, 1)
                                : scatter(buckets, records + done * MAX_WIDTH, batch, MAX_WIDTH));
    }
    return SKERRY_OK;
}

static void free_writer(Buckets *buckets)
{
    Budget *budget = buckets->store->budget;
    for (size_t i = 0; buckets->pages && i < buckets->count; i += buckets->slices)
        store_return_page(buckets->store, buckets->pages[i]);
    budget_free(budget, buckets->pages);
    budget_free(budget, buckets->cursors);
    classifier_free(&buckets->classifier, budget);
    buckets->pages = NULL;
    buckets->cursors = NULL;
}

/* The last page is about to be read, so it stays in memory whatever the store's limit. */
static skerry_status close_bucket(Buckets *buckets, size_t index)
{
    Store *store = buckets->store;
    if (buckets->slices > 1)
        return flush(buckets, index);
    const uint64_t cache_limit = store->cache_limit;
    store->cache_limit = store->cached_pages + 1;
    skerry_status status = flush(buckets, index);
    store->cache_limit = cache_limit;
    store_return_page(store, buckets->pages[index]);
    buckets->pages[index] = NULL;
    return status;
}

skerry_status buckets_close_below(Buckets *buckets, size_t end)
{
    while (buckets->pages && buckets->closed < end)
        TRY(close_bucket(buckets, buckets->closed++));
    return SKERRY_OK;
}

skerry_status buckets_stop_writing(Buckets *buckets)
{
    for (size_t i = buckets->closed; i < buckets->count && buckets->pages; i++)
        TRY(flush(buckets, i));
    free_writer(buckets);
    return SKERRY_OK;
}

skerry_status buckets_seal(Buckets *buckets)
{
    TRY(buckets_stop_writing(buckets));
    budget_free(buckets->store->budget, buckets->lower_bounds);
    buckets->lower_bounds = NULL;
    return SKERRY_OK;
}

uint64_t buckets_pairs(const Buckets *buckets, size_t index)
{
    uint64_t pairs = 0;
    for (size_t list = buckets->firsts[index]; list < buckets->firsts[index + 1]; list++)
        pairs += buckets->lists[list].pair_count;
    return pairs;
}

uint64_t buckets_fullest(const Buckets *buckets)
{
    uint64_t fullest = 0;
    for (size_t i = 0; i < buckets->count; i++)
        fullest = max_u64(fullest, buckets_pairs(buckets, i));
    return fullest;
}

bool buckets_is_bare(const Buckets *buckets, size_t index)
{
    for (size_t list = buckets->firsts[index]; list < buckets->firsts[index + 1]; list++)
        if (!page_list_is_bare(&buckets->lists[list]))
            return false;
    return true;
}

void buckets_release(Buckets *buckets, size_t end)
{
    assert(end <= buckets->count);
    if (end <= buckets->released)
        return;
    for (size_t list = buckets->firsts[buckets->released]; list < buckets->firsts[end]; list++)
        if (!buckets->is_borrowed)
            page_list_release(&buckets->lists[list], buckets->store);
    buckets->released = end;
}

static skerry_status scan_through(PageListWalk walk, Page *staging, Consumer consume, void *state)
{
    for (;;) {
        Block block;
        TRY(page_list_step(&walk, staging, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
    }
}

skerry_status buckets_scan(Buckets *buckets, size_t index, Consumer consume, void *state)
{
    Page *staging = NULL;
    TRY(store_take_page(buckets->store, &staging));
    skerry_status status = scan_through(buckets_walk(buckets, index), staging, consume, state);
    store_return_page(buckets->store, staging);
    return status;
}

/* Regrouping moves whole page lists from bucket to bucket. It reads and writes no record. */

static skerry_status make_room(Buckets *buckets, size_t count, size_t lists)
{
    TRY_ALLOC(buckets->store->budget, buckets->lists, lists);
    TRY_ALLOC(buckets->store->budget, buckets->firsts, count + 1);
    return SKERRY_OK;
}

skerry_status buckets_detach(Buckets *from, size_t index, bool lend, Buckets *to)
{
    PageList *lists = from->lists + from->firsts[index];
    size_t page_list_count = from->firsts[index + 1] - from->firsts[index];
    *to = (Buckets){.store = from->store, .width = from->width, .is_borrowed = lend};
    TRY(make_room(to, 1, page_list_count));
    to->count = 1;
    to->firsts[1] = page_list_count;
    memcpy(to->lists, lists, page_list_count * sizeof *lists);
    if (!lend)
        memset(lists, 0, page_list_count * sizeof *lists);
    return SKERRY_OK;
}

/* Each new bucket starts with an empty page list, so that it has one to write to. */
static void fill_page_lists(const Buckets *from, unsigned shift, Buckets *to)
{
    size_t *ends = to->firsts + 1;
    for (size_t i = 0; i < from->count; i++)
        ends[from->lower_bounds[i].key >> shift] += from->firsts[i + 1] - from->firsts[i];
    for (size_t i = 0, start = 0; i < to->count; i++) {
        size_t lists = ends[i];
        ends[i] = start + 1;
        start += 1 + lists;
        to->lower_bounds[i] = (Pair){i << shift, 0};
    }
    for (size_t i = 0; i < from->count; i++)
        for (size_t list = from->firsts[i]; list < from->firsts[i + 1]; list++)
            to->lists[ends[from->lower_bounds[i].key >> shift]++] = from->lists[list];
}

skerry_status buckets_gather(Buckets *buckets, unsigned shift, size_t count)
{
    Budget *budget = buckets->store->budget;
    size_t lists = count + (buckets->count ? buckets->firsts[buckets->count] : 0);
    Buckets other = {.store = buckets->store, .width = buckets->width, .count = count};
    skerry_status status = make_room(&other, count, lists);
    if (status == SKERRY_OK)
        other.lower_bounds = budget_alloc(budget, count * sizeof(Pair));
    if (other.lower_bounds) {
        fill_page_lists(buckets, shift, &other);
        Buckets gathered = other;
        other = *buckets;
        *buckets = gathered;
    }
    budget_free(budget, other.lists);
    budget_free(budget, other.firsts);
    budget_free(budget, other.lower_bounds);
    return budget->error->status;
}

static skerry_status save(Serialiser *serialiser, Buckets *buckets, bool sealed)
{
    serialiser_own_word(serialiser, buckets->count);
    serialiser_own_word(serialiser, buckets->count ? buckets->firsts[buckets->count] : 0);
    for (size_t i = 0; i < buckets->count; i++) {
        serialiser_own_word(serialiser, buckets->firsts[i + 1] - buckets->firsts[i]);
        if (!sealed)
            serialiser_own(serialiser, &buckets->lower_bounds[i], sizeof(Pair));
        Page *loose = buckets->pages ? buckets->pages[i] : NULL;
        if (loose)
            loose->pair_count = (size_t)(buckets->cursors[i].at - loose->pairs);
        for (size_t list = buckets->firsts[i]; list < buckets->firsts[i + 1]; list++, loose = NULL)
            page_list_save(serialiser, &buckets->lists[list], loose);
    }
    return serialiser_status(serialiser);
}

static skerry_status load(Serialiser *serialiser, Buckets *buckets, bool sealed)
{
    size_t count = serialiser_own_word(serialiser, 0);
    TRY(extend(buckets, count, serialiser_own_word(serialiser, 0), !sealed));
    buckets->writer = (ChunkWriter){.store = buckets->store, .width = buckets->width};
    for (; count > 0; count--) {
        size_t index = buckets->count++;
        buckets->firsts[index + 1] = buckets->firsts[index] + serialiser_own_word(serialiser, 0);
        if (!sealed)
            serialiser_own(serialiser, &buckets->lower_bounds[index], sizeof(Pair));
        for (size_t list = buckets->firsts[index]; list < buckets->firsts[index + 1]; list++)
            TRY(page_list_load(serialiser, &buckets->lists[list], &buckets->writer));
    }
    return serialiser->version < 2 ? migration_drop_files(serialiser, buckets->store) : SKERRY_OK;
}

skerry_status buckets_serialise(Serialiser *serialiser, Buckets *buckets, bool sealed)
{
    return (serialiser->loading ? load : save)(serialiser, buckets, sealed);
}

void buckets_free(Buckets *buckets)
{
    if (!buckets->store)
        return;
    free_writer(buckets);
    buckets_release(buckets, buckets->count);
    budget_free(buckets->store->budget, buckets->lower_bounds);
    budget_free(buckets->store->budget, buckets->firsts);
    budget_free(buckets->store->budget, buckets->lists);
    *buckets = (Buckets){0};
}
