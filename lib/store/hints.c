#include "lib/store/hints.h"

#include "lib/store/store.h"

skerry_status hints_open(ChunkHints *hints, Budget *budget, size_t bytes)
{
    *hints = (ChunkHints){.capacity = (uint32_t)(bytes / sizeof(ChunkHint))};
    TRY_ALLOC(budget, hints->at, hints->capacity);
    return SKERRY_OK;
}

static FileSpan span_of(const Store *store, ChunkHint hint)
{
    return (FileSpan){store_file_id(store, hint.serial), hint.start, hint.bytes};
}

static uint32_t take_hint(ChunkHints *hints)
{
    uint32_t index = hints->first_free;
    if (index == 0)
        return hints->made + 1 < hints->capacity ? ++hints->made : 0;
    hints->first_free = hints->at[index].next;
    return index;
}

/* Hints stand for neighbours in the chain, so none can follow a chunk that was missed. */
void trail_add(HintTrail *trail, Store *store, FileSpan chunk)
{
    ChunkHint hint = {.start = chunk.start % (UINT64_C(1) << HINT_START_BITS),
                      .bytes = chunk.bytes % (UINT64_C(1) << HINT_SIZE_BITS),
                      .serial = (uint32_t)(chunk.file >> FILE_RANK_BITS),
                      .next = trail->first};
    FileSpan held = span_of(store, hint);
    bool fits = held.file == chunk.file && held.start == chunk.start && held.bytes == chunk.bytes;
    uint32_t index = fits && trail->missed == 0 ? take_hint(&store->hints) : 0;
    if (index != 0) {
        store->hints.at[index] = hint;
        trail->first = index;
    } else if (trail->first != 0 && ++trail->missed == UINT32_MAX) {
        trail_free(trail, &store->hints);
    }
}

FileSpan trail_step(HintTrail *trail, Store *store)
{
    if (trail->first == 0)
        return (FileSpan){0};
    if (trail->missed > 0) {
        trail->missed--;
        return (FileSpan){0};
    }
    ChunkHint *hint = &store->hints.at[trail->first];
    hint->fetched = false; /* for the next walk */
    trail->first = hint->next;
    return span_of(store, *hint);
}

size_t hints_fetch(Store *store, uint32_t *hint, size_t most)
{
    size_t count = 0;
    for (; *hint != 0 && count < most; count++) {
        ChunkHint *at = &store->hints.at[*hint];
        if (!at->fetched)
            page_cache_fetch(store, span_of(store, *at));
        at->fetched = true;
        *hint = at->next;
    }
    return count;
}

void trail_free(HintTrail *trail, ChunkHints *hints)
{
    for (uint32_t index = trail->first, next = 0; index != 0; index = next) {
        next = hints->at[index].next;
        hints->at[index].next = hints->first_free;
        hints->first_free = index;
    }
    *trail = (HintTrail){0};
}
