/* Holds sorted claims, each that a key has a value, against a table on the same rank.
 *
 * The table is a spool of rows with rising keys. Unlike that of a join it stays as it is, so it is
 * sorted once for all the checks.
 *
 * Cost: one read of the table.
 */
#ifndef SKERRY_VERIFY_MATCH_H
#define SKERRY_VERIFY_MATCH_H

#include "lib/sort/batch.h"
#include "lib/verify/mismatch.h"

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

/* Collective. Ends the claims, and gives all ranks the witnesses with the least keys. */
skerry_status match_finish(Match *match, Comm *comm);

/* Accepts a zeroed or already closed match. The witnesses stay. */
void match_close(Match *match);

#endif
