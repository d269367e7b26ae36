/* The distinct k-mers of one key, with their counts. They are indexed in the order in which they
 * came, and compared whole.
 *
 * Cost: 17 bytes a k-mer beside its words. Only as many slots are used, and cleared, as the group
 * at hand needs, so most groups stay in the first-level cache.
 */
#ifndef SKERRY_DEBRUIJN_KMER_TABLE_H
#define SKERRY_DEBRUIJN_KMER_TABLE_H

#include "lib/base/hash.h"
#include "lib/debruijn/run.h"
#include "lib/graph/rules.h"

/* The start and end of a k-mer are those of the strand that stands for it. */
enum {
    KMER_STARTS_ELSEWHERE = 1 << 0, /* its first junction has another key */
    KMER_ENDS_ELSEWHERE = 1 << 1,
    KMER_TRUSTED = RUN_TRUSTED,
    KMER_MASKED = RUN_MASKS,
    KMER_WAS_ALONE = RUN_IS_ALONE,
    KMER_FREE_MARK = 1 << 2, /* these two are for whoever visits the table */
    KMER_OTHER_FREE_MARK = 1 << 5
};

#define NO_KMER UINT32_MAX

typedef struct {
    Budget *budget;
    KmerShape shape;
    bool canonical;
    size_t count, capacity;
    uint64_t *words, *counts;
    uint8_t *marks;
    uint32_t *slots; /* each an index, or NO_KMER */
    unsigned slot_bits;
} KmerTable;

static inline size_t kmer_table_bytes_each(unsigned k)
{
    return kmer_key_bytes(kmer_shape(k)) + sizeof(uint64_t) + 1 + 2 * sizeof(uint32_t);
}

/* The capacity is a power of two. Call kmer_table_free whatever this returns. */
skerry_status kmer_table_open(KmerTable *table, Budget *budget, Vertices vertices, size_t capacity);

/* Empties the table, for at most so many k-mers. */
void kmer_table_clear(KmerTable *table, uint64_t most);

/* The index of a k-mer, which is added with no count if it is new; NO_KMER if the table is full.
 * `shape` is the table's, with as much of it constant as the caller knows. */
SPECIALISED uint32_t kmer_table_find(KmerTable *table, const Kmer *kmer, KmerShape shape)
{
    uint64_t hash = kmer->words[0] * HASH_A;
    for (unsigned i = 1; i < shape.words; i++)
        hash = ((hash >> 32 | hash << 32) + kmer->words[i]) * HASH_B;
    size_t slot = hash >> (64 - table->slot_bits);
    for (; table->slots[slot] != NO_KMER; slot = (slot + 1) & ((1U << table->slot_bits) - 1)) {
        const uint64_t *words = table->words + (size_t)table->slots[slot] * shape.words;
        uint64_t difference = 0;
        for (unsigned i = 0; i < shape.words; i++)
            difference |= words[i] ^ kmer->words[i];
        if (difference == 0)
            return table->slots[slot];
    }
    if (table->count == table->capacity)
        return NO_KMER;
    size_t index = table->count++;
    for (unsigned i = 0; i < shape.words; i++)
        table->words[index * shape.words + i] = kmer->words[i];
    table->counts[index] = 0;
    table->marks[index] = 0;
    return table->slots[slot] = (uint32_t)index;
}

/* Counts the k-mers of a run `copies` times, and notes the index of each. False if they do not fit.
 */
bool kmer_table_add_run(KmerTable *table, const Run *run, uint64_t copies, uint32_t *indices);

static inline Kmer kmer_table_get(const KmerTable *table, size_t index)
{
    Kmer kmer = {{0}};
    for (unsigned i = 0; i < table->shape.words; i++)
        kmer.words[i] = table->words[index * table->shape.words + i];
    return kmer;
}

/* A tie is in the tables of two keys, with all its occurrences in each. */
static inline bool kmer_is_tie(unsigned marks)
{
    return marks & (KMER_STARTS_ELSEWHERE | KMER_ENDS_ELSEWHERE);
}

/* True of each k-mer in exactly one table. */
static inline bool kmer_is_owned(unsigned marks)
{
    return !(marks & KMER_STARTS_ELSEWHERE);
}

/* Accepts a zeroed or already freed table. */
void kmer_table_free(KmerTable *table);

#endif
