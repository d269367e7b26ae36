/* Small arithmetic, and the pair of which every record is made. */
#ifndef SKERRY_BASE_NUMBERS_H
#define SKERRY_BASE_NUMBERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

_Static_assert(sizeof(size_t) == 8, "skerry needs a 64-bit machine");
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "skerry needs a little-endian machine");

#define KIB (UINT64_C(1) << 10)
#define MIB (UINT64_C(1) << 20)

/* For loops that are written once and compiled for each constant record width. */
#define SPECIALISED static inline __attribute__((always_inline))

__extension__ typedef unsigned __int128 Wide;

/* A record is `width` pairs in a row, one or two. It sorts by the key and then the value of its
 * first pair; a second pair is carried along. */
typedef struct {
    uint64_t key, value;
} Pair;

enum { MAX_WIDTH = 2 };

/* A run of records that belongs to whoever returned it. A count of zero marks the end. */
typedef struct {
    const Pair *records;
    size_t count;
} Block;

static inline Wide pair_order(Pair pair)
{
    return (Wide)pair.key << 64 | pair.value;
}

static inline bool pair_less(Pair a, Pair b)
{
    return pair_order(a) < pair_order(b);
}

static inline bool pair_equal(Pair a, Pair b)
{
    return ((a.key ^ b.key) | (a.value ^ b.value)) == 0;
}

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t clamp_u64(uint64_t x, uint64_t low, uint64_t high)
{
    return max_u64(low, min_u64(x, high));
}

/* Takes up to `most` single pairs from the front of a block. */
static inline Block block_take(Block *block, size_t most)
{
    Block taken = {block->records, min_u64(block->count, most)};
    if (taken.count > 0)
        *block = (Block){block->records + taken.count, block->count - taken.count};
    return taken;
}

/* `yes` or `no` without a branch, for conditions that a processor cannot predict. */
static inline uint64_t select_u64(bool condition, uint64_t yes, uint64_t no)
{
    return no ^ ((yes ^ no) & (0 - (uint64_t)condition));
}

static inline uint64_t divide_up(uint64_t a, uint64_t b)
{
    return a / b + (a % b != 0);
}

/* x * numerator / denominator, without overflow in between. */
static inline uint64_t scale_u64(uint64_t x, uint64_t numerator, uint64_t denominator)
{
    return (uint64_t)((Wide)x * numerator / denominator);
}

/* The number of bits needed to write x. */
static inline unsigned bit_length(uint64_t x)
{
    return x ? 64 - (unsigned)__builtin_clzll(x) : 0;
}

/* The least shift that leaves `range` with at most `bits` bits. */
static inline unsigned shift_to_fit(uint64_t range, unsigned bits)
{
    return bit_length(range) > bits ? bit_length(range) - bits : 0;
}

#endif
