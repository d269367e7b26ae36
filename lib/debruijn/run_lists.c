#include "lib/debruijn/run_lists.h"

#include <assert.h>

enum { PREFETCH_BYTES = 128 }; /* there are too many streams for the processor to follow */

skerry_status run_lists_divide(Buckets *lists, uint64_t first, uint64_t end, size_t count)
{
    TRY(buckets_extend(lists, count));
    for (size_t i = 0; i < count; i++)
        lists->lower_bounds[lists->count - count + i].key =
            first + scale_u64(end - first, i, count);
    return SKERRY_OK;
}

static inline skerry_status find_room(Buckets *lists, uint32_t key, size_t bytes,
                                      ByteCursor **cursor)
{
    size_t index = classify(&lists->classifier, (Pair){key, 0});
    *cursor = &lists->cursors[index];
    return (*cursor)->at + bytes + RUN_SLACK_BYTES > (*cursor)->end ? buckets_flush(lists, index)
                                                                    : SKERRY_OK;
}

skerry_status run_lists_add(void *lists, const Run *run)
{
    ByteCursor *cursor = NULL;
    TRY(find_room(lists, run->key, run_bytes(run), &cursor));
    cursor->at = run_write(cursor->at, run);
    return SKERRY_OK;
}

skerry_status run_lists_add_block(void *lists, const Pair *pairs, size_t count)
{
    Run run;
    for (RunWalk walk = run_walk(pairs, count); run_walk_next(&walk, &run);) {
        ByteCursor *cursor = NULL;
        TRY(find_room(lists, run.key, walk.bytes, &cursor));
        uint8_t *to = cursor->at;
        __builtin_prefetch(to + PREFETCH_BYTES, 1);
        for (size_t done = 0; done < walk.bytes; done += RUN_SLACK_BYTES)
            memcpy(to + done, walk.at + done, RUN_SLACK_BYTES);
        cursor->at = to + walk.bytes;
    }
    return SKERRY_OK;
}

skerry_status run_lists_serialise(Serialiser *serialiser, Buckets *lists)
{
    if (!serialiser->own)
        return SKERRY_OK;
    size_t count = serialiser_own_word(serialiser, lists->count);
    if (serialiser->loading)
        TRY(buckets_extend(lists, count));
    for (size_t i = lists->count - count; i < lists->count; i++) {
        serialiser_own(serialiser, &lists->lower_bounds[i].key, sizeof(uint64_t));
        TRY(buckets_serialise_pages(serialiser, lists, i));
    }
    return serialiser_status(serialiser);
}

static void close_cursor(RunSender *sender, size_t rank)
{
    Cursor *buffer = &sender->channel.send_buffers[rank];
    if (sender->cursors[rank].at)
        buffer->at += runs_pad(buffer->at, sender->cursors[rank].at);
    sender->cursors[rank] = (ByteCursor){0};
}

skerry_status run_sender_make_room(RunSender *sender, size_t rank, size_t bytes)
{
    Cursor *buffer = &sender->channel.send_buffers[rank];
    close_cursor(sender, rank);
    if ((size_t)(buffer->end - buffer->at) * sizeof(Pair) < bytes + RUN_SLACK_BYTES)
        TRY(channel_flush(&sender->channel, buffer));
    assert((size_t)(buffer->end - buffer->at) * sizeof(Pair) >= bytes + RUN_SLACK_BYTES);
    sender->cursors[rank] =
        (ByteCursor){(uint8_t *)buffer->at, (uint8_t *)buffer->end - RUN_SLACK_BYTES};
    return SKERRY_OK;
}

void run_sender_rest(RunSender *sender)
{
    for (size_t rank = 0; rank < sender->ranks; rank++)
        close_cursor(sender, rank);
}

skerry_status runs_exchange(RunSender *sender, Workspace *work, Buckets *to, Producer produce,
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
