#include "lib/observe/recorder.h"

#include <assert.h>

#include "lib/base/machine.h"

static Cost running_totals(const Workspace *work)
{
    return (Cost){{[FIGURE_READ_BYTES] = work->store->read_bytes,
                   [FIGURE_SPILLED_BYTES] = work->store->spilled_bytes,
                   [FIGURE_UNCOMPRESSED_BYTES] = work->store->uncompressed_bytes,
                   [FIGURE_EXCHANGED_BYTES] = work->comm->sent_bytes},
                  machine_seconds()};
}

void recorder_open(Recorder *recorder, const Workspace *work)
{
    *recorder = (Recorder){.phase = SPENT_READING, .at_start = running_totals(work)};
}

void recorder_backdate(Recorder *recorder, double started_at)
{
    recorder->at_start.seconds = started_at;
}

static void charge_iteration(Recorder *recorder, Cost spent)
{
    skerry_iteration *entry = recorder_latest(recorder);
    Details *details = recorder_details(recorder);
    details->read_bytes += spent.traffic[FIGURE_READ_BYTES];
    entry->spilled_bytes += spent.traffic[FIGURE_SPILLED_BYTES];
    details->uncompressed_bytes += spent.traffic[FIGURE_UNCOMPRESSED_BYTES];
    entry->exchanged_bytes += spent.traffic[FIGURE_EXCHANGED_BYTES];
    entry->seconds += spent.seconds;
    if (recorder->phase >= FIRST_PART && recorder->phase < FIRST_PART + PART_COUNT)
        details->part_seconds[recorder->phase - FIRST_PART] += spent.seconds;
}

static void bring_up_to_date(Recorder *recorder, const Workspace *work)
{
    Cost now = running_totals(work);
    Cost spent = {.seconds = now.seconds - recorder->at_start.seconds};
    Cost *phase = &recorder->phases[recorder->phase];
    phase->seconds += spent.seconds;
    recorder->step_seconds += spent.seconds;
    for (size_t i = 0; i < TRAFFIC_FIGURES; i++) {
        spent.traffic[i] = now.traffic[i] - recorder->at_start.traffic[i];
        phase->traffic[i] += spent.traffic[i];
    }
    if (recorder->running)
        charge_iteration(recorder, spent);
    recorder->at_start = now;
}

void recorder_enter(Recorder *recorder, const Workspace *work, Phase phase)
{
    bring_up_to_date(recorder, work);
    if (phase != recorder->phase)
        recorder->step_seconds = 0;
    recorder->phase = phase;
}

static skerry_status grow(Recorder *recorder, Budget *budget, size_t count)
{
    if (count > recorder->count) {
        TRY_GROW(budget, recorder->entries, count);
        TRY_GROW(budget, recorder->details, count);
        recorder->count = count;
    }
    return SKERRY_OK;
}

skerry_status recorder_begin_iteration(Recorder *recorder, Workspace *work)
{
    assert(!recorder->running);
    recorder_enter(recorder, work, SPENT_CONNECTING);
    TRY(grow(recorder, work->budget, recorder->count + 1));
    recorder->running = true;
    work->progress->state.iteration = recorder->count;
    return SKERRY_OK;
}

void recorder_end_iteration(Recorder *recorder, const Workspace *work)
{
    recorder_enter(recorder, work, SPENT_CONNECTING);
    recorder->running = false;
}

skerry_status recorder_add_step(Recorder *recorder, Workspace *work, StepFigures step)
{
    bring_up_to_date(recorder, work);
    step.seconds = recorder->step_seconds;
    recorder->step_seconds = 0;
    return steps_add(&recorder->steps, work->budget, step);
}

static void serialise_entry(Serialiser *serialiser, skerry_iteration *entry, bool totalled)
{
    serialiser_common(serialiser, &entry->seconds, sizeof entry->seconds);
    serialiser_sum(serialiser, &entry->rank_tuples);
    uint64_t *sums[] = {&entry->live_tuples, &entry->completed_partitions, &entry->spilled_bytes,
                        &entry->exchanged_bytes};
    for (size_t sum = 0; sum < sizeof sums / sizeof *sums; sum++) {
        if (totalled)
            serialiser_common(serialiser, sums[sum], sizeof(uint64_t));
        else
            serialiser_sum(serialiser, sums[sum]);
    }
}

static void serialise_details(Serialiser *serialiser, Details *details)
{
    serialiser_common(serialiser, &details->flags, sizeof details->flags);
    serialiser_common(serialiser, details->part_seconds, sizeof details->part_seconds);
    uint64_t *sums[] = {&details->read_bytes,        &details->uncompressed_bytes,
                        &details->unbalanced_tuples, &details->live_partitions,
                        &details->finished_vertices, &details->largest_partition};
    for (size_t sum = 0; sum < sizeof sums / sizeof *sums; sum++)
        serialiser_sum(serialiser, sums[sum]);
}

skerry_status recorder_serialise(Serialiser *serialiser, Recorder *recorder, Workspace *work)
{
    if (!serialiser->loading)
        bring_up_to_date(recorder, work);
    recorder->at_start = running_totals(work);
    recorder->running = serialiser_common_word(serialiser, recorder->running);
    recorder->totalled = serialiser_common_word(serialiser, recorder->totalled);
    recorder->phase =
        (Phase)min_u64(serialiser_common_word(serialiser, recorder->phase), PHASE_COUNT - 1);
    serialiser_common(serialiser, &recorder->stamp, sizeof recorder->stamp);
    const size_t phases = serialiser->version >= 2 ? PHASE_COUNT : SPENT_WRITING;
    for (Cost *phase = recorder->phases; phase < recorder->phases + phases; phase++) {
        serialiser_common(serialiser, &phase->seconds, sizeof phase->seconds);
        for (size_t i = 0; i < TRAFFIC_FIGURES; i++)
            serialiser_sum(serialiser, &phase->traffic[i]);
    }
    TRY(grow(recorder, work->budget, serialiser_common_word(serialiser, recorder->count)));
    for (size_t i = 0; i < recorder->count; i++) {
        serialise_entry(serialiser, &recorder->entries[i], recorder->totalled);
        serialise_details(serialiser, &recorder->details[i]);
    }
    if (serialiser->version >= 2)
        TRY(steps_serialise(serialiser, &recorder->steps));
    return serialiser_status(serialiser);
}

skerry_status recorder_total(Recorder *recorder, Workspace *work)
{
    for (size_t i = 0; i < recorder->count && !recorder->totalled; i++) {
        skerry_iteration *entry = &recorder->entries[i];
        uint64_t sums[] = {entry->rank_tuples, entry->completed_partitions, entry->spilled_bytes,
                           entry->exchanged_bytes};
        TRY(comm_reduce(work->comm, sums, sizeof sums / sizeof *sums, MPI_SUM));
        entry->live_tuples = sums[0];
        entry->completed_partitions = sums[1];
        entry->spilled_bytes = sums[2];
        entry->exchanged_bytes = sums[3];
    }
    recorder->totalled = true;
    return SKERRY_OK;
}

/* Each word that a rank leaves zero is filled by the sum over the others. */
static void put_own_row(const Recorder *recorder, const Workspace *work, size_t row, Statistics *to)
{
    skerry_iteration entry = recorder->entries[row];
    const Details *details = &recorder->details[row];
    uint64_t flags = details->flags;
    uint64_t unknown = recorder_part(work, FIGURE_UNKNOWN);
    if (recorder->totalled && work->comm->rank > 0)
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
        [FIGURE_FINISHED_IS_ESTIMATE] = recorder_part(work, (flags & FINISHED_IS_ESTIMATE) != 0),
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
    for (size_t part = 0; part < PART_COUNT; part++)
        to->part_seconds[part][row] = details->part_seconds[part];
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

skerry_status recorder_gather(Recorder *recorder, Workspace *work, Statistics *statistics)
{
    bring_up_to_date(recorder, work);
    steps_fit(&recorder->steps, work->comm->size);
    TRY(statistics_open(statistics, work->budget, recorder->count - recorder->running,
                        steps_rows(&recorder->steps), (uint64_t)work->comm->size));
    for (size_t i = 0; i < PHASE_COUNT; i++) {
        statistics->phases[i] = recorder->phases[i];
        if (work->comm->rank > 0)
            statistics->phases[i].seconds = 0;
    }
    for (size_t row = 0; row < statistics->iterations; row++)
        put_own_row(recorder, work, row, statistics);
    const StepStatistics *steps = &statistics->steps;
    steps_put(&recorder->steps, work->comm, steps);
    TRY(comm_reduce(work->comm, (uint64_t *)statistics->phases, statistics->words - steps->rows,
                    MPI_SUM));
    if (steps->rows > 0)
        TRY(comm_reduce(work->comm, steps->figures[STEP_LARGEST_PARTITION], steps->rows, MPI_MAX));
    bound_estimates(statistics);
    return SKERRY_OK;
}

void recorder_free(Recorder *recorder, Budget *budget)
{
    steps_free(&recorder->steps, budget);
    budget_free(budget, recorder->details);
    budget_free(budget, recorder->entries);
    *recorder = (Recorder){0};
}
