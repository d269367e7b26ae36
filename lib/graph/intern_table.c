#include "lib/graph/intern_table.h"

#include <assert.h>

#include "lib/base/hash.h"

enum {
    FIRST_PAIRS = 4096, /* room for a few of the longest keys */
    MAX_PAIRS = 1 << 30,
    GROWTH = 4,
    WORTHWHILE_SHARE = 8, /* of repeats; a key costs so many times more to number than to look up */
    BYPASS_FACTOR = 16,   /* batches in vain then cost under a percent */
    BYPASS_SLOTS = 8192,  /* their batch stays in the second-level cache */
    /* Three slots for every four pairs keep the table at most two thirds full of the usual entry
     * of two pairs. */
    BYTES_PER_PAIR = sizeof(Pair) + 3 * sizeof(uint64_t) / 4
};

_Static_assert(NAME_MAX_BYTES < (INTERN_TABLE_STAGE_PAIRS - 1) * sizeof(Pair), "a key must fit");

skerry_status intern_table_open(InternTable *interned, Workspace *work)
{
    interned->work = work;
    interned->edge_log = spill_make(work->store, 1);
    interned->provisional_ids = provisional_ids_open(work->comm);
    TRY(sample_open(&interned->issued, work->budget, work->sample_pairs));
    return sampled_entries_open(&interned->keys, work);
}

static skerry_status write_opcodes(InternTable *interned)
{
    const size_t per_pair = sizeof(Pair) / sizeof *interned->opcodes;
    while (interned->opcode_count % per_pair)
        interned->opcodes[interned->opcode_count++] = OPCODE_END_BATCH;
    size_t pairs = interned->opcode_count / per_pair;
    interned->opcode_count = 0;
    return spill_write(&interned->edge_log, (const Pair *)interned->opcodes, pairs);
}

static skerry_status add_opcode(InternTable *interned, Opcode opcode, uint64_t operand)
{
    interned->opcodes[interned->opcode_count++] = (uint32_t)(operand << OPCODE_BITS | opcode);
    return interned->opcode_count == EDGE_LOG_WORDS ? write_opcodes(interned) : SKERRY_OK;
}

static size_t limit_pairs(const InternTable *interned)
{
    return clamp_u64(interned->limit_bytes / BYTES_PER_PAIR, FIRST_PAIRS, MAX_PAIRS);
}

/* The padding of a key is zero, so whole words can be taken. */
static inline uint64_t hash_key(const Entry *entry)
{
    const unsigned char *bytes = (const unsigned char *)entry;
    uint32_t first;
    memcpy(&first, bytes + offsetof(Entry, key), sizeof first);
    uint64_t hash = (uint64_t)first << 16 | entry->length;
    for (size_t at = sizeof(Pair); at < offsetof(Entry, key) + entry->length; at += sizeof hash) {
        uint64_t word;
        memcpy(&word, bytes + at, sizeof word);
        hash = hash_mix(hash) + word;
    }
    return hash_mix(hash_mix(hash));
}

static inline uint64_t *home_of(const InternTable *interned, uint64_t hash)
{
    return &interned->slots[hash_reduce(hash, interned->slot_count)];
}

static inline Entry *entry_in(const InternTable *interned, uint64_t slot)
{
    return (Entry *)(interned->entries + (uint32_t)slot - 1);
}

/* The first slot from `slot` on that is empty, or has the same half of the hash. */
static inline uint64_t *candidate(const InternTable *interned, uint64_t *slot, uint64_t hash)
{
    for (;; slot++) {
        if (slot == interned->slots + interned->slot_count)
            slot = interned->slots;
        if (*slot == 0 || *slot >> 32 == (uint32_t)hash)
            return slot;
    }
}

/* The slot that holds a key, or the empty one where it belongs. */
static inline uint64_t *probe(const InternTable *interned, const Entry *entry, uint64_t hash)
{
    uint64_t *slot = home_of(interned, hash);
    if (interned->bypass_count > 0) {
        if (*slot >> 32 != (uint32_t)hash || !*slot ||
            !entry_same_key(entry_in(interned, *slot), entry))
            *slot = 0;
        return slot;
    }
    slot = candidate(interned, slot, hash);
    while (*slot && !entry_same_key(entry_in(interned, *slot), entry))
        slot = candidate(interned, slot + 1, hash);
    return slot;
}

static void free_table(InternTable *interned)
{
    budget_free(interned->work->budget, interned->slots);
    budget_free(interned->work->budget, interned->entries);
    interned->slots = NULL;
    interned->entries = NULL;
    interned->capacity_pairs = interned->slot_count = 0;
}

static skerry_status grow(InternTable *interned)
{
    Budget *budget = interned->work->budget;
    size_t pairs = clamp_u64(GROWTH * interned->capacity_pairs, FIRST_PAIRS, limit_pairs(interned));
    budget_free(budget, interned->slots);
    interned->slots = NULL;
    Pair *entries = budget_grow(budget, interned->entries, pairs * sizeof(Pair));
    if (!entries)
        return SKERRY_ERROR_MEMORY;
    interned->entries = entries;
    interned->capacity_pairs = pairs;
    interned->slot_count = pairs / 4 * 3;
    TRY_ALLOC(budget, interned->slots, interned->slot_count);
    for (size_t at = 0; at < interned->used_pairs;) {
        const Entry *entry = entry_at(entries + at);
        uint64_t hash = hash_key(entry);
        *probe(interned, entry, hash) = hash << 32 | (at + 1);
        at += entry_pairs(entry->length);
    }
    return SKERRY_OK;
}

static skerry_status end_batch(InternTable *interned)
{
    if (interned->count == 0)
        return SKERRY_OK;
    TRY(sampled_entries_add(&interned->keys, interned->entries, interned->used_pairs));
    TRY(add_opcode(interned, OPCODE_END_BATCH, 0));
    TRY(write_opcodes(interned));
    for (uint64_t left = interned->count, step = 0; left > 0; left -= step) {
        step = min_u64(left, interned->issued.stride);
        sample_offer_copies(&interned->issued, (Pair){interned->provisional_ids.next - left, 0},
                            step);
    }
    interned->largest_batch = max_u64(interned->largest_batch, interned->count);
    interned->count = interned->used_pairs = interned->repeats = 0;
    memset(interned->slots, 0, interned->slot_count * sizeof *interned->slots);
    return SKERRY_OK;
}

static skerry_status end_full_batch(InternTable *interned)
{
    if (interned->bypass_count > 0)
        interned->bypass_count -= min_u64(interned->count, interned->bypass_count);
    else if (interned->repeats < interned->count / WORTHWHILE_SHARE)
        interned->bypass_count = BYPASS_FACTOR * interned->count;
    TRY(end_batch(interned));
    interned->slot_count = min_u64(interned->capacity_pairs / 4 * 3,
                                   interned->bypass_count > 0 ? BYPASS_SLOTS : UINT64_MAX);
    return SKERRY_OK;
}

static bool has_room_for_stage(const InternTable *interned)
{
    return interned->used_pairs + interned->staged_pairs <= interned->capacity_pairs &&
           interned->count + interned->staged <= interned->slot_count / 3 * 2;
}

static skerry_status insert(InternTable *interned, const Entry *staged, uint64_t hash)
{
    assert(interned->count < interned->slot_count);
    uint64_t *slot = probe(interned, staged, hash);
    bool fresh = *slot == 0;
    if (fresh)
        *slot = hash << 32 | (interned->used_pairs + 1);
    Entry *entry = entry_in(interned, *slot);
    if (fresh) {
        interned->used_pairs += entry_copy(entry, staged);
        entry->value = interned->provisional_ids.next++;
        interned->count++;
    } else {
        interned->repeats++;
        entry->count = (uint16_t)min_u64((uint64_t)entry->count + staged->count, MAX_MIN_COUNT);
    }
    if (staged->value == STEP_ALONE)
        return SKERRY_OK;
    interned->has_chains = true;
    return add_opcode(interned, (Opcode)staged->value,
                      entry->value - (interned->provisional_ids.next - interned->count));
}

static skerry_status begin_batch(InternTable *interned)
{
    for (unsigned mark = PROVISIONAL_ID_MARKS; mark-- > 0;) {
        uint64_t bits = interned->provisional_ids.next >> mark * PROVISIONAL_ID_MARK_BITS;
        TRY(add_opcode(interned, OPCODE_MARK, bits << OPCODE_BITS | MARK_PROVISIONAL_ID));
    }
    return SKERRY_OK;
}

static skerry_status insert_staged(InternTable *interned)
{
    while (!has_room_for_stage(interned))
        TRY(interned->capacity_pairs < limit_pairs(interned) ? grow(interned)
                                                             : end_full_batch(interned));
    if (interned->count == 0 && interned->staged > 0)
        TRY(begin_batch(interned));
    const Entry *entries[INTERN_TABLE_STAGE_KEYS];
    uint64_t hashes[INTERN_TABLE_STAGE_KEYS];
    size_t count = interned->staged;
    for (size_t i = 0, at = 0; i < count; at += entry_pairs(entries[i++]->length)) {
        entries[i] = entry_at(interned->stage + at);
        hashes[i] = hash_key(entries[i]);
        __builtin_prefetch(home_of(interned, hashes[i]), 1);
    }
    for (size_t i = 0; i < count && interned->bypass_count == 0; i++) {
        uint64_t slot = *candidate(interned, home_of(interned, hashes[i]), hashes[i]);
        if (slot)
            __builtin_prefetch(entry_in(interned, slot), 1);
    }
    interned->staged = interned->staged_pairs = 0;
    for (size_t i = 0; i < count; i++)
        TRY(insert(interned, entries[i], hashes[i]));
    return SKERRY_OK;
}

skerry_status intern_table_add(InternTable *interned, const void *key, size_t length, Step step,
                               unsigned count)
{
    size_t pairs = entry_pairs(length);
    assert(pairs <= INTERN_TABLE_STAGE_PAIRS);
    if (interned->staged == INTERN_TABLE_STAGE_KEYS ||
        interned->staged_pairs + pairs > INTERN_TABLE_STAGE_PAIRS)
        TRY(insert_staged(interned));
    Entry *entry = entry_start(interned->stage + interned->staged_pairs, step, length, count);
    memcpy(entry->key, key, length);
    interned->staged++;
    interned->staged_pairs += pairs;
    return SKERRY_OK;
}

skerry_status intern_table_mark(InternTable *interned, Mark mark)
{
    TRY(insert_staged(interned));
    return add_opcode(interned, OPCODE_MARK, mark);
}

skerry_status intern_table_resize(InternTable *interned, size_t limit_bytes)
{
    interned->limit_bytes = limit_bytes;
    if (interned->capacity_pairs > limit_pairs(interned)) {
        TRY(end_batch(interned));
        free_table(interned);
    }
    return SKERRY_OK;
}

static skerry_status flush_all(InternTable *interned)
{
    TRY(insert_staged(interned));
    TRY(end_batch(interned));
    return write_opcodes(interned);
}

skerry_status intern_table_close(InternTable *interned)
{
    TRY(flush_all(interned));
    free_table(interned);
    return SKERRY_OK;
}

skerry_status intern_table_serialise(Serialiser *serialiser, InternTable *interned)
{
    if (!serialiser->loading)
        TRY(flush_all(interned));
    provisional_ids_serialise(serialiser, &interned->provisional_ids);
    TRY(sample_serialise(serialiser, &interned->issued, interned->work->sample_pairs));
    serialiser_max(serialiser, &interned->largest_batch);
    serialiser_max(serialiser, &interned->has_chains);
    TRY(sampled_entries_serialise(serialiser, &interned->keys, interned->work));
    return spill_serialise(serialiser, &interned->edge_log);
}

void intern_table_free(InternTable *interned)
{
    if (!interned->work)
        return;
    free_table(interned);
    sampled_entries_free(&interned->keys);
    sample_free(&interned->issued);
    spill_clear(&interned->edge_log);
    interned->work = NULL;
}
