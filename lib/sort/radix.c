#include "sort/radix.h"

#include <string.h>

enum {
    INSERTION_RECORDS = 24, /* as many as insertion sorts faster than counting */
    LEAF_BITS = 12,         /* a piece this long is finished by one more pass */
    LEAF_RECORDS = 1 << (LEAF_BITS - 1),
    PIECE_BITS = 10, /* pieces aim at 16 KiB, so that two fit the first-level cache */
    FAN_BITS = 10    /* more write streams than this miss the TLB */
};

/* The bits that one pass distributes by. */
typedef struct {
    size_t word; /* 0 for the key, 1 for the value */
    uint64_t least;
    unsigned shift;
    size_t bins; /* 1 if all records are equal */
} Digit;

static void sort_piece(Pair *records, Pair *spare, size_t count, size_t width, bool into_spare);

SPECIALISED uint64_t word_of(const Pair *record, size_t word)
{
    uint64_t bits;
    memcpy(&bits, (const char *)record + word * sizeof bits, sizeof bits);
    return bits;
}

SPECIALISED size_t bin_of(Digit digit, const Pair *record)
{
    return (word_of(record, digit.word) - digit.least) >> digit.shift;
}

SPECIALISED Digit choose_digit(const Pair *records, size_t count, size_t width, unsigned bits)
{
    for (size_t word = 0; word < 2; word++) {
        uint64_t least = UINT64_MAX;
        uint64_t greatest = 0;
        for (size_t i = 0; i < count; i++) {
            least = min_u64(least, word_of(&records[i * width], word));
            greatest = max_u64(greatest, word_of(&records[i * width], word));
        }
        unsigned shift = shift_to_fit(greatest - least, bits);
        if (least < greatest)
            return (Digit){word, least, shift, ((greatest - least) >> shift) + 1};
    }
    return (Digit){.bins = 1};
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

/* One pass of bubble sort without a branch. Two of them order every bin of up to three pairs,
 * which spares the insertion sort nearly all its mispredictions. */
static void bubble(Pair *pairs, size_t count)
{
    Wide carried = pair_order(pairs[0]);
    for (size_t i = 1; i < count; i++) {
        Wide next = pair_order(pairs[i]);
        Wide lesser = next < carried ? next : carried;
        carried = next < carried ? carried : next;
        pairs[i - 1] = (Pair){(uint64_t)(lesser >> 64), (uint64_t)lesser};
    }
    pairs[count - 1] = (Pair){(uint64_t)(carried >> 64), (uint64_t)carried};
}

SPECIALISED void sort_leaf(Pair *records, Pair *spare, size_t count, size_t width, bool into_spare,
                           Digit digit)
{
    uint16_t ends[1 << LEAF_BITS];
    memset(ends, 0, digit.bins * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[bin_of(digit, &records[i * width])]++;
    size_t fullest = 0;
    for (size_t bin = 0, start = 0; bin < digit.bins; bin++) {
        size_t size = ends[bin];
        fullest = max_u64(fullest, size);
        ends[bin] = (uint16_t)start;
        start += size;
    }
    for (size_t i = 0; i < count; i++) {
        size_t at = ends[bin_of(digit, &records[i * width])]++;
        memcpy(&spare[at * width], &records[i * width], width * sizeof(Pair));
    }

    if (fullest > INSERTION_RECORDS)
        for (size_t bin = 0, start = 0; bin < digit.bins; start = ends[bin++])
            if (ends[bin] - start > INSERTION_RECORDS)
                sort_piece(&spare[start * width], &records[start * width], ends[bin] - start, width,
                           false);
    if (width == 1) {
        bubble(spare, count);
        bubble(spare, count);
    }
    insertion_sort(spare, into_spare ? spare : records, count, width);
}

SPECIALISED void sort_branch(Pair *records, Pair *spare, size_t count, size_t width,
                             bool into_spare, Digit digit)
{
    size_t ends[1 << FAN_BITS];
    memset(ends, 0, digit.bins * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[bin_of(digit, &records[i * width])]++;
    for (size_t bin = 0, start = 0; bin < digit.bins; bin++) {
        size_t size = ends[bin];
        ends[bin] = start;
        start += size;
    }
    for (size_t i = 0; i < count; i++) {
        size_t at = ends[bin_of(digit, &records[i * width])]++;
        memcpy(&spare[at * width], &records[i * width], width * sizeof(Pair));
    }
    for (size_t bin = 0, start = 0; bin < digit.bins; start = ends[bin++])
        sort_piece(&spare[start * width], &records[start * width], ends[bin] - start, width,
                   !into_spare);
}

SPECIALISED void sort_piece_of_width(Pair *records, Pair *spare, size_t count, size_t width,
                                     bool into_spare)
{
    bool leaf = count < LEAF_RECORDS;
    Digit digit = {.bins = 1};
    if (count > INSERTION_RECORDS) {
        unsigned bits = leaf ? bit_length(count) + 1
                             : (unsigned)min_u64(bit_length(count) - PIECE_BITS + 1, FAN_BITS);
        digit = choose_digit(records, count, width, bits);
    }
    if (digit.bins == 1)
        insertion_sort(records, into_spare ? spare : records, count, width);
    else if (leaf)
        sort_leaf(records, spare, count, width, into_spare, digit);
    else
        sort_branch(records, spare, count, width, into_spare, digit);
}

/* Leaves the sorted records in `spare` or in `records`, so that passes can alternate. */
static void sort_piece(Pair *records, Pair *spare, size_t count, size_t width, bool into_spare)
{
    if (width == 1)
        sort_piece_of_width(records, spare, count, 1, into_spare);
    else
        sort_piece_of_width(records, spare, count, MAX_WIDTH, into_spare);
}

void radix_sort(Pair *records, Pair *spare, size_t count, size_t width)
{
    sort_piece(records, spare, count, width, false);
}

void radix_sort_tight(Pair *pairs, size_t count, Pair *spare, size_t spare_count)
{
    while (count > spare_count) {
        Digit digit = choose_digit(pairs, count, 1, 1);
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
