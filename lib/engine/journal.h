/* The figures of each iteration. */
#ifndef SKERRY_ENGINE_JOURNAL_H
#define SKERRY_ENGINE_JOURNAL_H

#include "sort/workspace.h"

/* Zeroed, it is empty. Until journal_total, each entry holds this rank's part alone. */
typedef struct {
    skerry_iteration *entries;
    size_t count;
    bool totalled;
    bool running;              /* the latest iteration has not ended */
    skerry_iteration at_start; /* the running totals when its entry was last brought up to date */
} Journal;

skerry_status journal_begin_iteration(Journal *journal, Workspace *work);
void journal_end_iteration(Journal *journal, const Workspace *work);

static inline skerry_iteration *journal_latest(Journal *journal)
{
    return &journal->entries[journal->count - 1];
}

/* Collective. Sums the entries over all ranks. */
skerry_status journal_total(Journal *journal, Workspace *work);

skerry_status journal_keep(Archive *archive, Journal *journal, Workspace *work);

void journal_free(Journal *journal, Budget *budget);

#endif
