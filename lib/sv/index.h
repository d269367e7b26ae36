/* A hash table of pairs by key, for a bucket whose keys need only meet and not be in order.
 *
 * It takes about half the time of a sort, and holds each key once. Keys are looked up in batches,
 * so that the cache misses overlap.
 */
#ifndef SKERRY_SV_INDEX_H
#define SKERRY_SV_INDEX_H

#include "lib/base/budget.h"
#include "lib/base/hash.h"

enum { INDEX_BATCH = 512, INDEX_LOOK_AHEAD = 48 };

/* Set the first two fields and zero the rest. Between uses every slot is vacant. */
typedef struct {
    Budget *budget;
    size_t limit; /* on the slots */
    Pair *slots;  /* (key ^ absent, value), or zeros */
    size_t count, capacity;
    uint64_t absent; /* no key is this */
} Index;

static inline Index index_make(Budget *budget, size_t bytes)
{
    return (Index){.budget = budget, .limit = min_u64(bytes / sizeof(Pair), UINT32_MAX)};
}

/* Makes room for about `keys`, and for `most_keys` at any rate, unless that is beyond the limit. */
skerry_status index_prepare(Index *index, uint64_t keys, uint64_t most_keys, bool *fits);

/* The most keys that it may be given. */
static inline size_t index_room(const Index *index)
{
    return index->count - index->count / 8 - 1;
}

/* Where the search for each key of a batch starts. */
typedef struct {
    uint32_t at[INDEX_BATCH + INDEX_LOOK_AHEAD];
} Homes;

void index_locate(const Index *index, const Pair *records, size_t count, Homes *homes);

/* The slot of the key of record i, or the vacant one where it belongs. */
static inline Pair *index_find(const Index *index, const Homes *homes, size_t i, uint64_t key)
{
    __builtin_prefetch(&index->slots[homes->at[i + INDEX_LOOK_AHEAD]], 1);
    const uint64_t tag = key ^ index->absent;
    size_t at = homes->at[i];
    while (min_u64(index->slots[at].key, index->slots[at].key ^ tag) != 0)
        at = at + 1 == index->count ? 0 : at + 1;
    return &index->slots[at];
}

void index_clear(Index *index);

/* Gives up the memory until the next index_prepare. */
void index_free(Index *index);

#endif
