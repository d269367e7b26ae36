/* Cuts a run wherever the key of its junctions changes.
 *
 * A junction's key is a hash of its minimizer: of the m-mer in it, on either strand, that has the
 * least hash. Neighbours mostly share that, so a part has about (k - m + 1) / 2 junctions. In
 * alphabetical order, poly-A would take a large share.
 *
 * Keys are in checkpoints, so these functions are part of their format.
 *
 * Cost: about log2(k) + 10 vector operations a base.
 */
#ifndef SKERRY_DEBRUIJN_CUTTER_H
#define SKERRY_DEBRUIJN_CUTTER_H

#include "lib/debruijn/run.h"

/* Longer minimizers make more keys, and so smaller groups, but shorter runs. */
static inline unsigned cutter_minimizer_bases(unsigned k)
{
    return k > KMER_WORD_BASES ? 13 : (unsigned)min_u64((k + 1) / 2, 11);
}

typedef enum { VECTORS_PORTABLE, VECTORS_AVX2, VECTORS_AVX512 } Vectors;

/* The widest that this processor has. It has all the narrower ones too. */
Vectors cutter_widest_vectors(void);

enum { CUTTER_ROOM = RUN_MAX_BASES + 1 + 128 }; /* loops run on to the end of a vector */

/* Set the first three fields. */
typedef struct {
    unsigned k;
    Vectors vectors;
    bool numbers_once; /* only the first part of a run keeps its number */

    size_t count;                 /* of the parts of the latest run */
    uint16_t starts[CUTTER_ROOM]; /* the first junction of each part */
    uint32_t keys[CUTTER_ROOM];   /* of each part */
    uint32_t hashes[2][CUTTER_ROOM];
    uint8_t changes[CUTTER_ROOM];
} Cutter;

/* For a run from the spool, which has no tie yet. */
void cutter_cut(Cutter *cutter, const Run *run);

/* For the runs of a key that has too many k-mers. The new key is a hash of the whole junction and
 * the salt, which parts any junctions in the end, but makes nearly every k-mer a tie. */
void cutter_cut_finely(Cutter *cutter, const Run *run, uint64_t salt);

static inline Run cutter_part(const Cutter *cutter, const Run *run, size_t index)
{
    unsigned marks = run->marks;
    unsigned start = 0;
    unsigned end = run->length;
    if (index > 0) {
        unsigned lost = RUN_CONTINUES | (cutter->numbers_once ? RUN_NUMBERED : 0);
        marks = (marks & ~lost) | RUN_STARTS_TIED;
        start = cutter->starts[index] - 1U;
    }
    if (index + 1 < cutter->count) {
        marks |= RUN_ENDS_TIED;
        end = cutter->starts[index + 1] + cutter->k - 1;
    }
    return (Run){run->bases,         start,      end - start, marks, cutter->keys[index],
                 run->place + start, run->number};
}

#endif
