/* Parallel external sort of entries.
 *
 * Entries wait in a sampled stream, whose sample yields a splitter for each rank. They then travel
 * to their rank's runs. Equal keys always meet on one rank. The sample is of the first
 * SPLITTER_BYTES of keys. If too many agree in those, one more read draws whole keys. A checkpoint
 * has no room for such splitters, so the exchange then has no safe point.
 *
 * Cost: one write and one read for the sampled stream, one exchange, and those of runs.h.
 */
#ifndef SKERRY_SORT_KEYS_ENTRY_SORT_H
#define SKERRY_SORT_KEYS_ENTRY_SORT_H

#include "lib/comm/exchange.h"
#include "lib/sort/keys/runs.h"

enum { SPLITTER_BYTES = 128 };

typedef struct {
    unsigned char bytes[SPLITTER_BYTES]; /* the start of a key, and then zeros */
} KeyStart;

typedef struct {
    SpillStream spill;
    uint64_t count;
    size_t longest_key;
    KeyStart *sample; /* a reservoir */
    size_t sample_size;
    uint64_t random;
    /* If set, keys that agree in so many bytes meet on one rank. It may read the first 8. */
    size_t (*group_bytes)(const unsigned char *key);
} SampledEntries;

/* Call sampled_entries_free whatever this returns. */
skerry_status sampled_entries_open(SampledEntries *stream, Workspace *work);

/* Adds whole entries. */
skerry_status sampled_entries_add(SampledEntries *stream, const Pair *entries, size_t pairs);

/* Collective. Opens, fills and seals the runs, and frees the sampled stream. Taken in rank order,
 * the runs of all ranks are sorted. The caller serialises both in checkpoints, and calls this
 * again. */
skerry_status sampled_entries_sort(SampledEntries *stream, Workspace *work, Runs *runs);

/* The sampled stream may be closed, if it is so on all ranks. */
skerry_status sampled_entries_serialise(Serialiser *serialiser, SampledEntries *stream,
                                        Workspace *work);

/* Accepts a zeroed or already freed sampled stream. */
void sampled_entries_free(SampledEntries *stream);

/* The workspace's share for an exchange, or more if the keys are long. */
size_t entries_exchange_bytes(const Runs *runs);

/* Collective. For a producer that knows each entry's rank, and calls entry_reserve with `channel`.
 * The runs must be open, with the same longest key on all ranks. `other` is a further channel, or
 * NULL. */
skerry_status entries_exchange(Runs *runs, Channel *channel, Channel *other, Producer produce,
                               void *state);

/* The entry is to be written at *room, before anything else is sent. */
static inline skerry_status entry_reserve(Channel *channel, size_t rank, size_t pairs, Pair **room)
{
    Cursor *send_buffer = &channel->send_buffers[rank];
    if (pairs > (size_t)(send_buffer->end - send_buffer->at))
        TRY(channel_flush(channel, send_buffer));
    *room = send_buffer->at;
    __builtin_prefetch(*room + 32, 1); /* a buffer that was sent is in the receiver's cache */
    send_buffer->at += pairs;
    return SKERRY_OK;
}

#endif
