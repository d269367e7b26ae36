#include "lib/store/hints.h"

skerry_status hints_open(ChunkHints *hints, Budget *budget, int rank, size_t bytes)
{
    *hints = (ChunkHints){.rank = rank, .capacity = (uint32_t)(bytes / sizeof(ChunkHint))};
    TRY_ALLOC(budget, hints->at, hints->capacity);
    return SKERRY_OK;
}

static FileSpan span_of(const ChunkHints *hints, ChunkHint hint)
{
    return (FileSpan){scratch_file_id(hint.serial, hints->rank), hint.start, hint.bytes};
}

static uint32_t take_hint(ChunkHints *hints)
{
    uint32_t index = hints->first_free;
    if (index == 0)
        return hints->made + 1 < hints->capacity ? ++hints->made : 0;
    hints->first_free = hints->at[index].next;
    return index;
}

/* Hints stand for neighbours in the page list, so none can follow a chunk that was missed. */
void hint_chain_add(HintChain *chain, ChunkHints *hints, FileSpan chunk)
{
    ChunkHint hint = {.start = chunk.start % (UINT64_C(1) << HINT_START_BITS),
                      .bytes = chunk.bytes % (UINT64_C(1) << HINT_SIZE_BITS),
                      .serial = (uint32_t)(chunk.file >> FILE_RANK_BITS),
                      .next = chain->first};
    FileSpan held = span_of(hints, hint);
    bool fits = held.file == chunk.file && held.start == chunk.start && held.bytes == chunk.bytes;
    uint32_t index = fits && chain->missed == 0 ? take_hint(hints) : 0;
    if (index != 0) {
        hints->at[index] = hint;
        chain->first = index;
    } else if (chain->first != 0 && ++chain->missed == UINT32_MAX) {
        hint_chain_free(chain, hints);
    }
}

FileSpan hint_chain_step(HintChain *chain, ChunkHints *hints)
{
    if (chain->first == 0)
        return (FileSpan){0};
    if (chain->missed > 0) {
        chain->missed--;
        return (FileSpan){0};
    }
    ChunkHint *hint = &hints->at[chain->first];
    hint->fetched = false; /* for the next walk */
    chain->first = hint->next;
    return span_of(hints, *hint);
}

size_t hints_fetch(ChunkHints *hints, PageCache *cache, uint32_t *hint, size_t most)
{
    size_t count = 0;
    for (; *hint != 0 && count < most; count++) {
        ChunkHint *at = &hints->at[*hint];
        if (!at->fetched)
            page_cache_fetch(cache, span_of(hints, *at));
        at->fetched = true;
        *hint = at->next;
    }
    return count;
}

void hint_chain_free(HintChain *chain, ChunkHints *hints)
{
    for (uint32_t index = chain->first, next = 0; index != 0; index = next) {
        next = hints->at[index].next;
        hints->at[index].next = hints->first_free;
        hints->first_free = index;
    }
    *chain = (HintChain){0};
}
