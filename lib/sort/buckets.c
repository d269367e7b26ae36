#include "lib/sort/buckets.h"

#include <assert.h>
#include <string.h>

#include "lib/store/migration.h"

enum {
    BATCH_RECORDS = 1024,
    /* There are too many streams for the processor to follow. A record's place is fetched this many
     * records before it is stored, and each stream's next line along with it. */
    LOOK_AHEAD = 16,
    PREFETCH_BYTES = 128
};

skerry_status buckets_extend(Buckets *buckets, size_t count)
{
    assert(!buckets->pages);
    TRY_GROW(buckets->writer.store->budget, buckets->lists, buckets->count + count);
    TRY_GROW(buckets->writer.store->budget, buckets->lower_bounds, buckets->count + count);
    buckets->count += count;
    return SKERRY_OK;
}

/* A rank's last splitter can lie just beyond its range, and so beyond the next rank's start. */
static skerry_status join_neighbours(Buckets *buckets, size_t count)
{
    Pair *bounds = buckets->lower_bounds;
    for (size_t i = 0, old = 0; i < count; i++) {
        PageList joined = {0};
        bounds[i] = i > 0 && pair_less(bounds[old], bounds[i - 1]) ? bounds[i - 1] : bounds[old];
        for (; old < scale_u64(buckets->count, i + 1, count); old++)
            TRY(page_list_join(&joined, &buckets->lists[old], buckets->writer.store));
        buckets->lists[i] = joined;
    }
    buckets->count = count;
    return SKERRY_OK;
}

static void rewind_cursor(Buckets *buckets, size_t index)
{
    Pair *start = buckets->pages[index]->pairs;
    Pair *end = start + store_page_pairs(buckets->writer.store);
    buckets->cursors[index] = (ByteCursor){(uint8_t *)start, (uint8_t *)end};
}

skerry_status buckets_start(Buckets *buckets, size_t most)
{
    Store *store = buckets->writer.store;
    TRY(buckets_extend(buckets, buckets->count == 0));
    size_t count = min_u64(buckets->count, most);
    assert(count <= UINT16_MAX + 1);
    TRY(join_neighbours(buckets, count));
    TRY(classifier_open(&buckets->classifier, store->budget, buckets->lower_bounds + 1, count - 1));
    TRY_ALLOC(store->budget, buckets->cursors, count);
    TRY_ALLOC(store->budget, buckets->pages, count);
    for (size_t i = 0; i < count; i++) {
        TRY(store_take_page(store, &buckets->pages[i]));
        rewind_cursor(buckets, i);
    }
    return SKERRY_OK;
}

skerry_status buckets_open(Buckets *buckets, ChunkWriter writer, const Pair *splitters,
                           size_t splitter_count)
{
    *buckets = (Buckets){.writer = writer};
    TRY(buckets_extend(buckets, splitter_count + 1));
    for (size_t i = 0; i < splitter_count; i++)
        buckets->lower_bounds[i + 1] = splitters[i];
    return buckets_start(buckets, buckets->count);
}

static Page *padded_page(const Buckets *buckets, size_t index)
{
    Page *page = buckets->pages[index];
    size_t bytes = (size_t)(buckets->cursors[index].at - (uint8_t *)page->pairs);
    page->pair_count = divide_up(bytes, sizeof(Pair));
    memset(buckets->cursors[index].at, 0, page->pair_count * sizeof(Pair) - bytes);
    return page;
}

skerry_status buckets_flush(Buckets *buckets, size_t index)
{
    padded_page(buckets, index);
    skerry_status status =
        page_list_add(&buckets->lists[index], &buckets->writer, &buckets->pages[index]);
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

    ByteCursor *cursors = buckets->cursors;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(cursors[indices[i + LOOK_AHEAD]].at, 1);
        ByteCursor *cursor = &cursors[indices[i]];
        uint8_t *at = cursor->at;
        __builtin_prefetch(at + PREFETCH_BYTES, 1, 2);
        memcpy(at, &records[i * width], width * sizeof(Pair));
        cursor->at = at += width * sizeof(Pair);
        if (at == cursor->end)
            TRY(buckets_flush(buckets, indices[i]));
    }
    return SKERRY_OK;
}

skerry_status buckets_push(void *buckets, const Pair *records, size_t count)
{
    Buckets *to = buckets;
    assert(count == 0 || to->pages);
    for (size_t done = 0; done < count; done += BATCH_RECORDS) {
        size_t batch = min_u64(count - done, BATCH_RECORDS);
        TRY(to->writer.width == 1 ? scatter(to, records + done, batch, 1)
                                  : scatter(to, records + done * MAX_WIDTH, batch, MAX_WIDTH));
    }
    return SKERRY_OK;
}

static void stop_writing(Buckets *buckets)
{
    Store *store = buckets->writer.store;
    for (size_t i = 0; buckets->pages && i < buckets->count; i++)
        store_return_page(store, buckets->pages[i]);
    budget_free(store->budget, buckets->pages);
    budget_free(store->budget, buckets->cursors);
    classifier_free(&buckets->classifier, store->budget);
    buckets->pages = NULL;
    buckets->cursors = NULL;
}

skerry_status buckets_seal(Buckets *buckets)
{
    for (size_t i = 0; i < buckets->count && buckets->pages; i++)
        TRY(buckets_flush(buckets, i));
    stop_writing(buckets);
    return SKERRY_OK;
}

uint64_t buckets_pairs(const Buckets *buckets)
{
    uint64_t pairs = 0;
    for (size_t i = 0; i < buckets->count; i++)
        pairs += buckets->lists[i].pair_count;
    return pairs;
}

uint64_t buckets_fullest(const Buckets *buckets)
{
    uint64_t fullest = 0;
    for (size_t i = 0; i < buckets->count; i++)
        fullest = max_u64(fullest, buckets->lists[i].pair_count);
    return fullest;
}

void buckets_release(Buckets *buckets, size_t end)
{
    assert(end <= buckets->count);
    for (; buckets->released < end; buckets->released++)
        page_list_release(&buckets->lists[buckets->released], buckets->writer.store);
}

skerry_status buckets_serialise_pages(Serialiser *serialiser, Buckets *buckets, size_t index)
{
    if (serialiser->loading)
        return page_list_load(serialiser, &buckets->lists[index], &buckets->writer);
    page_list_save(serialiser, &buckets->lists[index],
                   buckets->pages ? padded_page(buckets, index) : NULL);
    return serialiser_status(serialiser);
}

/* The format lets a bucket have several page lists. One is saved. */
skerry_status buckets_serialise(Serialiser *serialiser, Buckets *buckets, bool with_bounds)
{
    size_t count = serialiser_own_word(serialiser, buckets->count);
    serialiser_own_word(serialiser, count);
    if (serialiser->loading)
        TRY(buckets_extend(buckets, count));
    for (size_t i = buckets->count - count; i < buckets->count; i++) {
        uint64_t lists = serialiser_own_word(serialiser, 1);
        if (with_bounds)
            serialiser_own(serialiser, &buckets->lower_bounds[i], sizeof(Pair));
        for (; lists > 0; lists--)
            TRY(buckets_serialise_pages(serialiser, buckets, i));
    }
    return serialiser->version < 2 ? migration_drop_files(serialiser, buckets->writer.store)
                                   : serialiser_status(serialiser);
}

void buckets_free(Buckets *buckets)
{
    if (!buckets->writer.store)
        return;
    stop_writing(buckets);
    buckets_release(buckets, buckets->count);
    budget_free(buckets->writer.store->budget, buckets->lower_bounds);
    budget_free(buckets->writer.store->budget, buckets->lists);
    *buckets = (Buckets){.writer = buckets->writer};
}
