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

/* Whether the first key is the lesser, given that they agree up to `depth`. */
static inline bool entry_less_from(const Entry *a, const Entry *b, size_t depth)
{
    for (; depth < max_u64(a->length, b->length); depth += 8)
        if (entry_word(a, depth) != entry_word(b, depth))
            return entry_word(a, depth) < entry_word(b, depth);
    return false;
}

static inline bool entry_same_key(const Entry *a, const Entry *b)
{
    if (a->length != b->length)
        return false;
    for (size_t depth = 0; depth < a->length; depth += 8)
        if (entry_word(a, depth) != entry_word(b, depth))
            return false;
    return true;
}

static inline skerry_status entry_spill(SpillStream *spill, const Entry *entry)
{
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

/* The next entry, or NULL at the end. It stays valid until the next call. */
static inline skerry_status entry_stream_next(EntryStream *stream, const Entry **entry)
{
    Block *rest = &stream->rest;
    size_t pairs = rest->count ? entry_pairs(entry_at(rest->records)->length) : 1;
    if (pairs > rest->count)
        return entry_stream_join(stream, entry);
    *entry = entry_at(rest->records);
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
