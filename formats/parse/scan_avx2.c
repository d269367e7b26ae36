/* The scans for AVX2. Both fields of a row are converted at once. */
#include "formats/parse/scan.h"

#ifdef __x86_64__

#include <immintrin.h>

#include "formats/stream/decimal.h"
#include "lib/graph/rules.h"

#define VECTOR static inline __attribute__((target("avx2,bmi,bmi2")))

enum { LANE_DIGITS = 16 };

VECTOR __m256i load(const char *at)
{
    return _mm256_loadu_si256((const __m256i *)at);
}

/* A bit for each of 32 bytes that is a digit. */
VECTOR uint64_t digit_bits(const char *at)
{
    __m256i values = _mm256_sub_epi8(load(at), _mm256_set1_epi8('0'));
    __m256i small = _mm256_min_epu8(values, _mm256_set1_epi8(9));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(values, small));
}

/* The last 16 digits, or fewer, before each of two ends. */
VECTOR Pair fold_digits(const char *const ends[2], const size_t lengths[2])
{
    static const signed char masks[LANE_DIGITS + DECIMAL_MAX_DIGITS] = {
        0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  15, 15,
        15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15};
    __m256i digits = _mm256_and_si256(_mm256_loadu2_m128i((const __m128i *)(ends[1] - LANE_DIGITS),
                                                          (const __m128i *)(ends[0] - LANE_DIGITS)),
                                      _mm256_loadu2_m128i((const __m128i *)(masks + lengths[1]),
                                                          (const __m128i *)(masks + lengths[0])));
    __m256i twos = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10));
    __m256i fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(1 << 16 | 100));
    __m256i eights =
        _mm256_madd_epi16(_mm256_packus_epi32(fours, fours), _mm256_set1_epi32(1 << 16 | 10000));
    __m256i whole = _mm256_add_epi64(_mm256_mul_epu32(eights, _mm256_set1_epi32(100000000)),
                                     _mm256_srli_epi64(eights, 32));
    return (Pair){(uint64_t)_mm256_extract_epi64(whole, 0),
                  (uint64_t)_mm256_extract_epi64(whole, 2)};
}

/* Adds the up to four digits before the last 16. False if the number is too large. */
VECTOR bool add_leading_digits(const char *end, size_t length, uint64_t *number)
{
    uint32_t digits;
    memcpy(&digits, end - DECIMAL_MAX_DIGITS, sizeof digits);
    size_t absent = min_u64(DECIMAL_MAX_DIGITS - length, sizeof digits);
    digits &= (uint32_t)(UINT64_C(0x0f0f0f0f) << 8 * absent);
    digits = (digits * 10 + (digits >> 8)) & 0x00ff00ff;
    uint64_t leading = (digits * 100 + (digits >> 16)) & 0xffff;
    return !__builtin_mul_overflow(leading, POWERS_OF_TEN[LANE_DIGITS], &leading) &&
           !__builtin_add_overflow(*number, leading, number);
}

static inline bool is_plain_number(const char *start, size_t length)
{
    return length - 1 < DECIMAL_MAX_DIGITS && (*start != '0' || length == 1);
}

VECTOR size_t scan_numbers(Text *run, ScanRule rule, Pair *edges, size_t capacity)
{
    const char *at = run->at;
    size_t count = 0;
    for (; at < run->end && count < capacity; count++) {
        uint64_t others = ~(digit_bits(at) | digit_bits(at + 32) << 32);
        size_t first = _tzcnt_u64(others);
        size_t second = _tzcnt_u64(_blsr_u64(others));
        const size_t lengths[] = {first, second - first - 1};
        const char *const ends[] = {at + first, at + second};
        if (!is_plain_number(at, lengths[0]) || *ends[0] != rule.separator ||
            !is_plain_number(ends[0] + 1, lengths[1]))
            break;
        Pair edge = fold_digits(ends, lengths);
        if ((lengths[0] | lengths[1]) >= LANE_DIGITS &&
            !(add_leading_digits(ends[0], lengths[0], &edge.key) &&
              add_leading_digits(ends[1], lengths[1], &edge.value)))
            break;
        const char *next = scan_to_next_row(ends[1], rule);
        if (!next)
            break;
        edges[count] = edge;
        at = next;
    }
    run->at = at;
    return count;
}

/* Packs 32 letters with the first in the lowest bits, and gives a bit for each that is no base. */
VECTOR uint64_t pack_backwards(const char *at, uint32_t *wrong)
{
    /* The low four bits of A, C, G and T differ, and look up each letter and its code. */
    const __m256i letters = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(-1, 'A', -1, 'C', 'T', -1, -1, 'G', -1, -1, -1, -1, -1, -1, -1, -1));
    const __m256i codes =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 0, 0, 1, 3, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0));
    const __m256i low_bytes = _mm256_set1_epi32(12 << 24 | 8 << 16 | 4 << 8);
    __m256i upper = _mm256_andnot_si256(_mm256_set1_epi8(0x20), load(at));
    *wrong = ~(uint32_t)_mm256_movemask_epi8(
        _mm256_cmpeq_epi8(_mm256_shuffle_epi8(letters, upper), upper));
    __m256i twos =
        _mm256_maddubs_epi16(_mm256_shuffle_epi8(codes, upper), _mm256_set1_epi16(4 << 8 | 1));
    __m256i fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(16 << 16 | 1));
    __m256i packed = _mm256_shuffle_epi8(fours, low_bytes);
    return (uint32_t)_mm256_extract_epi32(packed, 0) |
           (uint64_t)(uint32_t)_mm256_extract_epi32(packed, 4) << 32;
}

/* Packed backwards, a k-mer is the complement of its reverse complement. */
VECTOR uint64_t orient(uint64_t backwards, ScanRule rule)
{
    uint64_t forwards = kmer_reverse_word(backwards) >> (64 - 2 * rule.k);
    return rule.canonical ? min_u64(forwards, _bzhi_u64(~backwards, 2 * rule.k)) : forwards;
}

VECTOR size_t scan_kmers(Text *run, ScanRule rule, Pair *edges, size_t capacity)
{
    const char *at = run->at;
    size_t count = 0;
    for (; at < run->end && count < capacity; count++) {
        const char *second = at + rule.k + 1;
        uint32_t wrong[2];
        Pair edge = {pack_backwards(at, &wrong[0]), pack_backwards(second, &wrong[1])};
        if (_bzhi_u32(wrong[0] | wrong[1], rule.k) || second[-1] != rule.separator)
            break;
        const char *next = scan_to_next_row(second + rule.k, rule);
        if (!next)
            break;
        edges[count] = (Pair){orient(edge.key, rule), orient(edge.value, rule)};
        at = next;
    }
    run->at = at;
    return count;
}

const Scans *vector_scans(void)
{
    static const Scans scans = {"AVX2", scan_numbers, scan_kmers};
    bool supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                     __builtin_cpu_supports("bmi2");
    return supported ? &scans : NULL;
}

#else

const Scans *vector_scans(void)
{
    return NULL;
}

#endif
