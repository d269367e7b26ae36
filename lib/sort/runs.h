/* External merge sort of entries, on one rank.
 *
 * Entries gather in a buffer, which is sorted and written as a run whenever it fills; if it never
 * does, nothing is written. Keys of any length have no cheap splitters, and merging needs none.
 *
 * Cost: one write and one read per entry, and as much again each time that there are more runs
 * than the workspace's area can merge. Memory: run_bytes, or the area once runs are merged.
 */
#ifndef SKERRY_SORT_RUNS_H
#define SKERRY_SORT_RUNS_H

#include "sort/entry_merge.h"
#include "sort/workspace.h"

typedef struct {
    uint64_t count, key_bytes; /* of all that was added */

    Workspace *work;
    size_t longest_key;
    Pair *buffer; /* entries, and after them room to sort their index */
    size_t buffer_pairs, used_pairs, held, served;
    ChunkFile file;
    Page *page;
    Spool extents; /* of each run: the chunk before its first, and its last */
    EntryMerge merge;
    uint64_t unreported;
} Runs;

/* `most_entries` only keeps a small sort from taking a large buffer. Call runs_free whatever this
 * returns. Runs must not be moved. */
skerry_status runs_open(Runs *runs, Workspace *work, size_t longest_key, uint64_t most_entries);

/* A Consumer of whole entries, with the runs as its state. */
skerry_status runs_add(void *runs, const Pair *entries, size_t pairs);

/* Ends the adding. */
skerry_status runs_seal(Runs *runs);

/* The next entry in order, or NULL at the end. It stays valid until the next call. */
skerry_status runs_next(Runs *runs, const Entry **entry);

/* Accepts zeroed or already freed runs. */
void runs_free(Runs *runs);

#endif
