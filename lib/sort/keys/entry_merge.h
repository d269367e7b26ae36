/* Merges sorted runs of entries that lie in chains of chunks, through a tree of losers. It
 * gives the chunks back as it goes.
 *
 * The tree holds offset-value codes: where a key first differs
 * from the one that beat it, and its bytes there. So a prefix that keys share is compared once.
 *
 * Cost: one read per entry and log2(runs) comparisons of one word; a page and the longest entry in
 * memory for each run.
 */
#ifndef SKERRY_SORT_KEYS_ENTRY_MERGE_H
#define SKERRY_SORT_KEYS_ENTRY_MERGE_H

#include "lib/sort/keys/entry.h"

typedef struct {
    ChunkCursor chunks;
    uint64_t taken_pairs; /* from its start */
} SortedRun;

typedef struct MergeInput MergeInput;

typedef struct {
    Store *store;
    MergeInput *inputs;
    size_t count;
    uint64_t *losers; /* by node; node 0 holds the winner */
    char *buffers;
    Pair *previous; /* a winner whose page is about to go */
    bool started;
    bool lent; /* the winner was returned, and is to be replaced */
} EntryMerge;

/* The runs that can be merged at once in `bytes`; a few, however little that is. */
size_t entry_merge_width(const Store *store, size_t longest_key, size_t bytes);

/* Makes room for `runs` calls of entry_merge_add. Call entry_merge_close whatever this returns. */
skerry_status entry_merge_open(EntryMerge *merge, Store *store, size_t runs, size_t longest_key);

void entry_merge_add(EntryMerge *merge, SortedRun run);

/* What has not been returned of one of the runs. */
SortedRun entry_merge_rest(const EntryMerge *merge, size_t index);

/* The next entry in order, or NULL at the end. It stays valid until the next call. */
skerry_status entry_merge_next(EntryMerge *merge, const Entry **entry);

/* Gives back what is left of the runs. Accepts a zeroed or already closed merge. */
void entry_merge_close(EntryMerge *merge);

#endif
