/* Records that wait for a sort, with a sample of them.
 *
 * Where no forecast can be had before the records are made, they are spooled first. That costs a
 * sequential write and read, and yields splitters that are right the first time.
 */
#ifndef SKERRY_SORT_BACKLOG_H
#define SKERRY_SORT_BACKLOG_H

#include "sort/sorter.h"
#include "store/spool.h"

typedef struct {
    Spool spool;
    Sample sample;
} Backlog;

skerry_status backlog_open(Backlog *backlog, Workspace *work, size_t width);

skerry_status backlog_add(Backlog *backlog, const Pair *records, size_t count);

/* Passes the records to a consumer in the order added, and empties the spool. */
skerry_status backlog_drain(Backlog *backlog, Workspace *work, Consumer consume, void *state);

/* Collective. Opens and fills a sorter with the records of all ranks, and frees the backlog. */
skerry_status backlog_sort(Backlog *backlog, Workspace *work, SortOptions options, Sorter *sorter);

/* Accepts a zeroed or already freed backlog. */
void backlog_free(Backlog *backlog);

#endif
