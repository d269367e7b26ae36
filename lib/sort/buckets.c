#include "sort/buckets.h"

#include <string.h>

enum {
    MIN_BUCKETS_PER_FILE = 16, /* a small sort is not worth making several files for */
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

skerry_status buckets_open(Buckets *buckets, Store *store, size_t width, const Pair *splitters,
                           size_t splitter_count)
{
    size_t count = splitter_count + 1;
    *buckets = (Buckets){.store = store,
                         .width = width,
                         .count = count,
                         .buckets_per_file =
                             max_u64(divide_up(count, MAX_BUCKET_FILES), MIN_BUCKETS_PER_FILE)};
    for (size_t i = 0; i < MAX_BUCKET_FILES; i++)
        buckets->files[i] = (ChunkFile){.store = store, .width = width};
    TRY(classifier_open(&buckets->classifier, store->budget, splitters, splitter_count));
    TRY_ALLOC(store->budget, buckets->piles, count);
    TRY_ALLOC(store->budget, buckets->pages, count);
    TRY_ALLOC(store->budget, buckets->cursors, count);
    for (size_t i = 0; i < count; i++) {
        TRY(store_take_page(store, &buckets->pages[i]));
        rewind_cursor(buckets, i);
    }
    return SKERRY_OK;
}

static skerry_status flush(Buckets *buckets, size_t index)
{
    Page **page = &buckets->pages[index];
    (*page)->pair_count = (uint64_t)(buckets->cursors[index].at - (*page)->pairs);
    skerry_status status =
        pile_add(&buckets->piles[index], &buckets->files[index / buckets->buckets_per_file], page);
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
    for (size_t i = 0; i < buckets->count; i++)
        TRY(flush(buckets, i));
    free_writer(buckets);
    for (size_t i = 0; i < MAX_BUCKET_FILES; i++)
        TRY(chunk_file_close(&buckets->files[i]));
    return SKERRY_OK;
}

void buckets_release(Buckets *buckets, size_t index)
{
    pile_clear(&buckets->piles[index], buckets->store);
    if (index + 1 == buckets->count || (index + 1) % buckets->buckets_per_file == 0)
        chunk_file_delete(&buckets->files[index / buckets->buckets_per_file]);
}

static skerry_status scan_through(PileWalk walk, Page *staging, Consumer consume, void *state)
{
    for (;;) {
        Block block;
        TRY(pile_step(&walk, staging, &block));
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

void buckets_free(Buckets *buckets)
{
    if (!buckets->store)
        return;
    free_writer(buckets);
    for (size_t i = 0; buckets->piles && i < buckets->count; i++)
        buckets_release(buckets, i);
    budget_free(buckets->store->budget, buckets->piles);
    *buckets = (Buckets){0};
}
