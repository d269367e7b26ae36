/* K-mers of up to 255 bases, two bits each: A, C, G and T are 0 to 3.
 *
 * A k-mer is a number of one or more words, the first the most significant, with its last base in
 * the lowest bits. So k-mers sort as their letters do, and one of up to 32 bases is a vertex id.
 */
#ifndef SKERRY_GRAPH_KMER_H
#define SKERRY_GRAPH_KMER_H

#include "lib/sort/keys/entry.h"

enum { KMER_MAX_BASES = 255, KMER_WORD_BASES = 32, KMER_MAX_WORDS = 8 };

typedef struct {
    uint64_t words[KMER_MAX_WORDS];
} Kmer;

typedef struct {
    unsigned bases, words;
    unsigned top_shift; /* of the first base, in the first word */
} KmerShape;

static inline KmerShape kmer_shape(unsigned bases)
{
    unsigned before_last = (bases - 1) % (KMER_MAX_WORDS * KMER_WORD_BASES);
    return (KmerShape){bases, before_last / KMER_WORD_BASES + 1, before_last % KMER_WORD_BASES * 2};
}

/* Drops the first base and adds a last. */
static inline void kmer_push_back(Kmer *kmer, KmerShape shape, uint64_t base)
{
    for (unsigned i = 0; i + 1 < shape.words; i++)
        kmer->words[i] = kmer->words[i] << 2 | kmer->words[i + 1] >> 62;
    kmer->words[shape.words - 1] = kmer->words[shape.words - 1] << 2 | base;
    kmer->words[0] &= UINT64_MAX >> (62 - shape.top_shift);
}

/* Drops the last base and adds a first. */
static inline void kmer_push_front(Kmer *kmer, KmerShape shape, uint64_t base)
{
    for (unsigned i = shape.words - 1; i > 0; i--)
        kmer->words[i] = kmer->words[i] >> 2 | kmer->words[i - 1] << 62;
    kmer->words[0] = kmer->words[0] >> 2 | base << shape.top_shift;
}

static inline int kmer_compare(const Kmer *a, const Kmer *b, KmerShape shape)
{
    unsigned i = 0;
    while (i + 1 < shape.words && a->words[i] == b->words[i])
        i++;
    return (a->words[i] > b->words[i]) - (a->words[i] < b->words[i]);
}

/* The 32 bases of a word in the opposite order. */
static inline uint64_t kmer_reverse_word(uint64_t word)
{
    const uint64_t pairs = UINT64_C(0x3333333333333333);
    const uint64_t nibbles = UINT64_C(0x0f0f0f0f0f0f0f0f);
    word = (word >> 2 & pairs) | (word & pairs) << 2;
    word = (word >> 4 & nibbles) | (word & nibbles) << 4;
    return __builtin_bswap64(word);
}

static inline Kmer kmer_reverse_complement(const Kmer *kmer, KmerShape shape)
{
    Kmer twin = {{0}};
    unsigned unused = 62 - shape.top_shift;
    uint64_t carried = 0;
    for (unsigned i = 0; i < shape.words; i++) {
        uint64_t word = ~kmer_reverse_word(kmer->words[shape.words - 1 - i]);
        twin.words[i] = carried | word >> unused;
        carried = unused ? word << (64 - unused) : 0;
    }
    return twin;
}

/* As the key of an entry, a k-mer is its words in order. */
static inline size_t kmer_key_bytes(KmerShape shape)
{
    return shape.words * sizeof(uint64_t);
}

static inline void kmer_to_key(const Kmer *kmer, KmerShape shape, unsigned char *key)
{
    for (unsigned i = 0; i < shape.words && i < KMER_MAX_WORDS; i++)
        key_put_word(key + i * sizeof(uint64_t), kmer->words[i]);
}

static inline Kmer kmer_from_key(const unsigned char *key, KmerShape shape)
{
    Kmer kmer = {{0}};
    for (unsigned i = 0; i < shape.words; i++)
        kmer.words[i] = key_get_word(key + i * sizeof(uint64_t));
    return kmer;
}

#endif
