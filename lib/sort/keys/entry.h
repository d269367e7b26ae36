/* Records with a key of any length, for the sorts that names need.
 *
 * An entry fills a whole number of pairs, so pages, spill streams and exchanges carry it as they
 * are. Keys sort as unsigned bytes. No key may be another with zero bytes added, which holds for
 * text and for keys of one length.
 */
#ifndef SKERRY_SORT_KEYS_ENTRY_H
#define SKERRY_SORT_KEYS_ENTRY_H

#include <endian.h>
#include <string.h>

#include "lib/store/spill_stream.h"

typedef struct __attribute__((may_alias)) {
    uint64_t value;
    uint16_t length; /* of the key */
    uint16_t count;
    unsigned char key[];
} Entry;

static inline size_t entry_pairs(size_t key_length)
{
    return (offsetof(Entry, key) + key_length + sizeof(Pair) - 1) / sizeof(Pair);
}

static inline const Entry *entry_at(const Pair *pairs)
{
    return (const Entry *)pairs;
}

/* Starts an entry whose key is still to be written, and zeroes its padding. */
static inline Entry *entry_start(Pair *room, uint64_t value, size_t length, unsigned count)
{
    room[entry_pairs(length) - 1] = (Pair){0};
    Entry *entry = (Entry *)room;
    entry->value = value;
    entry->length = (uint16_t)length;
    entry->count = (uint16_t)count;
    return entry;
}

/* Numbers are big-endian in a key, so that they sort by value. */
static inline uint64_t key_get_word(const unsigned char *key)
{
    uint64_t word;
    memcpy(&word, key, sizeof word);
    return be64toh(word);
}

static inline void key_put_word(unsigned char *key, uint64_t word)
{
    word = htobe64(word);
    memcpy(key, &word, sizeof word);
}

/* Eight bytes of the key from `depth` on, with zeros past its end. The last ones are read along
 * with the bytes before them, which the header makes safe. */
static inline uint64_t entry_word(const Entry *entry, size_t depth)
{
    const unsigned char *key = (const unsigned char *)entry + offsetof(Entry, key);
    if (depth + 8 <= entry->length)
        return key_get_word(key + depth);
    if (depth >= entry->length)
        return 0;
    return key_get_word(key + entry->length - 8) << 8 * (depth + 8 - entry->length);
}

#define KEYS_EQUAL SIZE_MAX

/* The first byte in which two keys differ, given that they agree up to `depth`. */
static inline size_t entry_mismatch(const Entry *a, const Entry *b, size_t depth)
{
    for (; depth < max_u64(a->length, b->length); depth += 8) {
        uint64_t bits = entry_word(a, depth) ^ entry_word(b, depth);
        if (bits)
            return depth + (size_t)__builtin_clzll(bits) / 8;
    }
    return KEYS_EQUAL;
}

/* Padding is zero, so all but the values and the counts can be compared as pairs. */
static inline bool entry_same_key(const Entry *a, const Entry *b)
{
    const uint64_t count_bits = (uint64_t)UINT16_MAX << 16;
    const Pair *first = (const Pair *)a;
    const Pair *second = (const Pair *)b;
    if ((first->value ^ second->value) & ~count_bits)
        return false;
    for (size_t i = 1; i < entry_pairs(a->length); i++)
        if (!pair_equal(first[i], second[i]))
            return false;
    return true;
}

/* Most entries are a few pairs, for which a call of memcpy costs more than the copy. */
static inline size_t entry_copy(void *to, const Entry *entry)
{
    size_t pairs = entry_pairs(entry->length);
    for (size_t i = 0; i < pairs; i++)
        memcpy((Pair *)to + i, (const Pair *)entry + i, sizeof(Pair));
    return pairs;
}

/* LZ4 saves a third of most entries, in more time than a sort of them takes. */
static inline ChunkWriter entry_writer(Store *store)
{
    return (ChunkWriter){.store = store, .width = 1, .is_packed = true};
}

static inline skerry_status entry_spill(SpillStream *spill, const Entry *entry)
{
    spill->writer = entry_writer(spill->writer.store);
    return spill_write(spill, (const Pair *)entry, entry_pairs(entry->length));
}

/* Takes entries from a stream of blocks, and joins those that straddle two. */
typedef struct {
    skerry_status (*next_block)(void *source, Block *block);
    void *source;
    Pair *joined; /* room for the longest entry */
    Block rest;
} EntryStream;

skerry_status entry_stream_join(EntryStream *stream, const Entry **entry);

/* Whether the next entry lies in the block at hand, so that taking it leaves the last one valid. */
static inline bool entry_stream_holds_next(const EntryStream *stream)
{
    Block rest = stream->rest;
    return rest.count > 0 && entry_pairs(entry_at(rest.records)->length) <= rest.count;
}

/* The next entry, or NULL at the end. It stays valid until the next call. */
static inline skerry_status entry_stream_next(EntryStream *stream, const Entry **entry)
{
    Block *rest = &stream->rest;
    if (!entry_stream_holds_next(stream))
        return entry_stream_join(stream, entry);
    *entry = entry_at(rest->records);
    size_t pairs = entry_pairs((*entry)->length);
    *rest = (Block){rest->records + pairs, rest->count - pairs};
    return SKERRY_OK;
}

/* Reads the entries in a spill stream, and leaves them there. It must not be moved while it is
 * open. */
typedef struct {
    SpillWalk walk;
    EntryStream stream;
} EntryWalk;

/* Call entry_walk_close whatever this returns. */
skerry_status entry_walk_open(EntryWalk *walk, SpillStream *spill, size_t longest_key);

/* Before the first entry is taken: starts at the one that so many pairs precede. */
static inline void entry_walk_skip(EntryWalk *walk, uint64_t pairs)
{
    walk->walk.skipped_pairs = pairs;
}

static inline skerry_status entry_walk_next(EntryWalk *walk, const Entry **entry)
{
    return entry_stream_next(&walk->stream, entry);
}

/* Accepts a zeroed or already closed walk. */
void entry_walk_close(EntryWalk *walk);

#endif
