#include "lib/debruijn/cutter.h"

#include <assert.h>

#include "lib/base/hash.h"

enum { LANES = 16 }; /* of the widest vectors, and the bases in half a word */

static inline uint32_t min_u32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

SPECIALISED void hash_mmers(uint32_t *restrict hashes, const uint8_t *restrict bases, size_t count,
                            unsigned m)
{
    static const uint32_t shifts[LANES] = {0,  2,  4,  6,  8,  10, 12, 14,
                                           16, 18, 20, 22, 24, 26, 28, 30};
    const unsigned unused = 32 - 2 * m;
    for (size_t done = 0; done < count; done += LANES) {
        uint64_t word = load_word(bases + done / 4);
        uint64_t twins = ~kmer_reverse_word(word);
#pragma GCC unroll 1
        for (size_t i = 0; i < LANES; i++) {
            uint32_t mmer = (uint32_t)word >> shifts[i] | (uint32_t)(word >> 32 << 1)
                                                              << (31 - shifts[i]);
            uint32_t twin =
                (uint32_t)(twins >> 32) << shifts[i] | (uint32_t)twins >> 1 >> (31 - shifts[i]);
            uint32_t canonical = min_u32(mmer & UINT32_MAX >> unused, twin >> unused);
            hashes[done + i] = (canonical ^ (uint32_t)HASH_B) * (uint32_t)(HASH_A >> 32);
        }
    }
}

SPECIALISED void take_minima(uint32_t *restrict to, const uint32_t *restrict from, size_t count,
                             size_t distance)
{
    for (size_t i = 0; i < divide_up(count, LANES) * LANES; i++)
        to[i] = min_u32(from[i], from[i + distance]);
}

/* The least hash in each junction. Each round doubles the span that an element stands for. */
SPECIALISED const uint32_t *find_minimizers(Cutter *cutter, const Run *run)
{
    unsigned m = cutter_minimizer_bases(cutter->k);
    size_t count = run->length - m + 1;
    size_t latest = 0;
    hash_mmers(cutter->hashes[0], run->bases, count, m);
    for (size_t span = 1, window = cutter->k - m; span < window; latest ^= 1) {
        size_t distance = min_u64(span, window - span);
        count -= distance;
        take_minima(cutter->hashes[latest ^ 1], cutter->hashes[latest], count, distance);
        span += distance;
    }
    return cutter->hashes[latest];
}

SPECIALISED void mark_changes(uint8_t *restrict changes, const uint32_t *restrict hashes,
                              size_t count)
{
    for (size_t i = 0; i < divide_up(count, 64) * 64; i++)
        changes[i] = hashes[i] != hashes[i + 1];
}

/* Gathers up to 64 bytes, each 0 or 1, into bits. */
static inline uint64_t gather_bits(const uint8_t *bytes, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < 64; i += 8)
        bits |= load_word(bytes + i) * UINT64_C(0x0102040810204080) >> 56 << i;
    return count < 64 ? bits & ((UINT64_C(1) << count) - 1) : bits;
}

/* Two minimizers with one key make one part, since a tie must be in two groups. */
static inline size_t add_part(Cutter *cutter, size_t count, size_t junction, uint64_t hash)
{
    uint32_t key = (uint32_t)(hash_mix(hash) >> (64 - RUN_KEY_BITS));
    cutter->starts[count] = (uint16_t)junction;
    cutter->keys[count] = key;
    return count == 0 || key != cutter->keys[count - 1] ? count + 1 : count;
}

SPECIALISED void cut(Cutter *cutter, const Run *run)
{
    const uint32_t *minimizers = find_minimizers(cutter, run);
    size_t first = run->marks & RUN_CONTINUES ? 1 : 0;
    size_t steps = run->length - cutter->k + 1 - first;
    size_t count = add_part(cutter, 0, first, minimizers[first]);
    mark_changes(cutter->changes, minimizers + first, steps);
    for (size_t done = 0; done < steps; done += 64) {
        for (uint64_t bits = gather_bits(cutter->changes + done, steps - done); bits;
             bits &= bits - 1) {
            size_t junction = first + done + (size_t)__builtin_ctzll(bits) + 1;
            count = add_part(cutter, count, junction, minimizers[junction]);
        }
    }
    cutter->count = count;
}

#ifdef __x86_64__
#define FOR_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define FOR_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,bmi,bmi2")))

Vectors cutter_widest_vectors(void)
{
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2"))
        return VECTORS_PORTABLE;
    return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") ? VECTORS_AVX512
                                                                                    : VECTORS_AVX2;
}
#else
#define FOR_AVX2
#define FOR_AVX512

Vectors cutter_widest_vectors(void)
{
    return VECTORS_PORTABLE;
}
#endif

FOR_AVX2 static void cut_with_avx2(Cutter *cutter, const Run *run)
{
    cut(cutter, run);
}

FOR_AVX512 static void cut_with_avx512(Cutter *cutter, const Run *run)
{
    cut(cutter, run);
}

void cutter_cut(Cutter *cutter, const Run *run)
{
    assert(!(run->marks & (RUN_STARTS_TIED | RUN_ENDS_TIED)) && run->length >= cutter->k);
    if (cutter->k == 1) /* all junctions are empty */
        cutter->count = add_part(cutter, 0, 0, 0);
    else if (cutter->vectors == VECTORS_AVX512)
        cut_with_avx512(cutter, run);
    else if (cutter->vectors == VECTORS_AVX2)
        cut_with_avx2(cutter, run);
    else
        cut(cutter, run);
}

void cutter_cut_finely(Cutter *cutter, const Run *run, uint64_t salt)
{
    assert(cutter->k > 1);
    KmerShape shape = kmer_shape(cutter->k - 1);
    size_t first = run->marks & (RUN_STARTS_TIED | RUN_CONTINUES) ? 1 : 0;
    size_t end = run->length - cutter->k + (run->marks & RUN_ENDS_TIED ? 1 : 2);
    Kmer twin = run_first_twin(run, shape);
    Kmer junction = kmer_reverse_complement(&twin, shape);
    cutter->count = 0;
    for (size_t at = 0; at < end; at++) {
        const Kmer *lesser = kmer_compare(&twin, &junction, shape) < 0 ? &twin : &junction;
        uint64_t hash = hash_mix(salt);
        for (unsigned i = 0; i < shape.words; i++)
            hash = hash_mix(hash + lesser->words[i]);
        if (at >= first)
            cutter->count = add_part(cutter, cutter->count, at, hash);
        kmer_push_back(&junction, shape, run_base(run, at + shape.bases));
        kmer_push_front(&twin, shape, 3 - run_base(run, at + shape.bases));
    }
}
