/* Hashes of 64-bit words: one that mixes, and a family that can be undone. */
#ifndef SKERRY_BASE_HASH_H
#define SKERRY_BASE_HASH_H

#include "lib/base/numbers.h"

/* Odd multipliers with well-spread bits, and their inverses modulo 2^64. */
#define HASH_A UINT64_C(0x9e3779b97f4a7c15)
#define HASH_A_INVERSE UINT64_C(0xf1de83e19937733d)
#define HASH_B UINT64_C(0xd6e8feb86659fd93)
#define HASH_B_INVERSE UINT64_C(0xcfee444d8b59a89b)
_Static_assert((HASH_A * HASH_A_INVERSE) == 1 && (HASH_B * HASH_B_INVERSE) == 1, "not inverses");

static inline uint64_t hash_mix(uint64_t x)
{
    x *= HASH_A;
    x = (x ^ x >> 32) * HASH_B;
    return x ^ x >> 32;
}

/* The next number of a pseudo-random sequence. */
static inline uint64_t hash_next(uint64_t *state)
{
    return hash_mix(hash_mix(++*state));
}

/* A uniform hash, brought into [0, range). */
static inline uint64_t hash_reduce(uint64_t hash, uint64_t range)
{
    return (uint64_t)((Wide)hash * range >> 64);
}

/* A pseudo-random permutation of the numbers below 2^bits. Keeping to the width of the ids keeps
 * the high bytes of small hashed ids zero, which is what lets scratch chunks compress. */
typedef struct {
    uint64_t salt, mask;
    unsigned half; /* at least half the bits, so that x ^= x >> half undoes itself */
} Permutation;

static inline Permutation permutation_make(unsigned bits, uint64_t index)
{
    uint64_t mask = UINT64_MAX >> (64 - bits);
    return (Permutation){hash_next(&index) & mask, mask, (bits + 1) / 2};
}

static inline uint64_t permutation_apply(Permutation p, uint64_t x)
{
    x = (x ^ p.salt) * HASH_A & p.mask;
    return (x ^ x >> p.half) * HASH_B & p.mask;
}

static inline uint64_t permutation_undo(Permutation p, uint64_t x)
{
    x = x * HASH_B_INVERSE & p.mask;
    return ((x ^ x >> p.half) * HASH_A_INVERSE & p.mask) ^ p.salt;
}

#endif
