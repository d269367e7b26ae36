#include "lib/sort/pieces.h"

#include <string.h>

#include "lib/sort/radix.h"

enum {
    MIN_PAIRS = 1 << 17, /* radix_sort is faster on fewer */
    BLOCK_PAIRS = 32,
    BLOCK_BYTES = BLOCK_PAIRS * sizeof(Pair),
    PIECE_BITS = 10,       /* as radix.c finishes in one pass */
    MAX_BIN_BITS = 10,     /* more open blocks miss the second-level cache */
    RETURNED_PAIRS = 2048, /* at a time, or a piece more */
    UNEVENNESS = 8,        /* of the largest piece, that there is always room for */
    RANGE_SAMPLES = 1024
};

static unsigned bin_bits(size_t count)
{
    return (unsigned)min_u64(bit_length(count) - PIECE_BITS, MAX_BIN_BITS);
}

/* The open blocks, with one more to align them; the bins; the links. */
static size_t bookkeeping_pairs(size_t count)
{
    size_t bins = (size_t)1 << bin_bits(count);
    return (bins + 1) * BLOCK_PAIRS + divide_up(bins * sizeof(Bin), sizeof(Pair)) +
           divide_up((count / BLOCK_PAIRS + 1) * sizeof(uint32_t), sizeof(Pair));
}

size_t pieces_room(size_t count)
{
    if (count < MIN_PAIRS || count / BLOCK_PAIRS >= UINT32_MAX)
        return 0;
    return bookkeeping_pairs(count) +
           2 * (RETURNED_PAIRS + UNEVENNESS * (count >> bin_bits(count)));
}

/* Keys outside it go to the first bin or the last. */
typedef struct {
    uint64_t least, greatest, scale;
} Range;

static Range guess_range(const Pair *pairs, size_t count, size_t bins)
{
    Range range = {pairs[count - 1].key, pairs[count - 1].key, 0};
    for (size_t i = 0; i < count; i += count / RANGE_SAMPLES) {
        range.least = min_u64(range.least, pairs[i].key);
        range.greatest = max_u64(range.greatest, pairs[i].key);
    }
    if (range.greatest - range.least >= bins)
        range.scale = (uint64_t)(((Wide)bins << 64) / ((Wide)(range.greatest - range.least) + 1));
    return range;
}

static void lay_out(Pieces *pieces, Pair *pairs, size_t count, size_t capacity)
{
    size_t bins = (size_t)1 << bin_bits(count);
    size_t bookkeeping = bookkeeping_pairs(count);
    char *behind = (char *)(pairs + count);
    Pair *open_blocks = (void *)(behind + (0 - (uintptr_t)behind) % BLOCK_BYTES);
    Bin *first_bin = (void *)(open_blocks + bins * BLOCK_PAIRS);
    *pieces = (Pieces){.pairs = pairs,
                       .open_blocks = open_blocks,
                       .sorted = pairs + count + bookkeeping,
                       .bins = first_bin,
                       .earlier = (void *)(first_bin + bins),
                       .bin_count = bins,
                       .sorted_pairs = (capacity - count - bookkeeping) / 2};
    for (size_t bin = 0; bin < bins; bin++)
        pieces->bins[bin] = (Bin){.at = open_blocks + bin * BLOCK_PAIRS};
}

/* Returns the number of full blocks. */
static size_t scatter(Pieces pieces, size_t count, Range range)
{
    size_t blocks = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t offset = clamp_u64(pieces.pairs[i].key, range.least, range.greatest) - range.least;
        Bin *bin = &pieces.bins[(Wide)offset * range.scale >> 64];
        Pair *at = bin->at;
        memcpy(at++, &pieces.pairs[i], sizeof *at);
        if (__builtin_expect((uintptr_t)at % BLOCK_BYTES == 0, 0)) {
            at -= BLOCK_PAIRS;
            memcpy(pieces.pairs + blocks * BLOCK_PAIRS, at, BLOCK_BYTES);
            pieces.earlier[++blocks] = bin->last;
            bin->last = (uint32_t)blocks;
            bin->blocks++;
        }
        bin->at = at;
    }
    return blocks;
}

static size_t loose_pairs(const Pieces *pieces, size_t bin)
{
    return (size_t)(pieces->bins[bin].at - (pieces->open_blocks + bin * BLOCK_PAIRS));
}

static Pair *copy_loose(const Pieces *pieces, size_t bin, Pair *to)
{
    return mempcpy(to, pieces->open_blocks + bin * BLOCK_PAIRS,
                   loose_pairs(pieces, bin) * sizeof(Pair));
}

static size_t piece_pairs(const Pieces *pieces, size_t bin)
{
    return (size_t)pieces->bins[bin].blocks * BLOCK_PAIRS + loose_pairs(pieces, bin);
}

bool pieces_partition(Pieces *pieces, Pair *pairs, size_t count, size_t capacity)
{
    *pieces = (Pieces){0};
    if (pieces_room(count) == 0 || count + pieces_room(count) > capacity)
        return false;
    Range range = guess_range(pairs, count, (size_t)1 << bin_bits(count));
    if (range.scale == 0)
        return false;
    lay_out(pieces, pairs, count, capacity);
    Pair *end = pairs + scatter(*pieces, count, range) * BLOCK_PAIRS;
    size_t largest = 0;
    for (size_t bin = 0; bin < pieces->bin_count; bin++)
        largest = max_u64(largest, piece_pairs(pieces, bin));
    if (RETURNED_PAIRS + largest <= pieces->sorted_pairs)
        return true;
    for (size_t bin = 0; bin < pieces->bin_count; bin++)
        end = copy_loose(pieces, bin, end);
    *pieces = (Pieces){0};
    return false;
}

static void prefetch_block(const Pair *block)
{
    for (size_t i = 0; i < BLOCK_PAIRS; i += 64 / sizeof(Pair))
        __builtin_prefetch(block + i, 0, 2);
}

/* The next bin's blocks are fetched meanwhile. */
static size_t gather(const Pieces *pieces, size_t bin, Pair *to)
{
    Pair *at = copy_loose(pieces, bin, to);
    size_t ahead = bin + 1 < pieces->bin_count ? pieces->bins[bin + 1].last : 0;
    for (size_t block = pieces->bins[bin].last; block > 0; block = pieces->earlier[block]) {
        at = mempcpy(at, pieces->pairs + (block - 1) * BLOCK_PAIRS, BLOCK_BYTES);
        if (ahead > 0) {
            prefetch_block(pieces->pairs + (ahead - 1) * BLOCK_PAIRS);
            ahead = pieces->earlier[ahead];
        }
    }
    return (size_t)(at - to);
}

Block pieces_next(Pieces *pieces)
{
    size_t count = 0;
    while (count < RETURNED_PAIRS && pieces->next_bin < pieces->bin_count) {
        Pair *piece = pieces->sorted + count;
        size_t pairs = gather(pieces, pieces->next_bin++, piece);
        radix_sort(piece, piece + pairs, pairs, 1);
        count += pairs;
    }
    return (Block){pieces->sorted, count};
}
