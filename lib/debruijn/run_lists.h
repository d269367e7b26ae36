/* Runs on one rank, in one page list for each range of keys; and their way to other ranks.
 *
 * Cost: one write per run, and a page of memory for each list while it is written.
 */
#ifndef SKERRY_DEBRUIJN_RUN_LISTS_H
#define SKERRY_DEBRUIJN_RUN_LISTS_H

#include "lib/debruijn/run.h"
#include "lib/sort/splitters.h"
#include "lib/sort/workspace.h"
#include "lib/store/page_list.h"

typedef struct {
    uint8_t *at, *limit; /* no run may end beyond the limit */
} RunCursor;

typedef struct {
    ChunkWriter writer;
    size_t count;
    PageList *lists;
    Pair *first_keys; /* (the least key of each list, 0) */
    /* While they are written: */
    Classifier classifier;
    Page **pages;
    RunCursor *cursors;
} RunLists;

static inline RunLists run_lists_make(Store *store)
{
    return (RunLists){.writer = {store, 1, .is_packed = true}};
}

/* Adds an empty list for the keys from this one on, which must be no less than any before. */
skerry_status run_lists_extend(RunLists *lists, uint64_t first_key);

/* Adds `count` lists that share the keys from `first` up to `end` evenly. */
skerry_status run_lists_divide(RunLists *lists, uint64_t first, uint64_t end, size_t count);

/* Joins neighbouring lists into at most `most`, and starts writing. */
skerry_status run_lists_start(RunLists *lists, size_t most);

/* A RunConsumer, with the lists as its state. */
skerry_status run_lists_add(void *lists, const Run *run);

/* A Consumer of a page or send buffer of runs, with the lists as its state. */
skerry_status run_lists_add_block(void *lists, const Pair *pairs, size_t count);

/* Ends the writing, if there is any. */
skerry_status run_lists_seal(RunLists *lists);

/* Passes each page of a list to a consumer, and leaves the list as it is. */
skerry_status run_list_scan(const PageList *list, Store *store, Consumer consume, void *state);

/* Loading appends sealed lists. */
skerry_status run_lists_serialise(Serialiser *serialiser, RunLists *lists);

/* Leaves them empty. Accepts zeroed lists. */
void run_lists_free(RunLists *lists);

/* Fills the send buffers of a channel with whole runs. */
typedef struct {
    Channel channel;
    size_t ranks;
    RunCursor *cursors; /* zeroed while a buffer is the exchange's to look at */
} RunSender;

/* Collective. Runs a producer that calls run_send, and adds what arrives to `to`. */
skerry_status runs_exchange(RunSender *sender, Workspace *work, RunLists *to, Producer produce,
                            void *state);

/* For run_send: sends a buffer that has no room for `bytes`, and opens the rank's cursor. */
skerry_status run_sender_make_room(RunSender *sender, size_t rank, size_t bytes);

static inline skerry_status run_send(RunSender *sender, size_t rank, const Run *run)
{
    RunCursor *cursor = &sender->cursors[rank];
    if ((size_t)(cursor->limit - cursor->at) < run_bytes(run))
        TRY(run_sender_make_room(sender, rank, run_bytes(run)));
    cursor->at = run_write(cursor->at, run);
    return SKERRY_OK;
}

/* It must come before a safe point, and before the producer returns. */
void run_sender_rest(RunSender *sender);

#endif
