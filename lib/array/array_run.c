#include "lib/array/array_run.h"

#include "lib/store/migration.h"

#include "lib/observe/observer.h"
#include "lib/sort/batch.h"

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

static skerry_status save_vertices(Serialiser *serialiser, const Array *array)
{
    uint64_t count = 0;
    for (size_t i = 0; i < array->count; i++)
        count += !is_untouched(array, i);
    serialiser_own_word(serialiser, count);
    for (size_t i = 0; i < array->count; i++) {
        Pair record = {(uint64_t)array->marks[i] << MARKS_SHIFT | place_of(array, array->first + i),
                       place_of(array, array->parents[i])};
        if (!is_untouched(array, i))
            TRY(serialiser_save_pairs(serialiser, &record, 1));
    }
    return serialiser_status(serialiser);
}

/* The chunks of the arcs are named only so that a job that resumes can give them back. */
skerry_status array_run_serialise(Serialiser *serialiser, ArrayRun *run)
{
    Store *store = run->work->store;
    SpillStream *arcs = &run->array.arcs;
    serialiser_common(serialiser, &run->iterations, sizeof run->iterations);
    if (!serialiser->own || run->iterations == 0)
        return serialiser_status(serialiser);
    if (!serialiser->loading) {
        TRY(save_vertices(serialiser, &run->array));
        serialiser_own(serialiser, &arcs->chain, sizeof arcs->chain);
        return serialiser_status(serialiser);
    }
    if (!run->saved.writer.store)
        run->saved = spill_make(store, 1);
    TRY(serialiser_load_records(serialiser, serialiser_own_word(serialiser, 0), 1, into_spill,
                                &run->saved));
    if (serialiser->version < 2)
        return migration_drop_files(serialiser, store);
    ChunkChain chain;
    serialiser_own(serialiser, &chain, sizeof chain);
    chain_clear(&chain, store);
    return serialiser_status(serialiser);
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

static skerry_status restore_vertices(Array *array, SpillStream *saved)
{
    const uint64_t marks = UINT64_MAX << MARKS_SHIFT;
    Pair *batch = (Pair *)array->rounds.words;
    Block rest = {0};
    for (bool more = true; more;) {
        if (rest.count == 0 && saved->count > 0)
            TRY(spill_read(saved, &rest));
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
    TRY(recorder_begin_iteration(run->recorder, run->work));
    progress_expect(run->work->progress,
                    ITERATIONS_WORTH_LEFT * 2 * (array->count + array->arcs.count) + 1);
    TRY(algorithm->iterate(array, &iteration));
    skerry_iteration *entry = recorder_latest(run->recorder);
    entry->rank_tuples = iteration.arcs;
    if (is_final && (iteration.is_last || algorithm->finished))
        entry->completed_partitions =
            count_components(array, iteration.is_last ? 0 : algorithm->finished);
    recorder_end_iteration(run->recorder, run->work);
    *is_last = iteration.is_last;
    return SKERRY_OK;
}

static skerry_status list_roots(Array *array, SampledStream *tuples)
{
    uint64_t *roots = array->spare[0];
    TRY(array_gather(array, ALL_VERTICES, array->parents, array->ids, roots));
    for (size_t done = 0; done < array->count; done += array->rounds.capacity) {
        size_t count = min_u64(array->count - done, array->rounds.capacity);
        for (size_t i = 0; i < count; i++)
            array->batch[i] = (Pair){array->ids[done + i], roots[done + i]};
        TRY(sampled_stream_add(tuples, array->batch, count));
    }
    return SKERRY_OK;
}

/* A snapshot's sorts would need the memory that the array has. */
skerry_status array_run_review(ArrayRun *run)
{
    return observer_review(run->recorder, run->work, &(Snapshot){.work = NULL}, false, NULL, NULL);
}

static skerry_status solve(ArrayRun *run, bool is_final, SampledStream *tuples)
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
        TRY(workspace_safe_point(run->work));
    }
    run->iterations = 0;
    if (algorithm->list_rest)
        return algorithm->list_rest(array, tuples);
    spill_clear(&array->arcs);
    return list_roots(array, tuples);
}

skerry_status array_run(ArrayRun *run, SampledStream *edges, ArrayRoom room, bool is_final,
                        SampledStream *tuples, bool *fits)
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
    Recorder *recorder = run->recorder;
    for (; run->iterations > 0; run->iterations--) {
        recorder->entries[--recorder->count] = (skerry_iteration){0};
        recorder->details[recorder->count] = (Details){0};
    }
    array_run_free(run);
}

void array_run_free(ArrayRun *run)
{
    array_free(&run->array);
    spill_clear(&run->saved);
}
