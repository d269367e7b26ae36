/* Parallel external sort of entries.
 *
 * Entries wait in a sampled stream, whose sample yields a splitter for each rank. They then travel
 * to their rank's runs. Equal keys always meet on one rank. Splitters are cut to SPLITTER_BYTES, so
 * keys that agree for longer stay together, which costs balance alone.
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

/* Collective. For a producer that knows each entry's rank, and calls entry_send with `channel`. The
 * runs must be open, with the same longest key on all ranks. */
skerry_status entries_exchange(Runs *runs, Channel *channel, Producer produce, void *state);

skerry_status entry_send(Channel *channel, size_t rank, const Entry *entry);

#endif
