#include "lib/array/array_run.h"

#include "lib/observe/watcher.h"

enum {
    MARKS_SHIFT = 56,
    ITERATIONS_WORTH_LEFT = 3 /* for the forecast of the time left */
};

static uint64_t place_of(const Array *array, uint64_t vertex)
{
    return array->starts[vertex_owner(vertex)] + vertex_index(vertex);
}

static uint64_t vertex_at(const Array *array, uint64_t place)
{
    uint64_t rank = 0;
    for (uint64_t left = (uint64_t)array->work->comm->size; left > 1; left -= left / 2)
        rank += array->starts[rank + left / 2] <= place ? left / 2 : 0;
    return rank << VERTEX_INDEX_BITS | (place - array->starts[rank]);
}

static bool is_untouched(const Array *array, size_t index)
{
    return array_is_root(array, index) && array->marks[index] == 0;
}

static skerry_status save_vertices(Archive *archive, const Array *array)
{
    uint64_t count = 0;
    for (size_t i = 0; i < array->count; i++)
        count += !is_untouched(array, i);
    archive_own_word(archive, count);
    for (size_t i = 0; i < array->count; i++) {
        Pair record = {(uint64_t)array->marks[i] << MARKS_SHIFT | place_of(array, array->first + i),
                       place_of(array, array->parents[i])};
        if (!is_untouched(array, i))
            TRY(archive_save_pairs(archive, &record, 1));
    }
    return archive_status(archive);
}

static skerry_status add_saved(void *spool, const Pair *records, size_t count)
{
    return spool_write(spool, records, count);
}

/* The files of the arcs are named only so that a job that resumes can delete them. */
skerry_status array_run_keep(Archive *archive, ArrayRun *run)
{
    Store *store = run->work->store;
    Spool *arcs = &run->array.arcs;
    archive_common(archive, &run->iterations, sizeof run->iterations);
    if (!archive->own || run->iterations == 0)
        return archive_status(archive);
    if (!archive->loading) {
        TRY(save_vertices(archive, &run->array));
        TRY(spool_rest(arcs));
        return segments_keep(archive, &arcs->segments, store);
    }
    if (!run->saved.file.store)
        run->saved = spool_make(store, 1);
    TRY(archive_load_records(archive, archive_own_word(archive, 0), 1, add_saved, &run->saved));
    Segments files = {0};
    skerry_status status = segments_keep(archive, &files, store);
    segments_clear(&files, store);
    return status;
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is a Responder
static skerry_status put_back(void *state, uint64_t *words, size_t count)
{
    const Array *array = state;
    for (size_t i = 0; i < count; i++) {
        array->marks[vertex_index(words[2 * i])] = (uint8_t)(words[2 * i] >> MARKS_SHIFT);
        array->parents[vertex_index(words[2 * i])] = words[2 * i + 1];
    }
    return SKERRY_OK;
}

static skerry_status restore_vertices(Array *array, Spool *saved)
{
    const uint64_t marks = UINT64_MAX << MARKS_SHIFT;
    Pair *batch = (Pair *)array->rounds.words;
    Block rest = {0};
    for (bool more = true; more;) {
        if (rest.count == 0 && saved->count > 0)
            TRY(spool_read(saved, &rest));
        size_t count = min_u64(rest.count, array->rounds.capacity);
        for (size_t i = 0; i < count; i++, rest.records++, rest.count--)
            batch[i] =
                (Pair){(rest.records->key & marks) | vertex_at(array, rest.records->key & ~marks),
                       vertex_at(array, rest.records->value)};
        more = count > 0;
        TRY(array_send(array, TELL_PAIRS, count, put_back, array, &more));
    }
    return SKERRY_OK;
}

static uint64_t count_components(Array *array, uint8_t finished)
{
    uint64_t components = 0;
    for (size_t next = 0; next < array->count;) {
        size_t count =
            array_next_vertices(array, (Selection){finished | MARK_COUNTED, finished}, &next);
        for (size_t i = 0; i < count; i++) {
            components += array_is_root(array, array->batch[i].key);
            array->marks[array->batch[i].key] |= MARK_COUNTED;
        }
    }
    return components;
}

static skerry_status iterate(ArrayRun *run, bool is_final, bool *is_last)
{
    Array *array = &run->array;
    const ArrayAlgorithm *algorithm = run->algorithm;
    Iteration iteration = {.index = run->iterations++, .variant = run->variant};
    TRY(journal_begin_iteration(run->journal, run->work));
    progress_expect(run->work->progress,
                    ITERATIONS_WORTH_LEFT * 2 * (array->count + array->arcs.count) + 1);
    TRY(algorithm->iterate(array, &iteration));
    skerry_iteration *entry = journal_latest(run->journal);
    entry->rank_tuples = iteration.arcs;
    if (is_final && (iteration.is_last || algorithm->finished))
        entry->completed_partitions =
            count_components(array, iteration.is_last ? 0 : algorithm->finished);
    journal_end_iteration(run->journal, run->work);
    *is_last = iteration.is_last;
    return SKERRY_OK;
}

static skerry_status list_roots(Array *array, Backlog *tuples)
{
    uint64_t *roots = array->spare[0];
    TRY(array_gather(array, ALL_VERTICES, array->parents, array->ids, roots));
    for (size_t done = 0; done < array->count; done += array->rounds.capacity) {
        size_t count = min_u64(array->count - done, array->rounds.capacity);
        for (size_t i = 0; i < count; i++)
            array->batch[i] = (Pair){array->ids[done + i], roots[done + i]};
        TRY(backlog_add(tuples, array->batch, count));
    }
    return SKERRY_OK;
}

static skerry_status offer_chance(void *checkpoints)
{
    return checkpoint_chance(checkpoints);
}

skerry_status array_run_offer_chance(ArrayRun *run)
{
    Checkpoints *checkpoints = run->work->checkpoints;
    return checkpoints->enabled ? workspace_run(run->work, offer_chance, checkpoints) : SKERRY_OK;
}

/* A snapshot's sorts would need the memory that the array has. */
skerry_status array_run_review(ArrayRun *run)
{
    return watcher_review(run->journal, run->work, &(Snapshot){.work = NULL}, false, NULL, NULL);
}

static skerry_status solve(ArrayRun *run, bool is_final, Backlog *tuples)
{
    Array *array = &run->array;
    const ArrayAlgorithm *algorithm = run->algorithm;
    if (run->iterations > 0)
        TRY(restore_vertices(array, &run->saved));
    if (run->iterations > 0 && algorithm->resume)
        TRY(algorithm->resume(array));
    for (;;) {
        bool is_last = false;
        TRY(iterate(run, is_final, &is_last));
        if (is_last)
            break;
        TRY(array_run_review(run));
        TRY(array_run_offer_chance(run));
    }
    run->iterations = 0;
    if (algorithm->list_rest)
        return algorithm->list_rest(array, tuples);
    spool_clear(&array->arcs);
    return list_roots(array, tuples);
}

skerry_status array_run(ArrayRun *run, Backlog *edges, ArrayRoom room, bool is_final,
                        Backlog *tuples, bool *fits)
{
    const ArrayAlgorithm *algorithm = run->algorithm;
    TRY(array_build(&run->array, run->work, edges, room, algorithm->both_ways, fits));
    if (*fits)
        TRY(solve(run, is_final && !algorithm->list_rest, tuples));
    array_run_abandon(run);
    return SKERRY_OK;
}

void array_run_abandon(ArrayRun *run)
{
    Journal *journal = run->journal;
    for (; run->iterations > 0; run->iterations--) {
        journal->entries[--journal->count] = (skerry_iteration){0};
        journal->details[journal->count] = (Details){0};
    }
    array_run_free(run);
}

void array_run_free(ArrayRun *run)
{
    array_free(&run->array);
    spool_clear(&run->saved);
}
