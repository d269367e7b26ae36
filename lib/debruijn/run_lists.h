/* Runs on one rank, in a bucket for each range of keys; and their way to other ranks.
 *
 * Cost: one write per run, and a page of memory for each bucket while it is written.
 */
#ifndef SKERRY_DEBRUIJN_RUN_LISTS_H
#define SKERRY_DEBRUIJN_RUN_LISTS_H

#include "lib/debruijn/run.h"
#include "lib/sort/buckets.h"
#include "lib/sort/workspace.h"

static inline Buckets run_lists_make(Store *store)
{
    return (Buckets){.writer = {store, 1, .is_packed = true}};
}

/* Adds `count` lists that share the keys from `first` up to `end` evenly. Those must be no less
 * than any before. */
skerry_status run_lists_divide(Buckets *lists, uint64_t first, uint64_t end, size_t count);

/* A RunConsumer, with the lists as its state. */
skerry_status run_lists_add(void *lists, const Run *run);

/* A Consumer of a page or send buffer of runs, with the lists as its state. */
skerry_status run_lists_add_block(void *lists, const Pair *pairs, size_t count);

/* Loading appends sealed lists. */
skerry_status run_lists_serialise(Serialiser *serialiser, Buckets *lists);

/* Fills the send buffers of a channel with whole runs. */
typedef struct {
    Channel channel;
    size_t ranks;
    ByteCursor *cursors; /* zeroed while a buffer is the exchange's to look at */
} RunSender;

/* Collective. Runs a producer that calls run_send, and adds what arrives to `to`. */
skerry_status runs_exchange(RunSender *sender, Workspace *work, Buckets *to, Producer produce,
                            void *state);

/* For run_send: sends a buffer that has no room for `bytes`, and opens the rank's cursor. */
skerry_status run_sender_make_room(RunSender *sender, size_t rank, size_t bytes);

static inline skerry_status run_send(RunSender *sender, size_t rank, const Run *run)
{
    ByteCursor *cursor = &sender->cursors[rank];
    if ((size_t)(cursor->end - cursor->at) < run_bytes(run))
        TRY(run_sender_make_room(sender, rank, run_bytes(run)));
    cursor->at = run_write(cursor->at, run);
    return SKERRY_OK;
}

/* It must come before a safe point, and before the producer returns. */
void run_sender_rest(RunSender *sender);

#endif
