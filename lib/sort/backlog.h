/* Records that wait for a sort, with a sample of them.
 *
 * Where no forecast can be had before the records are made, they are spooled first. That costs a
 * sequential write and read, and yields splitters that are right the first time.
 */
#ifndef SKERRY_SORT_BACKLOG_H
#define SKERRY_SORT_BACKLOG_H

#include "lib/sort/sorter.h"
#include "lib/store/spool.h"

typedef struct {
    Spool spool;
    Sample sample;
} Backlog;

skerry_status backlog_open(Backlog *backlog, Workspace *work, size_t width);

skerry_status backlog_add(Backlog *backlog, const Pair *records, size_t count);

/* Passes the records to a consumer in the order added, and empties the spool. It offers chances
 * of a checkpoint. */
skerry_status backlog_drain(Backlog *backlog, Workspace *work, Consumer consume, void *state);

/* Collective. Fills a sorter with the records of all ranks, and empties the backlog. The sorter is
 * zeroed, or comes from a checkpoint that was made during this call. */
skerry_status backlog_sort(Backlog *backlog, Workspace *work, SortOptions options, Sorter *sorter);

skerry_status backlog_keep(Archive *archive, Backlog *backlog, Workspace *work, size_t width);

/* Accepts a zeroed or already freed backlog. */
void backlog_free(Backlog *backlog);

#endif
