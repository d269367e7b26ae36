/* External merge sort of entries, on one rank.
 *
 * Entries gather in a buffer, which is sorted and written as a run whenever it fills; if it never
 * does, nothing is written. Keys of any length have no cheap splitters, and merging needs none.
 *
 * Cost: one write and one read per entry, and as much again each time that there are more runs
 * than the workspace's area can merge. Memory: run_bytes, or the area once runs are merged.
 */
#ifndef SKERRY_SORT_KEYS_RUNS_H
#define SKERRY_SORT_KEYS_RUNS_H

#include "lib/sort/keys/entry_merge.h"
#include "lib/sort/workspace.h"

enum { SAFE_POINT_ENTRIES = 1024 }; /* between the safe points of a pass over entries */

typedef struct {
    uint64_t count, key_bytes; /* of all that was added */
    uint64_t taken;            /* by runs_next */

    Workspace *work;
    size_t longest_key;
    uint64_t most_entries;
    bool sealed;
    Pair *buffer; /* entries, and after them room to sort their index */
    size_t buffer_pairs, used_pairs, held, served;
    ChunkWriter writer;
    ChunkChain output; /* the run that is being written, */
    Page *page;        /* and its end */
    SpillStream queue; /* of runs that wait */
    uint64_t waiting;
    EntryMerge merge;
    ChunkChain cut;     /* after loading: the output of a merge that is to go on, */
    uint64_t cut_group; /* and its inputs, which lead the queue */
} Runs;

/* `most_entries` only keeps a small sort from taking a large buffer. Call runs_free whatever this
 * returns. Runs must not be moved. */
skerry_status runs_open(Runs *runs, Workspace *work, size_t longest_key, uint64_t most_entries);

/* A Consumer of whole entries, with the runs as its state. */
skerry_status runs_add(void *runs, const Pair *entries, size_t pairs);

/* Collective. Ends the adding; runs that come from a checkpoint need it again. It has safe
 * points. */
skerry_status runs_seal(Runs *runs);

/* The next entry in order, or NULL at the end. It stays valid until the next call. */
skerry_status runs_next(Runs *runs, const Entry **entry);

/* Makes runs_next return the same entry once more. */
void runs_put_back(Runs *runs);

/* The runs may be closed, if they are so on all ranks. Loading adds the entries not yet taken. */
skerry_status runs_serialise(Serialiser *serialiser, Runs *runs, Workspace *work);

/* Accepts zeroed or already freed runs. */
void runs_free(Runs *runs);

#endif
