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

/* Links two pieces of a run. A checkpoint ends the file of a run that is being merged. Were its
 * rest a run of its own, frequent checkpoints would make runs faster than merging ends them. */
typedef struct {
    ChunkPlace end; /* of a piece */
    SortedRun next;
} PieceLink;

typedef struct {
    uint64_t count, key_bytes; /* of all that was added */
    uint64_t taken;            /* by runs_next */

    Workspace *work;
    size_t longest_key;
    uint64_t most_entries;
    bool sealed;
    Pair *buffer; /* entries, and after them room to sort their index */
    size_t buffer_pairs, used_pairs, held, served;
    ChunkFile file;
    Page *page;
    uint64_t chunk_before, file_runs; /* of the run being written; those that the file has */
    Segments files;                   /* a mark counts the pieces that are not merged yet */
    SpillStream queue;                /* of runs that wait */
    uint64_t waiting;
    EntryMerge merge;

    PieceLink *links;
    size_t link_count;
    bool is_merging;    /* into a new run */
    ChunkPlace cut;     /* where the pieces of that run end so far; zero before the first */
    uint64_t cut_group; /* after loading: its inputs, which are the first in the queue */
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
