/* A run is a stretch of a read, at two bits a base, with at least one k-mer.
 *
 * Call the k - 1 bases that two neighbouring k-mers share their junction. Once a read is cut, each
 * run has the consecutive junctions with one key, and every k-mer that touches one of them. So a
 * k-mer whose two junctions differ in their keys, a tie, ends one run and begins the next.
 *
 * Stored, a run is five bytes of header, a number and a place if it has them, and its bases, the
 * first in the lowest bits. Runs follow each other in pages and in send buffers. Zero bytes may
 * come between them, and no run lies within RUN_SLACK_BYTES of the end of the memory.
 */
#ifndef SKERRY_DEBRUIJN_RUN_H
#define SKERRY_DEBRUIJN_RUN_H

#include "lib/base/words.h"
#include "lib/graph/kmer.h"

enum {
    RUN_MAX_BASES = 511,
    RUN_KEY_BITS = 23,
    RUN_KEYS = 1 << RUN_KEY_BITS,
    RUN_HEADER_BYTES = 5,
    RUN_NUMBER_BYTES = 12,
    RUN_SLACK_BYTES = 32 /* runs are read and written by whole words */
};

enum {
    RUN_STARTS_TIED = 1 << 0, /* its first junction has another key */
    RUN_ENDS_TIED = 1 << 1,   /* its last has */
    RUN_CONTINUES = 1 << 2,   /* its first k-mer repeats the last of another run, which counts it */
    RUN_TRUSTED = 1 << 3,     /* its k-mers are vertices whatever their counts */
    RUN_MASKS = 1 << 4,       /* its k-mers are no vertices */
    RUN_NUMBERED = 1 << 5,
    RUN_IS_ALONE = 1 << 6, /* it is one k-mer, with no neighbour in its read */
    RUN_MARK_BITS = 7
};

typedef struct {
    const uint8_t *bases;
    unsigned skipped; /* bases before its first; none in a run that was read */
    unsigned length, marks;
    uint32_t key;
    uint32_t place;  /* of its first base in the read */
    uint64_t number; /* of the read */
} Run;

/* Takes a run, which stays valid only during the call. */
typedef skerry_status (*RunConsumer)(void *state, const Run *run);

/* The 32 bases from a position on, the first in the lowest bits. */
static inline uint64_t load_bases(const uint8_t *bases, size_t position)
{
    const uint8_t *at = bases + position / 4;
    unsigned shift = position % 4 * 2;
    return load_word(at) >> shift | load_word(at + 1) << (8 - shift);
}

static inline uint64_t run_base(const Run *run, size_t position)
{
    return (uint64_t)run->bases[position / 4] >> position % 4 * 2 & 3;
}

/* The reverse complement of the first bases of a run that was read. */
static inline Kmer run_first_twin(const Run *run, KmerShape shape)
{
    Kmer twin = {{0}};
    for (unsigned i = 0; i < shape.words; i++)
        twin.words[shape.words - 1 - i] = ~load_word(run->bases + i * sizeof(uint64_t));
    twin.words[0] &= UINT64_MAX >> (62 - shape.top_shift);
    return twin;
}

static inline size_t run_bytes(const Run *run)
{
    return RUN_HEADER_BYTES + (run->marks & RUN_NUMBERED ? (size_t)RUN_NUMBER_BYTES : 0) +
           (run->length + 3) / 4;
}

/* Returns the end. The header's lowest bit tells it from padding. Bits beyond the last base are
 * zero, so equal runs have equal bytes. */
static inline uint8_t *run_write(uint8_t *to, const Run *run)
{
    const Run from = *run;
    uint64_t header = ((uint64_t)from.key << 9 | from.length) << 8 | from.marks << 1 | 1;
    memcpy(to, &header, sizeof header);
    to += RUN_HEADER_BYTES;
    if (from.marks & RUN_NUMBERED) {
        memcpy(to, &from.number, sizeof from.number);
        memcpy(to + sizeof from.number, &from.place, sizeof from.place);
        to += RUN_NUMBER_BYTES;
    }
    unsigned done = 0;
    for (; done + KMER_WORD_BASES <= from.length; done += KMER_WORD_BASES)
        memcpy(to + done / 4, &(uint64_t){load_bases(from.bases, from.skipped + done)}, 8);
    uint64_t rest = (UINT64_C(1) << 2 * (from.length - done)) - 1;
    memcpy(to + done / 4, &(uint64_t){load_bases(from.bases, from.skipped + done) & rest}, 8);
    return to + (from.length + 3) / 4;
}

static inline Run run_at(const uint8_t *at)
{
    uint64_t header = load_word(at);
    Run run = {at + RUN_HEADER_BYTES, .length = header >> 8 & RUN_MAX_BASES,
               .marks = header >> 1 & ((1U << RUN_MARK_BITS) - 1),
               .key = header >> 17 & (RUN_KEYS - 1)};
    if (run.marks & RUN_NUMBERED) {
        run.number = load_word(run.bases);
        memcpy(&run.place, run.bases + sizeof run.number, sizeof run.place);
        run.bases += RUN_NUMBER_BYTES;
    }
    return run;
}

/* A walk over the runs in a page or a send buffer. */
typedef struct {
    const uint8_t *at, *end; /* the first is where the latest run starts */
    size_t bytes;            /* of that run */
} RunWalk;

static inline RunWalk run_walk(const Pair *pairs, size_t count)
{
    return (RunWalk){(const uint8_t *)pairs, (const uint8_t *)(pairs + count), 0};
}

static inline bool run_walk_next(RunWalk *walk, Run *run)
{
    for (walk->at += walk->bytes; walk->at < walk->end && *walk->at == 0;)
        walk->at++;
    if (walk->at >= walk->end)
        return false;
    *run = run_at(walk->at);
    walk->bytes = run_bytes(run);
    return true;
}

/* Pads the runs that lie from `start` to `end` to whole pairs, and returns how many those are. */
static inline size_t runs_pad(const Pair *start, uint8_t *end)
{
    memset(end, 0, sizeof(Pair));
    return divide_up((size_t)(end - (const uint8_t *)start), sizeof(Pair));
}

#endif
