/* The state of one iteration, put in order for an observer.
 *
 * The calls come in this order:
 *
 *   snapshot_open          as the iteration begins
 *   snapshot_add_tuple     at any time
 *   snapshot_end_tuples    once it has ended
 *   snapshot_add_members   and snapshot_mark_live
 *   snapshot_sort
 *   snapshot_free
 *
 * A checkpoint holds only the tuples, so none may be made once they have ended.
 *
 * Cost: a sort of the tuples, two of the vertices, and one of the partitions.
 */
#ifndef SKERRY_OBSERVE_SNAPSHOT_H
#define SKERRY_OBSERVE_SNAPSHOT_H

#include "lib/sort/sampled_stream.h"

typedef enum {
    SNAPSHOT_VERTICES,   /* (vertex, partition) */
    SNAPSHOT_PARTITIONS, /* (partition, size) (finished, 0) */
    SNAPSHOT_TUPLES,     /* (r, p) (q, 0) */
    SNAPSHOT_TABLES
} SnapshotTable;

/* Zeroed, it is closed. */
typedef struct {
    Workspace *work;
    SampledStream members, unsorted[SNAPSHOT_TABLES];
    /* After snapshot_sort: */
    Sorter tables[SNAPSHOT_TABLES];
    uint64_t finished_vertices, largest_partition; /* over all ranks */
} Snapshot;

skerry_status snapshot_open(Snapshot *snapshot, Workspace *work);

static inline bool snapshot_is_open(const Snapshot *snapshot)
{
    return snapshot->work != NULL;
}

skerry_status snapshot_add_tuple(Snapshot *snapshot, uint64_t p, uint64_t q, uint64_t r);

/* Collective. Ends the tuples, and must come before the members. */
skerry_status snapshot_end_tuples(Snapshot *snapshot);

/* Takes (partition, vertex), once for each vertex. A partition is finished unless one of its
 * members is added as live, or it is marked. */
skerry_status snapshot_add_members(Snapshot *snapshot, const Pair *members, size_t count,
                                   bool live);

/* At most once for a partition, which need have no members. */
skerry_status snapshot_mark_live(Snapshot *snapshot, uint64_t partition);

/* Collective. A finished partition is renamed after its smallest vertex. */
skerry_status snapshot_sort(Snapshot *snapshot);

skerry_status snapshot_serialise(Serialiser *serialiser, Snapshot *snapshot, Workspace *work);

/* Accepts a closed snapshot. */
void snapshot_free(Snapshot *snapshot);

#endif
