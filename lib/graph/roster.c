#include "lib/graph/roster.h"

#include "lib/base/hash.h"

enum {
    FIRST_PAIRS = 4096, /* room for a few of the longest keys */
    MAX_PAIRS = 1 << 30,
    GROWTH = 4,
    /* Three slots for every four pairs keep the table at most two thirds full of the usual entry
     * of two pairs. */
    BYTES_PER_PAIR = sizeof(Pair) + 3 * sizeof(uint64_t) / 4
};

_Static_assert(NAME_MAX_BYTES < (ROSTER_STAGE_PAIRS - 1) * sizeof(Pair), "a key must fit");

skerry_status roster_open(Roster *roster, Workspace *work)
{
    roster->work = work;
    roster->script = spool_make(work->store, 1);
    roster->tickets = tickets_open(work->comm);
    TRY(sample_open(&roster->issued, work->budget, work->sample_pairs));
    return entry_backlog_open(&roster->keys, work);
}

static skerry_status write_cues(Roster *roster)
{
    const size_t per_pair = sizeof(Pair) / sizeof *roster->cues;
    while (roster->cue_count % per_pair)
        roster->cues[roster->cue_count++] = CUE_END_BATCH;
    size_t pairs = roster->cue_count / per_pair;
    roster->cue_count = 0;
    return spool_write(&roster->script, (const Pair *)roster->cues, pairs);
}

static skerry_status add_cue(Roster *roster, Cue cue, uint64_t operand)
{
    roster->cues[roster->cue_count++] = (uint32_t)(operand << CUE_BITS | cue);
    return roster->cue_count == ROSTER_SCRIPT_WORDS ? write_cues(roster) : SKERRY_OK;
}

static size_t limit_pairs(const Roster *roster)
{
    return clamp_u64(roster->limit_bytes / BYTES_PER_PAIR, FIRST_PAIRS, MAX_PAIRS);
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

static inline uint64_t *home_of(const Roster *roster, uint64_t hash)
{
    return &roster->slots[hash_reduce(hash, roster->slot_count)];
}

static inline Entry *entry_in(const Roster *roster, uint64_t slot)
{
    return (Entry *)(roster->entries + (uint32_t)slot - 1);
}

/* The first slot from `slot` on that is empty, or has the same half of the hash. */
static inline uint64_t *candidate(const Roster *roster, uint64_t *slot, uint64_t hash)
{
    for (;; slot++) {
        if (slot == roster->slots + roster->slot_count)
            slot = roster->slots;
        if (*slot == 0 || *slot >> 32 == (uint32_t)hash)
            return slot;
    }
}

/* The slot that holds a key, or the empty one where it belongs. */
static inline uint64_t *probe(const Roster *roster, const Entry *entry, uint64_t hash)
{
    uint64_t *slot = candidate(roster, home_of(roster, hash), hash);
    while (*slot && !entry_same_key(entry_in(roster, *slot), entry))
        slot = candidate(roster, slot + 1, hash);
    return slot;
}

static void free_table(Roster *roster)
{
    budget_free(roster->work->budget, roster->slots);
    budget_free(roster->work->budget, roster->entries);
    roster->slots = NULL;
    roster->entries = NULL;
    roster->capacity_pairs = roster->slot_count = 0;
}

static skerry_status grow(Roster *roster)
{
    Budget *budget = roster->work->budget;
    size_t pairs = clamp_u64(GROWTH * roster->capacity_pairs, FIRST_PAIRS, limit_pairs(roster));
    budget_free(budget, roster->slots);
    roster->slots = NULL;
    Pair *entries = budget_grow(budget, roster->entries, pairs * sizeof(Pair));
    if (!entries)
        return SKERRY_ERROR_MEMORY;
    roster->entries = entries;
    roster->capacity_pairs = pairs;
    roster->slot_count = pairs / 4 * 3;
    TRY_ALLOC(budget, roster->slots, roster->slot_count);
    for (size_t at = 0; at < roster->used_pairs;) {
        const Entry *entry = entry_at(entries + at);
        uint64_t hash = hash_key(entry);
        *probe(roster, entry, hash) = hash << 32 | (at + 1);
        at += entry_pairs(entry->length);
    }
    return SKERRY_OK;
}

static skerry_status end_batch(Roster *roster)
{
    if (roster->count == 0)
        return SKERRY_OK;
    TRY(entry_backlog_add(&roster->keys, roster->entries, roster->used_pairs));
    TRY(add_cue(roster, CUE_END_BATCH, 0));
    TRY(write_cues(roster));
    for (uint64_t left = roster->count, step = 0; left > 0; left -= step) {
        step = min_u64(left, roster->issued.stride);
        sample_offer_copies(&roster->issued, (Pair){roster->tickets.next - left, 0}, step);
    }
    roster->largest_batch = max_u64(roster->largest_batch, roster->count);
    roster->count = roster->used_pairs = 0;
    memset(roster->slots, 0, roster->slot_count * sizeof *roster->slots);
    return SKERRY_OK;
}

static bool has_room_for_stage(const Roster *roster)
{
    return roster->used_pairs + roster->staged_pairs <= roster->capacity_pairs &&
           roster->count + roster->staged <= roster->slot_count / 3 * 2;
}

static skerry_status enter(Roster *roster, const Entry *staged, uint64_t hash)
{
    uint64_t *slot = probe(roster, staged, hash);
    bool fresh = *slot == 0;
    if (fresh)
        *slot = hash << 32 | (roster->used_pairs + 1);
    Entry *entry = entry_in(roster, *slot);
    if (fresh) {
        size_t pairs = entry_pairs(staged->length);
        memcpy(entry, staged, pairs * sizeof(Pair));
        entry->value = roster->tickets.next++;
        roster->used_pairs += pairs;
        roster->count++;
    } else {
        entry->count = (uint16_t)min_u64((uint64_t)entry->count + staged->count, MAX_MIN_COUNT);
    }
    if (staged->value == STEP_ALONE)
        return SKERRY_OK;
    roster->has_chains = true;
    return add_cue(roster, (Cue)staged->value,
                   entry->value - (roster->tickets.next - roster->count));
}

static skerry_status begin_batch(Roster *roster)
{
    for (unsigned mark = TICKET_MARKS; mark-- > 0;) {
        uint64_t bits = roster->tickets.next >> mark * TICKET_MARK_BITS;
        TRY(add_cue(roster, CUE_MARK, bits << CUE_BITS | MARK_TICKET));
    }
    return SKERRY_OK;
}

static skerry_status take_stage(Roster *roster)
{
    while (!has_room_for_stage(roster))
        TRY(roster->capacity_pairs < limit_pairs(roster) ? grow(roster) : end_batch(roster));
    if (roster->count == 0 && roster->staged > 0)
        TRY(begin_batch(roster));
    const Entry *entries[ROSTER_STAGE_KEYS];
    uint64_t hashes[ROSTER_STAGE_KEYS];
    size_t count = roster->staged;
    for (size_t i = 0, at = 0; i < count; at += entry_pairs(entries[i++]->length)) {
        entries[i] = entry_at(roster->stage + at);
        hashes[i] = hash_key(entries[i]);
        __builtin_prefetch(home_of(roster, hashes[i]), 1);
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t slot = *candidate(roster, home_of(roster, hashes[i]), hashes[i]);
        if (slot)
            __builtin_prefetch(entry_in(roster, slot), 1);
    }
    roster->staged = roster->staged_pairs = 0;
    for (size_t i = 0; i < count; i++)
        TRY(enter(roster, entries[i], hashes[i]));
    return SKERRY_OK;
}

skerry_status roster_add(Roster *roster, const void *key, size_t length, Step step, unsigned count)
{
    size_t pairs = entry_pairs(length);
    if (roster->staged == ROSTER_STAGE_KEYS || roster->staged_pairs + pairs > ROSTER_STAGE_PAIRS)
        TRY(take_stage(roster));
    Entry *entry = entry_start(roster->stage + roster->staged_pairs, step, length, count);
    memcpy(entry->key, key, length);
    roster->staged++;
    roster->staged_pairs += pairs;
    return SKERRY_OK;
}

skerry_status roster_mark(Roster *roster, Mark mark)
{
    TRY(take_stage(roster));
    return add_cue(roster, CUE_MARK, mark);
}

skerry_status roster_resize(Roster *roster, size_t limit_bytes)
{
    roster->limit_bytes = limit_bytes;
    if (roster->capacity_pairs > limit_pairs(roster)) {
        TRY(end_batch(roster));
        free_table(roster);
    }
    return SKERRY_OK;
}

static skerry_status settle(Roster *roster)
{
    TRY(take_stage(roster));
    TRY(end_batch(roster));
    return write_cues(roster);
}

skerry_status roster_close(Roster *roster)
{
    TRY(settle(roster));
    free_table(roster);
    return SKERRY_OK;
}

skerry_status roster_keep(Archive *archive, Roster *roster)
{
    if (!archive->loading)
        TRY(settle(roster));
    tickets_keep(archive, &roster->tickets);
    TRY(sample_keep(archive, &roster->issued, roster->work->sample_pairs));
    archive_max(archive, &roster->largest_batch);
    archive_max(archive, &roster->has_chains);
    TRY(entry_backlog_keep(archive, &roster->keys, roster->work));
    return spool_keep(archive, &roster->script);
}

void roster_free(Roster *roster)
{
    if (!roster->work)
        return;
    free_table(roster);
    entry_backlog_free(&roster->keys);
    sample_free(&roster->issued);
    spool_clear(&roster->script);
    roster->work = NULL;
}
