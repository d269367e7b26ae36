#include "lib/sv/index.h"

#include <string.h>

enum {
    MIN_SLOTS = 16,
    SLOTS_PER_KEY = 3, /* a fuller table has long searches, and an emptier one misses more */
    GROWTH_DIVISOR = 8 /* buckets are about alike, so this much to spare saves most growing */
};

skerry_status index_prepare(Index *index, uint64_t keys, uint64_t most_keys, bool *fits)
{
    uint64_t least = most_keys + most_keys / 7 + MIN_SLOTS;
    *fits = max_u64(least, keys + keys / 3) <= index->limit;
    if (!*fits)
        return SKERRY_OK;
    size_t count = clamp_u64(keys * SLOTS_PER_KEY, least, index->limit);
    if (count > index->capacity) {
        size_t capacity = min_u64(count + count / GROWTH_DIVISOR, index->limit);
        index_free(index);
        TRY_ALLOC(index->budget, index->slots, capacity);
        index->capacity = capacity;
    }
    index->count = count;
    return SKERRY_OK;
}

void index_locate(const Index *index, const Pair *records, size_t count, Homes *homes)
{
    const uint64_t slots = index->count;
    for (size_t i = 0; i < count; i++)
        homes->at[i] = (uint32_t)hash_reduce(records[i].key * HASH_B, slots);
    memset(homes->at + count, 0, INDEX_LOOK_AHEAD * sizeof *homes->at);
    for (size_t i = 0; i < INDEX_LOOK_AHEAD; i++)
        __builtin_prefetch(&index->slots[homes->at[i]], 1);
}

void index_clear(Index *index)
{
    memset(index->slots, 0, index->count * sizeof *index->slots);
}

void index_free(Index *index)
{
    budget_free(index->budget, index->slots);
    *index = (Index){.budget = index->budget, .limit = index->limit, .absent = index->absent};
}
