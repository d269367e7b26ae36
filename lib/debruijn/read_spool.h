/* Holds a rank's reads, packed as runs, until all the input is there.
 *
 * Packing is all that a reader does, so it is soon through with a file that cannot be shared, and
 * then hands its blocks on to the other ranks. The buckets are laid out for the size that the input
 * really has, and take no memory while a decompressor wants it.
 *
 * Cost: a write and a read of about 0.3 bytes a base, and the same again for what is handed on.
 */
#ifndef SKERRY_DEBRUIJN_READ_SPOOL_H
#define SKERRY_DEBRUIJN_READ_SPOOL_H

#include "lib/debruijn/run_lists.h"

enum { SPOOL_SLACK_LETTERS = 32 };

typedef struct {
    /* The caller sets these for each read: RUN_TRUSTED, RUN_MASKS or RUN_NUMBERED. */
    unsigned marks;
    uint64_t number;

    Workspace *work;
    unsigned k;
    Buckets runs;
    /* The bases since the latest other letter, or the last of them: */
    uint64_t words[(RUN_MAX_BASES + 1) / KMER_WORD_BASES + RUN_SLACK_BYTES / sizeof(uint64_t)];
    unsigned length;
    bool continues;
    uint64_t letters; /* of the read so far */
} ReadSpool;

static inline ReadSpool read_spool_make(Workspace *work, unsigned k)
{
    return (ReadSpool){.work = work, .k = k, .runs = run_lists_make(work->store)};
}

/* Adds the next letters of a read, and may look at SPOOL_SLACK_LETTERS more. A, C, G, T and U are
 * bases in either case, blanks are skipped, and anything else breaks the read. */
skerry_status read_spool_add(ReadSpool *spool, const char *letters, size_t count);

skerry_status read_spool_end_read(ReadSpool *spool);

/* Adds a whole read that is one k-mer. If it is numbered, its mate must be such a read too. */
skerry_status read_spool_add_kmer(ReadSpool *spool, const Kmer *kmer);

/* Collective. Ends the adding, and evens out the ranks' shares. It has safe points. */
skerry_status read_spool_balance(ReadSpool *spool);

/* For a producer with this sender. Passes pages to a consumer until at most `left_pairs` are left,
 * with a safe point after each. */
skerry_status read_spool_drain(ReadSpool *spool, uint64_t left_pairs, RunSender *sender,
                               Consumer consume, void *state);

/* Between reads. */
static inline skerry_status read_spool_serialise(Serialiser *serialiser, ReadSpool *spool)
{
    return run_lists_serialise(serialiser, &spool->runs);
}

static inline void read_spool_free(ReadSpool *spool)
{
    buckets_free(&spool->runs);
}

#endif
