/* K-mers to and from the letters A, C, G and T, in either case. */
#ifndef SKERRY_FORMATS_STREAM_BASES_H
#define SKERRY_FORMATS_STREAM_BASES_H

#include "formats/stream/text.h"
#include "lib/graph/rules.h"

/* One more than each base's code; 0 for any other byte. RNA's U is T. */
static const unsigned char BASE_CODES[256] = {
    ['A'] = 1, ['C'] = 2, ['G'] = 3, ['T'] = 4, ['U'] = 4,
    ['a'] = 1, ['c'] = 2, ['g'] = 3, ['t'] = 4, ['u'] = 4};

/* Nothing but bases; with `or_n`, N too. */
static inline bool text_is_bases(Text text, bool or_n)
{
    for (const char *at = text.at; at < text.end; at++)
        if (!strchr(or_n ? "ACGTNacgtn" : "ACGTacgt", *at))
            return false;
    return !text_is_empty(text);
}

/* Packs up to 32 letters, eight at a time, and may read as far past them. False if one is no base.
 * The code of a base is the XOR of two bit pairs of its letter. */
static inline bool bases_pack_word(const char *letters, unsigned count, uint64_t *word)
{
    const uint64_t each = UINT64_C(0x0101010101010101);
    uint64_t packed = 0;
    uint64_t wrong = 0;
    for (unsigned done = 0; done < count; done += 8) {
        unsigned taken = count - done < 8 ? count - done : 8;
        uint64_t upper = key_get_word((const unsigned char *)letters + done) & each * 0xdf;
        uint64_t codes = (upper >> 1 ^ upper >> 2) & each * 3;
        uint64_t low = codes & each;
        uint64_t high = codes >> 1 & each;
        wrong |=
            (upper ^ (each * 'A' + 2 * low + 6 * high + 11 * (low & high))) >> (64 - 8 * taken);
        codes = (codes | codes >> 6) & UINT64_C(0x000f000f000f000f);
        codes = (codes | codes >> 12) & UINT64_C(0x000000ff000000ff);
        codes = (codes | codes >> 24) & 0xffff;
        packed = packed << 2 * taken | codes >> (16 - 2 * taken);
    }
    *word = packed;
    return wrong == 0;
}

static inline bool bases_pack(const char *letters, KmerShape shape, Kmer *kmer)
{
    bool valid = true;
    unsigned count = shape.top_shift / 2 + 1;
    for (unsigned i = 0; i < shape.words; i++, letters += count, count = KMER_WORD_BASES)
        valid &= bases_pack_word(letters, count, &kmer->words[i]);
    return valid;
}

/* The lesser of a k-mer of up to 32 bases and its reverse complement. */
static inline uint64_t bases_canonical_word(uint64_t word, unsigned bases)
{
    return min_u64(word, ~kmer_reverse_word(word) >> (64 - 2 * bases));
}

/* The letters of eight bases, of which the first is in the highest bits. */
static inline void bases_print_eight(char *letters, uint64_t codes)
{
    const uint64_t each = UINT64_C(0x0101010101010101);
    codes = (codes | codes << 24) & UINT64_C(0x000000ff000000ff);
    codes = (codes | codes << 12) & UINT64_C(0x000f000f000f000f);
    codes = (codes | codes << 6) & each * 3;
    uint64_t low = codes & each;
    uint64_t high = codes >> 1 & each;
    key_put_word((unsigned char *)letters, each * 'A' + 2 * low + 6 * high + 11 * (low & high));
}

/* Writes the letters, without a terminator, and returns their end. */
static inline char *bases_print(char *letters, const Kmer *kmer, KmerShape shape)
{
    unsigned count = shape.top_shift / 2 + 1;
    for (unsigned i = 0; i < shape.words; i++, count = KMER_WORD_BASES) {
        for (; count >= 8; count -= 8, letters += 8)
            bases_print_eight(letters, kmer->words[i] >> 2 * (count - 8) & 0xffff);
        while (count-- > 0)
            *letters++ = "ACGT"[kmer->words[i] >> 2 * count & 3];
    }
    return letters;
}

#endif
