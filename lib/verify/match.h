/* Compares sorted claims with a table on the same rank. A claim is a pair, which says that a key
 * has a value.
 *
 * The table is a spill stream of rows with rising keys. Unlike that of a join it stays as it is, so
 * it is sorted once for all the checks.
 *
 * Cost: one read of the table.
 */
#ifndef SKERRY_VERIFY_MATCH_H
#define SKERRY_VERIFY_MATCH_H

#include <string.h>

#include "lib/sort/batch.h"

/* The first place at which a check failed. A rank notes it and goes on; then all agree on one. */
typedef struct {
    uint64_t found;
    uint64_t key, given, held; /* the value that came with the key, and the one that it met */
} Mismatch;

static inline void mismatch_note(Mismatch *mismatch, uint64_t key, uint64_t given, uint64_t held)
{
    if (!mismatch->found)
        *mismatch = (Mismatch){true, key, given, held};
}

/* Collective. Gives all ranks the words of the lowest one that `has` some; zeros if none has. */
static inline skerry_status share_first(Comm *comm, bool has, uint64_t *words, size_t count)
{
    uint64_t sender = (uint64_t)(has ? comm->rank : comm->size);
    TRY(comm_reduce(comm, &sender, 1, MPI_MIN));
    if (sender != (uint64_t)comm->rank)
        memset(words, 0, count * sizeof *words);
    return comm_reduce(comm, words, count, MPI_BOR);
}

/* Collective. */
static inline skerry_status mismatch_agree(Mismatch *mismatch, Comm *comm)
{
    return share_first(comm, mismatch->found, (uint64_t *)mismatch,
                       sizeof *mismatch / sizeof(uint64_t));
}

typedef struct {
    Mismatch stray;     /* a claim whose key has no row */
    Mismatch wrong;     /* a claim whose value is not its row's */
    Mismatch unclaimed; /* a row */

    SpillWalk walk;
    Block rows; /* not yet passed */
    bool row_claimed;
    Batch *answers;
} Match;

/* Any `answers` get (the claim's value, its row's value). Call match_close whatever follows. */
Match match_make(SpillStream *table, Batch *answers);

/* A Consumer of claims in rising order, with the match as its state. */
skerry_status match_feed(void *match, const Pair *claims, size_t count);

/* Collective. Ends the claims, and gives all ranks the mismatches with the least keys. */
skerry_status match_finish(Match *match, Comm *comm);

/* Accepts a zeroed or already closed match. The mismatches stay. */
void match_close(Match *match);

#endif
