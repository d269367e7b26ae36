/* Words at any byte, for packed records. A field is stored as a whole word, whose upper bytes the
 * next field overwrites, so a buffer needs a word to spare at its end. */
#ifndef SKERRY_BASE_WORDS_H
#define SKERRY_BASE_WORDS_H

#include <stdint.h>
#include <string.h>

static inline uint64_t load_word(const unsigned char *at)
{
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

static inline void store_word(unsigned char *at, uint64_t word)
{
    memcpy(at, &word, sizeof word);
}

/* A mask of up to 64 bits. */
static inline uint64_t low_bits(unsigned bits)
{
    return bits < 64 ? (UINT64_C(1) << bits) - 1 : UINT64_MAX;
}

#endif
