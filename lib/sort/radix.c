#include "lib/sort/radix.h"

#include <assert.h>
#include <string.h>

enum {
    INSERTION_RECORDS = 24, /* as many as insertion sorts faster than counting */
    LEAF_BITS = 12,
    LEAF_RECORDS = 1 << (LEAF_BITS - 1), /* a shorter piece is finished by one more pass */
    PIECE_BITS = 10, /* pieces aim at 16 KiB, so that two fit the first-level cache */
    FAN_BITS = 10,   /* more write streams than this miss the TLB */
    PREFETCH_PAIRS = 4,
    SMALL_BIN = 4 /* the most records that settle() puts in order */
};

/* Where the records of a piece differ: in one word, by at most `range`. Zero if that is unknown. */
typedef struct {
    size_t word; /* 0 for the key, 1 for the value */
    uint64_t least, range;
} Span;

/* The leading bits of a span. */
typedef struct {
    Span span;
    unsigned shift;
    size_t bins;
} Digit;

/* Two arrays of one length. The result goes into either, so that passes can alternate. */
typedef struct {
    Pair *records, *spare;
    size_t count;
    bool into_spare;
} Piece;

static void sort_piece(Piece piece, size_t width, Span span);

SPECIALISED uint64_t word_of(const Pair *record, size_t word)
{
    uint64_t bits;
    memcpy(&bits, (const char *)record + word * sizeof bits, sizeof bits);
    return bits;
}

SPECIALISED size_t bin_of(Digit digit, const Pair *record)
{
    return (word_of(record, digit.span.word) - digit.span.least) >> digit.shift;
}

/* The range is zero if all records are equal. */
SPECIALISED Span measure(const Pair *records, size_t count, size_t width)
{
    Span span = {0};
    for (size_t word = 0; word < 2 && span.range == 0; word++) {
        uint64_t least = UINT64_MAX;
        uint64_t greatest = 0;
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) {
            least = min_u64(least, word_of(&records[i * width], word));
            greatest = max_u64(greatest, word_of(&records[i * width], word));
        }
        span = (Span){word, least, greatest - least};
    }
    return span;
}

static Digit leading_digit(Span span, unsigned bits)
{
    unsigned shift = shift_to_fit(span.range, bits);
    return (Digit){span, shift, (span.range >> shift) + 1};
}

/* `from` and `to` may be the same. */
SPECIALISED void insertion_sort(const Pair *from, Pair *to, size_t count, size_t width)
{
    for (size_t i = 0; i < count; i++) {
        Pair record[MAX_WIDTH];
        memcpy(record, &from[i * width], width * sizeof(Pair));
        size_t at = i;
        for (; at > 0 && pair_less(record[0], to[(at - 1) * width]); at--)
            memcpy(&to[at * width], &to[(at - 1) * width], width * sizeof(Pair));
        memcpy(&to[at * width], record, width * sizeof(Pair));
    }
}

/* Sorts records that are out of order only with those at most three away. A record's place is its
 * index, less the greater ones just before it, plus the lesser ones just after: no branch. */
SPECIALISED void settle(const Pair *from, Pair *to, size_t count, size_t width)
{
    size_t overtaken[SMALL_BIN - 1] = {0}; /* by earlier records, for this one and the next two */
    size_t i = 0;
#pragma GCC unroll 3
    for (; i + SMALL_BIN <= count; i++) {
        const Pair *record = &from[i * width];
        size_t first = pair_less(record[width], *record);
        size_t second = pair_less(record[2 * width], *record);
        size_t third = pair_less(record[3 * width], *record);
        size_t place = i - overtaken[0] + first + second + third;
        memcpy(&to[place * width], record, width * sizeof(Pair));
        overtaken[0] = overtaken[1] + first;
        overtaken[1] = overtaken[2] + second;
        overtaken[2] = third;
    }
    for (size_t left = 0; left < SMALL_BIN - 1; left++) {
        const Pair *record = &from[(i + left) * width];
        size_t place = i + left - overtaken[left];
        for (size_t later = left + 1; later < SMALL_BIN - 1; later++) {
            size_t passes = pair_less(from[(i + later) * width], *record);
            place += passes;
            overtaken[later] += passes;
        }
        memcpy(&to[place * width], record, width * sizeof(Pair));
    }
}

/* Turns counts into starts, four at a time, and lists the fours in which a bin is not small. */
static size_t accumulate(uint16_t *counts, size_t bins, uint16_t *crowded)
{
    const uint64_t each = UINT64_C(0x0001000100010001);
    size_t crowded_count = 0;
    uint64_t total = 0;
    for (size_t bin = 0; bin < bins; bin += 4) {
        uint64_t four;
        memcpy(&four, &counts[bin], sizeof four);
        if (__builtin_expect(((four + each * (0x7fff - SMALL_BIN)) & each * 0x8000) != 0, 0))
            crowded[crowded_count++] = (uint16_t)bin;
        uint64_t starts = ((four << 16) + total) * each;
        total += four * each >> 48;
        memcpy(&counts[bin], &starts, sizeof starts);
    }
    return crowded_count;
}

SPECIALISED void sort_leaf(Piece piece, size_t width, Span span)
{
    Digit digit = leading_digit(span, bit_length(piece.count) + 1);
    uint16_t ends[1 << LEAF_BITS];
    uint16_t crowded[LEAF_RECORDS / SMALL_BIN];
    memset(ends, 0, divide_up(digit.bins, 4) * 4 * sizeof *ends);
#pragma GCC unroll 4
    for (size_t i = 0; i < piece.count; i++)
        ends[bin_of(digit, &piece.records[i * width])]++;
    size_t crowded_count = accumulate(ends, digit.bins, crowded);
#pragma GCC unroll 4
    for (size_t i = 0; i < piece.count; i++) {
        size_t at = ends[bin_of(digit, &piece.records[i * width])]++;
        memcpy(&piece.spare[at * width], &piece.records[i * width], width * sizeof(Pair));
    }

    for (size_t i = 0; i < crowded_count; i++) {
        for (size_t bin = crowded[i]; bin < crowded[i] + 4U; bin++) {
            size_t start = bin ? ends[bin - 1] : 0;
            Piece part = {&piece.spare[start * width], &piece.records[start * width],
                          ends[bin] - start, false};
            if (part.count > SMALL_BIN)
                sort_piece(part, width, (Span){0});
        }
    }
    settle(piece.spare, piece.records, piece.count, width);
    if (piece.into_spare)
        memcpy(piece.spare, piece.records, piece.count * width * sizeof(Pair));
}

SPECIALISED void sort_branch(Piece piece, size_t width, Span span)
{
    unsigned bits = (unsigned)min_u64(bit_length(piece.count) - PIECE_BITS + 1, FAN_BITS);
    Digit digit = leading_digit(span, bits);
    size_t ends[1 << FAN_BITS];
    memset(ends, 0, digit.bins * sizeof *ends);
#pragma GCC unroll 4
    for (size_t i = 0; i < piece.count; i++)
        ends[bin_of(digit, &piece.records[i * width])]++;
    for (size_t bin = 0, start = 0; bin < digit.bins; bin++) {
        size_t size = ends[bin];
        ends[bin] = start;
        start += size;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < piece.count; i++) {
        Pair *to = &piece.spare[ends[bin_of(digit, &piece.records[i * width])]++ * width];
        __builtin_prefetch(to + PREFETCH_PAIRS, 1);
        memcpy(to, &piece.records[i * width], width * sizeof(Pair));
    }

    /* A leaf is taken to fill its bin's span, which saves measuring it. */
    for (size_t bin = 0, start = 0; bin < digit.bins; start = ends[bin++]) {
        Piece part = {&piece.spare[start * width], &piece.records[start * width], ends[bin] - start,
                      !piece.into_spare};
        Span known = {span.word, span.least + ((uint64_t)bin << digit.shift),
                      (UINT64_C(1) << digit.shift) - 1};
        sort_piece(part, width, part.count < LEAF_RECORDS ? known : (Span){0});
    }
}

SPECIALISED void sort_piece_of_width(Piece piece, size_t width, Span span)
{
    if (piece.count > INSERTION_RECORDS && span.range == 0)
        span = measure(piece.records, piece.count, width);
    if (piece.count <= INSERTION_RECORDS || span.range == 0)
        insertion_sort(piece.records, piece.into_spare ? piece.spare : piece.records, piece.count,
                       width);
    else if (piece.count < LEAF_RECORDS)
        sort_leaf(piece, width, span);
    else
        sort_branch(piece, width, span);
}

static void sort_piece(Piece piece, size_t width, Span span)
{
    if (width == 1)
        sort_piece_of_width(piece, 1, span);
    else
        sort_piece_of_width(piece, MAX_WIDTH, span);
}

void radix_sort(Pair *records, Pair *spare, size_t count, size_t width)
{
    assert(width == 1 || width == MAX_WIDTH);
    sort_piece((Piece){records, spare, count, false}, width, (Span){0});
}

void radix_sort_tight(Pair *pairs, size_t count, Pair *spare, size_t spare_count)
{
    while (count > spare_count) {
        Digit digit = leading_digit(measure(pairs, count, 1), 1);
        if (digit.bins == 1)
            return;
        size_t low = 0;
        for (size_t i = 0; i < count; i++) {
            Pair pair = pairs[i];
            pairs[i] = pairs[low];
            pairs[low] = pair;
            low += bin_of(digit, &pair) == 0;
        }
        radix_sort_tight(pairs, low, spare, spare_count);
        pairs += low;
        count -= low;
    }
    radix_sort(pairs, spare, count, 1);
}
