#include "lib/array/array.h"

#include <assert.h>
#include <string.h>

enum { LOOK_AHEAD = 48 }; /* entries, for a prefetch to arrive in time */

skerry_status array_send(Array *array, RoundKind kind, size_t count, Responder respond, void *state,
                         bool *more)
{
    const Rounds rounds = array->rounds;
    assert(count <= rounds.capacity);
    size_t width = round_width(kind);
    for (size_t i = 0; i < count; i++)
        rounds.ranks[i] = vertex_owner(rounds.words[i * width]);
    TRY(progress_advance(array->work->progress, count));
    return rounds_run(&array->rounds, kind, count, respond, state, more);
}

static skerry_status read_table(void *table, uint64_t *words, size_t count)
{
    const uint64_t *entries = table;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&entries[vertex_index(words[min_u64(i + LOOK_AHEAD, count - 1)])]);
        words[i] = entries[vertex_index(words[i])];
    }
    return SKERRY_OK;
}

static skerry_status look_up(Array *array, const uint64_t *table, size_t count, bool *more)
{
    return array_send(array, ASK_WORDS, count, read_table, (void *)table, more);
}

#define EACH_BYTE (UINT64_MAX / 0xff)

/* A bit for each of eight marks, at the top of its byte, if it is selected. */
static uint64_t selected_of_eight(Selection selection, const uint8_t *marks)
{
    uint64_t word;
    memcpy(&word, marks, sizeof word);
    uint64_t wrong = (word & selection.mask * EACH_BYTE) ^ selection.marks * EACH_BYTE;
    return ~(((wrong & 0x7f * EACH_BYTE) + 0x7f * EACH_BYTE) | wrong) & 0x80 * EACH_BYTE;
}

size_t array_next_vertices(const Array *array, Selection selection, size_t *next)
{
    const Array local = *array;
    size_t count = 0;
    size_t index = *next;
    for (; index + 8 <= local.count && count + 8 <= local.rounds.capacity; index += 8) {
        uint64_t selected = selected_of_eight(selection, local.marks + index);
        if (!selected)
            continue;
        if (selected == 0x80 * EACH_BYTE) {
            for (size_t i = 0; i < 8; i++)
                local.batch[count++].key = index + i;
            continue;
        }
        for (size_t i = 0; i < 8; i++) {
            local.batch[count].key = index + i;
            count += selected >> (8 * i + 7) & 1;
        }
    }
    for (; index < local.count && count < local.rounds.capacity; index++) {
        local.batch[count].key = index;
        count += is_selected(selection, local.marks[index]);
    }
    *next = index;
    return count;
}

skerry_status array_gather(Array *array, Selection selection, const uint64_t *at,
                           const uint64_t *table, uint64_t *out)
{
    uint64_t *words = array->rounds.words;
    const Pair *batch = array->batch;
    size_t next = 0;
    for (bool more = true; more;) {
        size_t count = array_next_vertices(array, selection, &next);
        for (size_t i = 0; i < count; i++)
            words[i] = at[batch[i].key];
        more = next < array->count;
        TRY(look_up(array, table, count, &more));
        for (size_t i = 0; i < count; i++)
            out[batch[i].key] = words[i];
    }
    return SKERRY_OK;
}

typedef struct {
    Target target;
    uint8_t *marks;
} Delivery;

static skerry_status lower_entries(void *state, uint64_t *words, size_t count)
{
    const Delivery to = *(const Delivery *)state;
    for (size_t i = 0; i < count; i++) {
        size_t ahead = vertex_index(words[2 * min_u64(i + LOOK_AHEAD, count - 1)]);
        __builtin_prefetch(&to.target.table[ahead], 1);
        size_t index = vertex_index(words[2 * i]);
        uint64_t entry = to.target.table[index];
        to.target.table[index] = min_u64(entry, words[2 * i + 1]);
        if (to.target.mark)
            to.marks[index] |= (uint8_t)select_u64(words[2 * i + 1] < entry, to.target.mark, 0);
    }
    return SKERRY_OK;
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is a Responder
static skerry_status mark_vertices(void *state, uint64_t *words, size_t count)
{
    const Delivery to = *(const Delivery *)state;
    for (size_t i = 0; i < count; i++)
        to.marks[vertex_index(words[i])] |= to.target.mark;
    return SKERRY_OK;
}

/* The batch holds (the sender, the receiver). */
static skerry_status deliver(Array *array, size_t count, const uint64_t *values, Target target,
                             bool *more)
{
    uint64_t *words = array->rounds.words;
    const Pair *batch = array->batch;
    Delivery delivery = {target, array->marks};
    if (!values) {
        for (size_t i = 0; i < count; i++)
            words[i] = batch[i].value;
        return array_send(array, TELL_WORDS, count, mark_vertices, &delivery, more);
    }
    for (size_t i = 0; i < count; i++) {
        words[2 * i] = batch[i].value;
        words[2 * i + 1] = values[vertex_index(batch[i].key)];
    }
    return array_send(array, TELL_LEAST, count, lower_entries, &delivery, more);
}

skerry_status array_scatter(Array *array, Selection selection, const uint64_t *at,
                            const uint64_t *values, Target target)
{
    Pair *batch = array->batch;
    size_t next = 0;
    for (bool more = true; more;) {
        size_t count = array_next_vertices(array, selection, &next);
        for (size_t i = 0; i < count; i++)
            batch[i].value = at[batch[i].key];
        more = next < array->count;
        TRY(deliver(array, count, values, target, &more));
    }
    return SKERRY_OK;
}

void array_rewind(Array *array)
{
    spill_walk_end(&array->walk);
    array->walk = spill_walk(&array->arcs);
    array->unwalked = (Block){0};
    array->drains = false;
}

void array_drain(Array *array)
{
    array_rewind(array);
    array->drains = true;
}

static size_t select_arcs(const Array *array, Selection selection, Block arcs, Pair *selected)
{
    const uint8_t *marks = array->marks;
    if (!selection.mask) {
        memcpy(selected, arcs.records, arcs.count * sizeof(Pair));
        return arcs.count;
    }
    size_t count = 0;
    for (size_t i = 0; i < arcs.count; i++) {
        size_t ahead = min_u64(i + 4 * LOOK_AHEAD, arcs.count - 1);
        __builtin_prefetch(&marks[vertex_index(arcs.records[ahead].key)]);
        Pair arc = arcs.records[i];
        selected[count] = arc;
        count += is_selected(selection, marks[vertex_index(arc.key)]);
    }
    return count;
}

skerry_status array_next_arcs(Array *array, Selection selection, size_t capacity, size_t *count)
{
    Block *rest = &array->unwalked;
    for (*count = 0; *count < capacity;) {
        if (rest->count == 0) {
            TRY(array->drains ? spill_read(&array->arcs, rest) : spill_step(&array->walk, rest));
            TRY(progress_advance(array->work->progress, rest->count));
        }
        if (rest->count == 0)
            break;
        Block arcs = block_take(rest, capacity - *count);
        *count += select_arcs(array, selection, arcs, array->batch + *count);
    }
    return SKERRY_OK;
}

void array_replace_arcs(Array *array, SpillStream *arcs)
{
    array_rewind(array);
    spill_clear(&array->arcs);
    array->arcs = *arcs;
    *arcs = spill_make(array->work->store, 1);
}

skerry_status array_push(Array *array, Selection selection, const uint64_t *values, Target target,
                         uint64_t *arcs)
{
    array_rewind(array);
    for (bool more = true; more;) {
        size_t count = 0;
        TRY(array_next_arcs(array, selection, array->rounds.capacity, &count));
        *arcs += count;
        more = count == array->rounds.capacity;
        TRY(deliver(array, count, values, target, &more));
    }
    return SKERRY_OK;
}

skerry_status array_follow_arcs(Array *array, Selection selection, const uint64_t *table,
                                size_t *count, bool *more)
{
    TRY(array_next_arcs(array, selection, array->rounds.capacity, count));
    for (size_t i = 0, end = *count; i < end; i++)
        array->rounds.words[i] = array->batch[i].value;
    *more = *count == array->rounds.capacity;
    return look_up(array, table, *count, more);
}

skerry_status array_pull(Array *array, Selection selection, uint64_t *out, uint64_t *arcs)
{
    const uint64_t *words = array->rounds.words;
    const uint64_t *parents = array->parents;
    const Pair *batch = array->batch;
    array_rewind(array);
    for (bool more = true; more;) {
        size_t count = 0;
        TRY(array_follow_arcs(array, selection, parents, &count, &more));
        *arcs += count;
        for (size_t i = 0, end = count; i < end; i++) {
            size_t ahead = vertex_index(batch[min_u64(i + LOOK_AHEAD, end - 1)].key);
            __builtin_prefetch(&parents[ahead]);
            __builtin_prefetch(&out[ahead], 1);
            size_t index = vertex_index(batch[i].key);
            out[index] =
                min_u64(out[index], select_u64(words[i] == parents[index], NO_VERTEX, words[i]));
        }
    }
    return SKERRY_OK;
}

static skerry_status read_marks(void *marks, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        words[i] = ((const uint8_t *)marks)[vertex_index(words[i])];
    return SKERRY_OK;
}

skerry_status array_inherit(Array *array, Selection selection, uint8_t mark)
{
    uint64_t *words = array->rounds.words;
    const Array local = *array;
    size_t next = 0;
    for (bool more = true; more;) {
        size_t count = array_next_vertices(array, selection, &next);
        for (size_t i = 0; i < count; i++)
            words[i] = local.parents[local.batch[i].key];
        more = next < array->count;
        TRY(array_send(array, ASK_WORDS, count, read_marks, local.marks, &more));
        for (size_t i = 0; i < count; i++)
            local.marks[local.batch[i].key] |= (uint8_t)(words[i] & mark);
    }
    return SKERRY_OK;
}

/* A vertex is settled once its parent proves to be a root. */
static skerry_status double_pointers(Array *array, uint64_t *moved)
{
    uint64_t *words = array->rounds.words;
    const Array local = *array;
    size_t next = 0;
    for (bool more = true; more;) {
        size_t count = array_next_vertices(array, marked(MARK_UNSETTLED), &next);
        for (size_t i = 0; i < count; i++)
            words[i] = local.parents[local.batch[i].key];
        more = next < array->count;
        TRY(look_up(array, local.parents, count, &more));
        for (size_t i = 0; i < count; i++) {
            size_t index = local.batch[i].key;
            bool settled = words[i] == local.parents[index];
            local.marks[index] ^= (uint8_t)select_u64(settled, MARK_UNSETTLED, 0);
            local.parents[index] = words[i];
            *moved += !settled;
        }
    }
    return comm_reduce(array->work->comm, moved, 1, MPI_SUM);
}

skerry_status array_flatten(Array *array, Selection selection)
{
    for (size_t i = 0; i < array->count; i++)
        if (is_selected(selection, array->marks[i]) && !array_is_root(array, i))
            array->marks[i] |= MARK_UNSETTLED;
    for (uint64_t moved = 1; moved > 0;) {
        moved = 0;
        TRY(double_pointers(array, &moved));
    }
    return SKERRY_OK;
}

void array_unmark(Array *array, uint8_t marks)
{
    const Array local = *array;
    for (size_t i = 0; i < local.count; i++)
        local.marks[i] &= (uint8_t)~marks;
}

void array_free(Array *array)
{
    if (!array->work)
        return;
    Budget *budget = array->work->budget;
    spill_walk_end(&array->walk);
    spill_clear(&array->arcs);
    rounds_free(&array->rounds);
    budget_free(budget, array->batch);
    budget_free(budget, array->marks);
    budget_free(budget, array->parents); /* and the spares */
    budget_free(budget, array->ids);
    budget_free(budget, array->starts);
    *array = (Array){0};
}
