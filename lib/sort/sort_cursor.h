/* Reads a sorter in a way that can be taken up again, on whichever rank inherits the records. */
#ifndef SKERRY_SORT_SORT_CURSOR_H
#define SKERRY_SORT_SORT_CURSOR_H

#include "lib/sort/resume_cursor.h"
#include "lib/sort/sorter.h"

/* What is left of one rank's share, by places among the records of all ranks. */
typedef struct {
    uint64_t at, end;
    Boundary boundary;
} SortCursor;

static inline SortCursor sort_cursor_of(const Sorter *sorter)
{
    return (SortCursor){sorter->below, sorter->below + sorter->count, sorter->boundary};
}

/* The records after those of `block`, which is empty at first. The sorter's reader must be open.
 * The cursor is left at the start of the new block, so one that resumes sees that block again. */
skerry_status sort_cursor_next(SortCursor *cursor, Sorter *sorter, Block *block);

/* Passes the rest to a consumer, with a safe point after each block. Opens the reader if it is not
 * open. */
skerry_status sort_cursor_scan(SortCursor *cursor, Sorter *sorter, Consumer consume, void *state);

/* The same for all cursors that are not done, each of whose states starts with a SortCursor. */
typedef struct {
    ResumeCursors *cursors;
    Sorter *sorter;
    Consumer consume;
    void *state;
    Producer end; /* follows the records of each cursor; may be NULL */
} SortScan;

/* A Producer, with a SortScan as its state. It ends with sorter_end_reading. */
skerry_status sort_scan(void *scan);

#endif
