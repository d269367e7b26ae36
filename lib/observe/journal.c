#include "lib/observe/journal.h"

#include "lib/base/machine.h"

static Cost running_totals(const Workspace *work)
{
    return (Cost){{[FIGURE_READ_BYTES] = work->store->read_bytes,
                   [FIGURE_SPILLED_BYTES] = work->store->spilled_bytes,
                   [FIGURE_UNCOMPRESSED_BYTES] = work->store->uncompressed_bytes,
                   [FIGURE_EXCHANGED_BYTES] = work->comm->sent_bytes},
                  machine_seconds()};
}

void journal_open(Journal *journal, const Workspace *work)
{
    *journal = (Journal){.phase = SPENT_READING, .at_start = running_totals(work)};
}

static void charge_iteration(Journal *journal, Cost spent)
{
    skerry_iteration *entry = journal_latest(journal);
    Details *details = journal_details(journal);
    details->read_bytes += spent.traffic[FIGURE_READ_BYTES];
    entry->spilled_bytes += spent.traffic[FIGURE_SPILLED_BYTES];
    details->uncompressed_bytes += spent.traffic[FIGURE_UNCOMPRESSED_BYTES];
    entry->exchanged_bytes += spent.traffic[FIGURE_EXCHANGED_BYTES];
    entry->seconds += spent.seconds;
    if (journal->phase >= FIRST_STEP && journal->phase < FIRST_STEP + STEP_COUNT)
        details->step_seconds[journal->phase - FIRST_STEP] += spent.seconds;
}

static void bring_up_to_date(Journal *journal, const Workspace *work)
{
    Cost now = running_totals(work);
    Cost spent = {.seconds = now.seconds - journal->at_start.seconds};
    Cost *phase = &journal->phases[journal->phase];
    phase->seconds += spent.seconds;
    for (size_t i = 0; i < TRAFFIC_FIGURES; i++) {
        spent.traffic[i] = now.traffic[i] - journal->at_start.traffic[i];
        phase->traffic[i] += spent.traffic[i];
    }
    if (journal->running)
        charge_iteration(journal, spent);
    journal->at_start = now;
}

void journal_enter(Journal *journal, const Workspace *work, Phase phase)
{
    bring_up_to_date(journal, work);
    journal->phase = phase;
}

static skerry_status grow(Journal *journal, Budget *budget, size_t count)
{
    if (count > journal->count) {
        TRY_GROW(budget, journal->entries, count);
        TRY_GROW(budget, journal->details, count);
        journal->count = count;
    }
    return SKERRY_OK;
}

skerry_status journal_begin_iteration(Journal *journal, Workspace *work)
{
    journal_enter(journal, work, SPENT_CONNECTING);
    TRY(grow(journal, work->budget, journal->count + 1));
    journal->running = true;
    work->progress->state.iteration = journal->count;
    return SKERRY_OK;
}

void journal_end_iteration(Journal *journal, const Workspace *work)
{
    journal_enter(journal, work, SPENT_CONNECTING);
    journal->running = false;
}

static void keep_entry(Archive *archive, skerry_iteration *entry, bool totalled)
{
    archive_common(archive, &entry->seconds, sizeof entry->seconds);
    archive_sum(archive, &entry->rank_tuples);
    uint64_t *sums[] = {&entry->live_tuples, &entry->completed_partitions, &entry->spilled_bytes,
                        &entry->exchanged_bytes};
    for (size_t sum = 0; sum < sizeof sums / sizeof *sums; sum++) {
        if (totalled)
            archive_common(archive, sums[sum], sizeof(uint64_t));
        else
            archive_sum(archive, sums[sum]);
    }
}

static void keep_details(Archive *archive, Details *details)
{
    archive_common(archive, &details->flags, sizeof details->flags);
    archive_common(archive, details->step_seconds, sizeof details->step_seconds);
    uint64_t *sums[] = {&details->read_bytes,        &details->uncompressed_bytes,
                        &details->unbalanced_tuples, &details->live_partitions,
                        &details->finished_vertices, &details->largest_partition};
    for (size_t sum = 0; sum < sizeof sums / sizeof *sums; sum++)
        archive_sum(archive, sums[sum]);
}

skerry_status journal_keep(Archive *archive, Journal *journal, Workspace *work)
{
    if (!archive->loading)
        bring_up_to_date(journal, work);
    journal->at_start = running_totals(work);
    journal->running = archive_common_word(archive, journal->running);
    journal->totalled = archive_common_word(archive, journal->totalled);
    journal->phase = (Phase)min_u64(archive_common_word(archive, journal->phase), PHASE_COUNT - 1);
    archive_common(archive, &journal->stamp, sizeof journal->stamp);
    for (Cost *phase = journal->phases; phase < journal->phases + PHASE_COUNT; phase++) {
        archive_common(archive, &phase->seconds, sizeof phase->seconds);
        for (size_t i = 0; i < TRAFFIC_FIGURES; i++)
            archive_sum(archive, &phase->traffic[i]);
    }
    TRY(grow(journal, work->budget, archive_common_word(archive, journal->count)));
    for (size_t i = 0; i < journal->count; i++) {
        keep_entry(archive, &journal->entries[i], journal->totalled);
        keep_details(archive, &journal->details[i]);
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

/* Each word that a rank leaves zero is filled by the sum over the others. */
static void put_own_row(const Journal *journal, const Workspace *work, size_t row, Statistics *to)
{
    skerry_iteration entry = journal->entries[row];
    const Details *details = &journal->details[row];
    uint64_t flags = details->flags;
    uint64_t unknown = journal_part(work, FIGURE_UNKNOWN);
    if (journal->totalled && work->comm->rank > 0)
        entry = (skerry_iteration){.rank_tuples = entry.rank_tuples};
    const uint64_t figures[FIGURE_COUNT] = {
        [FIGURE_READ_BYTES] = details->read_bytes,
        [FIGURE_SPILLED_BYTES] = entry.spilled_bytes,
        [FIGURE_UNCOMPRESSED_BYTES] = details->uncompressed_bytes,
        [FIGURE_EXCHANGED_BYTES] = entry.exchanged_bytes,
        [FIGURE_LIVE_TUPLES] = entry.rank_tuples,
        [FIGURE_LIVE_PARTITIONS] = flags & HAS_LIVE_PARTITIONS ? details->live_partitions : unknown,
        [FIGURE_COMPLETED_PARTITIONS] =
            flags & COMPLETED_IS_PENDING ? unknown : entry.completed_partitions,
        [FIGURE_FINISHED_VERTICES] = flags & HAS_FINISHED ? details->finished_vertices : unknown,
        [FIGURE_FINISHED_IS_ESTIMATE] = journal_part(work, (flags & FINISHED_IS_ESTIMATE) != 0),
        [FIGURE_LARGEST_PARTITION] = flags & HAS_LARGEST ? details->largest_partition : unknown};
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        to->figures[i][row] = figures[i];

    size_t place = row * to->ranks + (size_t)work->comm->rank;
    to->loads[LOAD_AFTER][place] = entry.rank_tuples;
    to->loads[LOAD_BEFORE][place] =
        flags & HAS_UNBALANCED ? details->unbalanced_tuples : entry.rank_tuples;
    if (work->comm->rank > 0)
        return;
    to->seconds[row] = entry.seconds;
    for (size_t step = 0; step < STEP_COUNT; step++)
        to->step_seconds[step][row] = details->step_seconds[step];
}

/* A finished vertex stays so, which holds an estimate between the exact counts around it. */
static void bound_estimates(const Statistics *statistics)
{
    uint64_t *finished = statistics->figures[FIGURE_FINISHED_VERTICES];
    const uint64_t *is_estimate = statistics->figures[FIGURE_FINISHED_IS_ESTIMATE];
    for (size_t i = 1; i < statistics->iterations; i++)
        if (is_estimate[i] && finished[i - 1] != FIGURE_UNKNOWN)
            finished[i] = max_u64(finished[i], finished[i - 1]);
    for (size_t i = statistics->iterations; i > 1; i--)
        if (is_estimate[i - 2])
            finished[i - 2] = min_u64(finished[i - 2], finished[i - 1]);
}

skerry_status journal_gather(Journal *journal, Workspace *work, Statistics *statistics)
{
    bring_up_to_date(journal, work);
    TRY(statistics_open(statistics, work->budget, journal->count - journal->running,
                        (uint64_t)work->comm->size));
    for (size_t i = 0; i < PHASE_COUNT; i++) {
        statistics->phases[i] = journal->phases[i];
        if (work->comm->rank > 0)
            statistics->phases[i].seconds = 0;
    }
    for (size_t row = 0; row < statistics->iterations; row++)
        put_own_row(journal, work, row, statistics);
    TRY(comm_reduce(work->comm, (uint64_t *)statistics->phases, statistics->words, MPI_SUM));
    bound_estimates(statistics);
    return SKERRY_OK;
}

void journal_free(Journal *journal, Budget *budget)
{
    budget_free(budget, journal->details);
    budget_free(budget, journal->entries);
    *journal = (Journal){0};
}
