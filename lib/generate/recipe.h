/* What a generated graph is made from, and the randomness that follows from its seed.
 *
 * A graph is a sequence of units, such as a vertex with the edges that it draws. A unit depends on
 * the recipe and its own number alone. So ranks can share the sequence in any way, and make it
 * again instead of storing it. All arithmetic is on integers, so machines agree too.
 */
#ifndef SKERRY_GENERATE_RECIPE_H
#define SKERRY_GENERATE_RECIPE_H

#include <assert.h>

#include "lib/base/hash.h"

typedef enum { KIND_KRONECKER, KIND_MESH, KIND_AD3, KIND_PATH, KIND_DEBRUIJN } GraphKind;

/* A probability, in parts of CERTAIN. */
typedef uint64_t Probability;
#define CERTAIN (UINT64_C(1) << 32)

typedef struct {
    GraphKind kind;
    uint64_t seed;
    uint64_t vertices; /* a power of two for a Kronecker graph */
    bool shuffled;     /* ids and units are permuted; not for a de Bruijn graph */
    /* For a Kronecker graph: */
    uint64_t edge_factor;
    Probability initiator[3]; /* of the first three quadrants */
    /* For a mesh: */
    unsigned dimensions;
    Probability presence;
} Recipe;

/* Each purpose has a stream of random numbers for each index. */
typedef enum { FOR_UNIT, FOR_IDS, FOR_ORDER, FOR_GENOME, FOR_JOINT, FOR_REPEATS } Purpose;

/* The state of a stream, for hash_next. */
static inline uint64_t recipe_stream(const Recipe *recipe, Purpose purpose, uint64_t index)
{
    uint64_t key = hash_mix(hash_mix(recipe->seed) + purpose + 1);
    return hash_mix(hash_mix(index ^ key) + key);
}

static inline uint64_t draw_below(uint64_t *stream, uint64_t range)
{
    return hash_reduce(hash_next(stream), range);
}

/* A pseudo-random permutation of the numbers below a count. */
typedef struct {
    uint64_t count;
    Permutation rounds[2]; /* one alone leaves patterns in the low bits */
} Shuffle;

static inline Shuffle shuffle_make(const Recipe *recipe, Purpose purpose, uint64_t count)
{
    unsigned bits = bit_length((count - 1) | 1);
    return (Shuffle){count,
                     {permutation_make(bits, recipe_stream(recipe, purpose, 0)),
                      permutation_make(bits, recipe_stream(recipe, purpose, 1))}};
}

static inline uint64_t shuffle_apply(const Shuffle *shuffle, uint64_t x)
{
    assert(x < shuffle->count);
    do
        x = permutation_apply(shuffle->rounds[1], permutation_apply(shuffle->rounds[0], x));
    while (x >= shuffle->count);
    return x;
}

/* The greatest number whose square or cube is at most x, which must be below 2^60. */
static inline uint64_t whole_root(uint64_t x, unsigned power)
{
    uint64_t root = 0;
    for (uint64_t bit = UINT64_C(1) << 30; bit > 0; bit >>= 1) {
        Wide next = root | bit;
        if (next * next * (power == 3 ? next : 1) <= x)
            root |= bit;
    }
    return root;
}

#endif
