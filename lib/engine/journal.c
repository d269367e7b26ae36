#include "engine/journal.h"

#include "base/machine.h"

static skerry_iteration running_totals(const Workspace *work)
{
    return (skerry_iteration){.spilled_bytes = work->store->spilled_bytes,
                              .exchanged_bytes = work->comm->sent_bytes,
                              .seconds = machine_seconds()};
}

skerry_status journal_begin_iteration(Journal *journal, Workspace *work)
{
    skerry_iteration *entries =
        budget_grow(work->budget, journal->entries, (journal->count + 1) * sizeof *entries);
    if (!entries)
        return SKERRY_ERROR_MEMORY;
    journal->entries = entries;
    entries[journal->count++] = (skerry_iteration){0};
    journal->at_start = running_totals(work);
    work->progress->state.iteration = journal->count;
    return SKERRY_OK;
}

void journal_end_iteration(Journal *journal, const Workspace *work)
{
    skerry_iteration now = running_totals(work);
    skerry_iteration *entry = journal_latest(journal);
    entry->spilled_bytes = now.spilled_bytes - journal->at_start.spilled_bytes;
    entry->exchanged_bytes = now.exchanged_bytes - journal->at_start.exchanged_bytes;
    entry->seconds = now.seconds - journal->at_start.seconds;
}

skerry_status journal_total(Journal *journal, Workspace *work)
{
    for (size_t i = 0; i < journal->count; i++) {
        skerry_iteration *entry = &journal->entries[i];
        uint64_t sums[] = {entry->rank_tuples, entry->completed_partitions, entry->spilled_bytes,
                           entry->exchanged_bytes};
        TRY(comm_reduce(work->comm, sums, sizeof sums / sizeof *sums, MPI_SUM));
        entry->live_tuples = sums[0];
        entry->completed_partitions = sums[1];
        entry->spilled_bytes = sums[2];
        entry->exchanged_bytes = sums[3];
    }
    return SKERRY_OK;
}

void journal_free(Journal *journal, Budget *budget)
{
    budget_free(budget, journal->entries);
    *journal = (Journal){0};
}
