#include "lib/verify/match.h"

#include <assert.h>

Match match_make(SpillStream *table, Batch *answers)
{
    return (Match){.walk = spill_walk(table), .answers = answers};
}

static inline skerry_status refill(Match *match)
{
    return match->rows.count > 0 ? SKERRY_OK : spill_step(&match->walk, &match->rows);
}

static inline skerry_status pass_row(Match *match)
{
    const Pair *row = match->rows.records;
    if (!match->row_claimed)
        mismatch_note(&match->unclaimed, row->key, 0, row->value);
    match->row_claimed = false;
    match->rows = (Block){row + 1, match->rows.count - 1};
    return refill(match);
}

skerry_status match_feed(void *match, const Pair *claims, size_t count)
{
    Match *with = match;
    TRY(refill(with));
    for (const Pair *claim = claims; claim < claims + count; claim++) {
        assert(claim == claims || claim[-1].key <= claim->key);
        while (with->rows.count > 0 && with->rows.records->key < claim->key)
            TRY(pass_row(with));
        const Pair *row = with->rows.records;
        if (with->rows.count == 0 || row->key != claim->key) {
            mismatch_note(&with->stray, claim->key, claim->value, 0);
            continue;
        }
        with->row_claimed = true;
        if (with->answers)
            TRY(batch_add(with->answers, claim->value, row->value));
        else if (row->value != claim->value)
            mismatch_note(&with->wrong, claim->key, claim->value, row->value);
    }
    return SKERRY_OK;
}

skerry_status match_finish(Match *match, Comm *comm)
{
    TRY(refill(match));
    while (match->rows.count > 0 && !match->unclaimed.found)
        TRY(pass_row(match));
    match_close(match);
    TRY(mismatch_agree(&match->stray, comm));
    TRY(mismatch_agree(&match->wrong, comm));
    return mismatch_agree(&match->unclaimed, comm);
}

void match_close(Match *match)
{
    spill_walk_end(&match->walk);
}
