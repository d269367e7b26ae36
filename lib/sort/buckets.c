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

static void rewind_cursor(Buckets *buckets, size_t index)
{
    Pair *start = buckets->pages[index]->pairs;
    buckets->cursors[index] = (Cursor){start, start + store_page_pairs(buckets->store)};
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

static skerry_status start_writing(Buckets *buckets)
{
    assert(buckets->count <= UINT16_MAX + 1);
    Store *store = buckets->store;
    size_t count = buckets->count;
    buckets->writer = (ChunkWriter){.store = store, .width = buckets->width};
    TRY(classifier_open(&buckets->classifier, store->budget, buckets->lower_bounds + 1, count - 1));
    TRY_ALLOC(store->budget, buckets->pages, count);
    TRY_ALLOC(store->budget, buckets->cursors, count);
    for (size_t i = 0; i < count; i++) {
        TRY(store_take_page(store, &buckets->pages[i]));
        rewind_cursor(buckets, i);
    }
    return SKERRY_OK;
}

skerry_status buckets_open(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                           size_t splitter_count)
{
    *buckets = (Buckets){.store = store, .width = width};
    TRY(extend(buckets, splitter_count + 1, splitter_count + 1, true));
    buckets->count = splitter_count + 1;
    for (size_t i = 0; i <= buckets->count; i++)
        buckets->firsts[i] = i;
    for (size_t i = 0; i < splitter_count; i++)
        buckets->lower_bounds[i + 1] = splitters[i];
    return start_writing(buckets);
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
    return start_writing(buckets);
}

static skerry_status flush(Buckets *buckets, size_t index)
{
    Page **page = &buckets->pages[index];
    (*page)->pair_count = (size_t)(buckets->cursors[index].at - (*page)->pairs);
    skerry_status status =
        page_list_add(&buckets->lists[buckets->firsts[index]], &buckets->writer, page);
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
    for (size_t i = 0; buckets->pages && i < buckets->count; i++)
        store_return_page(buckets->store, buckets->pages[i]);
    budget_free(budget, buckets->pages);
    budget_free(budget, buckets->cursors);
    classifier_free(&buckets->classifier, budget);
    buckets->pages = NULL;
    buckets->cursors = NULL;
}

skerry_status buckets_seal(Buckets *buckets)
{
    for (size_t i = 0; i < buckets->count && buckets->pages; i++)
        TRY(flush(buckets, i));
    free_writer(buckets);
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
