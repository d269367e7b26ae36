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
    TRY_GROW(work->budget, journal->entries, journal->count + 1);
    journal->count++;
    journal->running = true;
    journal->at_start = running_totals(work);
    work->progress->state.iteration = journal->count;
    return SKERRY_OK;
}

static void bring_up_to_date(Journal *journal, const Workspace *work)
{
    skerry_iteration now = running_totals(work);
    skerry_iteration *entry = journal_latest(journal);
    entry->spilled_bytes += now.spilled_bytes - journal->at_start.spilled_bytes;
    entry->exchanged_bytes += now.exchanged_bytes - journal->at_start.exchanged_bytes;
    entry->seconds += now.seconds - journal->at_start.seconds;
    journal->at_start = now;
}

void journal_end_iteration(Journal *journal, const Workspace *work)
{
    bring_up_to_date(journal, work);
    journal->running = false;
}

skerry_status journal_keep(Archive *archive, Journal *journal, Workspace *work)
{
    if (!archive->loading && journal->running)
        bring_up_to_date(journal, work);
    journal->at_start = running_totals(work);
    journal->running = archive_common_word(archive, journal->running);
    journal->totalled = archive_common_word(archive, journal->totalled);
    uint64_t count = archive_common_word(archive, journal->count);
    if (count > 0)
        TRY_GROW(work->budget, journal->entries, count);
    journal->count = count;
    for (size_t i = 0; i < count; i++) {
        skerry_iteration *entry = &journal->entries[i];
        archive_common(archive, &entry->seconds, sizeof entry->seconds);
        archive_sum(archive, &entry->rank_tuples);
        uint64_t *sums[] = {&entry->live_tuples, &entry->completed_partitions,
                            &entry->spilled_bytes, &entry->exchanged_bytes};
        for (size_t sum = 0; sum < sizeof sums / sizeof *sums; sum++) {
            if (journal->totalled)
                archive_common(archive, sums[sum], sizeof(uint64_t));
            else
                archive_sum(archive, sums[sum]);
        }
    }
    return archive_status(archive);
}

skerry_status journal_total(Journal *journal, Workspace *work)
{
    for (size_t i = 0; i < journal->count && !journal->totalled; i++) {
        skerry_iteration *entry = &journal->entries[i];
        uint64_t sums[] = {entry->rank_tuples, entry->completed_partitions, entry->spilled_bytes,
                           entry->exchanged_bytes};
        TRY(comm_reduce(work->comm, sums, sizeof sums / sizeof *sums, MPI_SUM));
        entry->live_tuples = sums[0];
        entry->completed_partitions = sums[1];
        entry->spilled_bytes = sums[2];
        entry->exchanged_bytes = sums[3];
    }
    journal->totalled = true;
    return SKERRY_OK;
}

void journal_free(Journal *journal, Budget *budget)
{
    budget_free(budget, journal->entries);
    *journal = (Journal){0};
}
