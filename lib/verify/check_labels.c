/* A label is the smallest vertex that has it if no row's label is above its vertex, and every
 * label has itself as its label.
 *
 * Cost: a sort of up to a pair per vertex. Frequent labels are counted before it.
 */
#include "lib/base/hash.h"
#include "lib/verify/checks.h"

enum { RECENT_LABELS = 1024 }; /* stays in the first-level cache */

typedef struct {
    Verifier *verifier;
    Pair recent[RECENT_LABELS]; /* (a label, its rows that are not yet among the claims) */
    Mismatch greater;
    Pair size; /* of the label at hand, so far */
} Tally;

static skerry_status claim_size(Tally *tally, Pair size)
{
    return size.value > 0 ? batch_add(&tally->verifier->batch, size.key, size.value) : SKERRY_OK;
}

static skerry_status count_rows(void *state, const Pair *rows, size_t count)
{
    Tally *tally = state;
    for (const Pair *row = rows; row < rows + count; row++) {
        if (row->value > row->key)
            mismatch_note(&tally->greater, row->key, 0, row->value);
        Pair *size = &tally->recent[hash_reduce(row->value * HASH_A, RECENT_LABELS)];
        if (size->key != row->value) {
            TRY(claim_size(tally, *size));
            *size = (Pair){row->value, 0};
        }
        size->value++;
    }
    return SKERRY_OK;
}

static skerry_status end_label(Tally *tally)
{
    Verifier *verifier = tally->verifier;
    if (tally->size.value == 0)
        return SKERRY_OK;
    verifier->components++;
    verifier->largest = max_u64(verifier->largest, tally->size.value);
    TRY(match_feed(&verifier->match, &(Pair){tally->size.key, tally->size.key}, 1));
    return batch_add(&verifier->batch, tally->size.key, tally->size.value);
}

static skerry_status sum_sizes(void *state, const Pair *sizes, size_t count)
{
    Tally *tally = state;
    for (size_t i = 0; i < count; i++) {
        if (sizes[i].key != tally->size.key) {
            TRY(end_label(tally));
            tally->size = (Pair){sizes[i].key, 0};
        }
        tally->size.value += sizes[i].value;
    }
    return SKERRY_OK;
}

static skerry_status tally_labels(Tally *tally)
{
    Verifier *verifier = tally->verifier;
    Workspace *work = verifier->work;
    TRY(open_claims(verifier));
    TRY(edge_store_scan(&verifier->rows, work, count_rows, tally));
    for (size_t i = 0; i < RECENT_LABELS; i++)
        TRY(claim_size(tally, tally->recent[i]));
    TRY(sort_claims(verifier, false));

    progress_expect(work->progress, verifier->sorted.count);
    verifier->batch = (Batch){into_spill, .state = &verifier->sizes};
    verifier->match = match_make(&verifier->rows, NULL);
    TRY(sorter_drain(&verifier->sorted, sum_sizes, tally));
    sorter_free(&verifier->sorted);
    TRY(end_label(tally));
    TRY(batch_flush(&verifier->batch));
    TRY(match_finish(&verifier->match, work->comm));
    TRY(mismatch_agree(&tally->greater, work->comm));
    TRY(comm_reduce(work->comm, &verifier->components, 1, MPI_SUM));
    return comm_reduce(work->comm, &verifier->largest, 1, MPI_MAX);
}

/* The witness is `given` the label to look for. */
static skerry_status find_row(void *state, const Pair *rows, size_t count)
{
    Mismatch *row = state;
    for (size_t i = 0; i < count; i++)
        if (rows[i].value == row->given)
            mismatch_note(row, rows[i].key, row->given, 0);
    return SKERRY_OK;
}

static skerry_status refute_label(Verifier *verifier, ViolationKind kind, Mismatch label)
{
    Mismatch row = {.given = label.key};
    progress_begin(verifier->work->progress, "finding a counter-example", verifier->rows.count);
    TRY(edge_store_scan(&verifier->rows, verifier->work, find_row, &row));
    TRY(mismatch_agree(&row, verifier->work->comm));
    size_t vertex_count = kind == VIOLATION_FOREIGN_LABEL ? 3 : 2;
    return refute(verifier, (CounterExample){kind, vertex_count, {row.key, label.key, label.held}});
}

skerry_status check_labels(Verifier *verifier)
{
    Tally tally = {.verifier = verifier};
    progress_begin(verifier->work->progress, "checking labels", 3 * verifier->rows.count);
    TRY(tally_labels(&tally));
    if (verifier->match.stray.found)
        return refute_label(verifier, VIOLATION_UNKNOWN_LABEL, verifier->match.stray);
    if (verifier->match.wrong.found)
        return refute_label(verifier, VIOLATION_FOREIGN_LABEL, verifier->match.wrong);
    if (tally.greater.found)
        return refute(
            verifier,
            (CounterExample){VIOLATION_GREATER_LABEL, 2, {tally.greater.key, tally.greater.held}});
    return SKERRY_OK;
}
