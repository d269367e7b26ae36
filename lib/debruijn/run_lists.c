#include "lib/debruijn/run_lists.h"

#include <assert.h>

enum { PREFETCH_BYTES = 128 }; /* there are too many streams for the processor to follow */

static skerry_status make_room(RunLists *lists, size_t more)
{
    assert(!lists->pages);
    Budget *budget = lists->writer.store->budget;
    TRY_GROW(budget, lists->lists, lists->count + more);
    TRY_GROW(budget, lists->first_keys, lists->count + more);
    return SKERRY_OK;
}

skerry_status run_lists_divide(RunLists *lists, uint64_t first, uint64_t end, size_t count)
{
    TRY(make_room(lists, count));
    for (size_t i = 0; i < count; i++)
        lists->first_keys[lists->count++] = (Pair){first + scale_u64(end - first, i, count), 0};
    return SKERRY_OK;
}

skerry_status run_lists_extend(RunLists *lists, uint64_t first_key)
{
    return run_lists_divide(lists, first_key, first_key, 1);
}

static skerry_status join_neighbours(RunLists *lists, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t first = scale_u64(lists->count, i, count);
        PageList taken = lists->lists[first];
        lists->lists[first] = (PageList){0};
        lists->lists[i] = taken;
        lists->first_keys[i] = lists->first_keys[first];
        for (size_t other = first + 1; other < scale_u64(lists->count, i + 1, count); other++)
            TRY(page_list_join(&lists->lists[i], &lists->lists[other], lists->writer.store));
    }
    lists->count = count;
    return SKERRY_OK;
}

static void rewind_cursor(RunLists *lists, size_t index)
{
    Pair *start = lists->pages[index]->pairs;
    uint8_t *end = (uint8_t *)(start + store_page_pairs(lists->writer.store));
    lists->cursors[index] = (RunCursor){(uint8_t *)start, end - RUN_SLACK_BYTES};
}

skerry_status run_lists_start(RunLists *lists, size_t most)
{
    Store *store = lists->writer.store;
    if (lists->count == 0)
        TRY(run_lists_extend(lists, 0));
    TRY(join_neighbours(lists, min_u64(lists->count, most)));
    TRY(classifier_open(&lists->classifier, store->budget, lists->first_keys + 1,
                        lists->count - 1));
    TRY_ALLOC(store->budget, lists->cursors, lists->count);
    TRY_ALLOC(store->budget, lists->pages, lists->count);
    for (size_t i = 0; i < lists->count; i++) {
        TRY(store_take_page(store, &lists->pages[i]));
        rewind_cursor(lists, i);
    }
    return SKERRY_OK;
}

static Page *padded_page(const RunLists *lists, size_t index)
{
    Page *page = lists->pages[index];
    page->pair_count = runs_pad(page->pairs, lists->cursors[index].at);
    return page;
}

static skerry_status flush(RunLists *lists, size_t index)
{
    padded_page(lists, index);
    skerry_status status =
        page_list_add(&lists->lists[index], &lists->writer, &lists->pages[index]);
    rewind_cursor(lists, index);
    return status;
}

static inline skerry_status find_room(RunLists *lists, uint32_t key, size_t bytes,
                                      RunCursor **cursor)
{
    size_t index = classify(&lists->classifier, (Pair){key, 0});
    *cursor = &lists->cursors[index];
    return (*cursor)->at + bytes > (*cursor)->limit ? flush(lists, index) : SKERRY_OK;
}

skerry_status run_lists_add(void *lists, const Run *run)
{
    RunCursor *cursor = NULL;
    TRY(find_room(lists, run->key, run_bytes(run), &cursor));
    cursor->at = run_write(cursor->at, run);
    return SKERRY_OK;
}

skerry_status run_lists_add_block(void *lists, const Pair *pairs, size_t count)
{
    Run run;
    for (RunWalk walk = run_walk(pairs, count); run_walk_next(&walk, &run);) {
        RunCursor *cursor = NULL;
        TRY(find_room(lists, run.key, walk.bytes, &cursor));
        uint8_t *to = cursor->at;
        __builtin_prefetch(to + PREFETCH_BYTES, 1);
        for (size_t done = 0; done < walk.bytes; done += RUN_SLACK_BYTES)
            memcpy(to + done, walk.at + done, RUN_SLACK_BYTES);
        cursor->at = to + walk.bytes;
    }
    return SKERRY_OK;
}

static void free_writer(RunLists *lists)
{
    Store *store = lists->writer.store;
    for (size_t i = 0; lists->pages && i < lists->count; i++)
        store_return_page(store, lists->pages[i]);
    budget_free(store->budget, lists->pages);
    budget_free(store->budget, lists->cursors);
    classifier_free(&lists->classifier, store->budget);
    lists->pages = NULL;
    lists->cursors = NULL;
}

skerry_status run_lists_seal(RunLists *lists)
{
    for (size_t i = 0; lists->pages && i < lists->count; i++)
        TRY(flush(lists, i));
    free_writer(lists);
    return SKERRY_OK;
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

skerry_status run_list_scan(const PageList *list, Store *store, Consumer consume, void *state)
{
    Page *staging = NULL;
    TRY(store_take_page(store, &staging));
    skerry_status status =
        scan_through((PageListWalk){store, 1, list, .end = list + 1}, staging, consume, state);
    store_return_page(store, staging);
    return status;
}

skerry_status run_lists_serialise(Serialiser *serialiser, RunLists *lists)
{
    if (!serialiser->own)
        return SKERRY_OK;
    size_t count = serialiser_own_word(serialiser, lists->count);
    if (serialiser->loading)
        TRY(make_room(lists, count));
    for (size_t i = 0; i < count; i++) {
        size_t index = serialiser->loading ? lists->count++ : i;
        serialiser_own(serialiser, &lists->first_keys[index].key, sizeof(uint64_t));
        if (serialiser->loading)
            TRY(page_list_load(serialiser, &lists->lists[index], &lists->writer));
        else
            page_list_save(serialiser, &lists->lists[index],
                           lists->pages ? padded_page(lists, index) : NULL);
    }
    return serialiser_status(serialiser);
}

void run_lists_free(RunLists *lists)
{
    Store *store = lists->writer.store;
    if (!store)
        return;
    free_writer(lists);
    for (size_t i = 0; i < lists->count; i++)
        page_list_release(&lists->lists[i], store);
    budget_free(store->budget, lists->lists);
    budget_free(store->budget, lists->first_keys);
    *lists = run_lists_make(store);
}

static void close_cursor(RunSender *sender, size_t rank)
{
    Cursor *buffer = &sender->channel.send_buffers[rank];
    if (sender->cursors[rank].at)
        buffer->at += runs_pad(buffer->at, sender->cursors[rank].at);
    sender->cursors[rank] = (RunCursor){0};
}

skerry_status run_sender_make_room(RunSender *sender, size_t rank, size_t bytes)
{
    Cursor *buffer = &sender->channel.send_buffers[rank];
    close_cursor(sender, rank);
    if ((size_t)(buffer->end - buffer->at) * sizeof(Pair) < bytes + RUN_SLACK_BYTES)
        TRY(channel_flush(&sender->channel, buffer));
    assert((size_t)(buffer->end - buffer->at) * sizeof(Pair) >= bytes + RUN_SLACK_BYTES);
    sender->cursors[rank] =
        (RunCursor){(uint8_t *)buffer->at, (uint8_t *)buffer->end - RUN_SLACK_BYTES};
    return SKERRY_OK;
}

void run_sender_rest(RunSender *sender)
{
    for (size_t rank = 0; rank < sender->ranks; rank++)
        close_cursor(sender, rank);
}

skerry_status runs_exchange(RunSender *sender, Workspace *work, RunLists *to, Producer produce,
                            void *state)
{
    *sender = (RunSender){{.width = 1, .consume = run_lists_add_block, .state = to},
                          .ranks = (size_t)work->comm->size};
    TRY_ALLOC(work->budget, sender->cursors, sender->ranks);
    skerry_status status =
        workspace_exchange(work, (Channel *[]){&sender->channel}, 1, produce, state);
    budget_free(work->budget, sender->cursors);
    return status;
}
