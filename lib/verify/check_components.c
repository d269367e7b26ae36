/* Every component has one label by now, so a label covers two only if there are more components
 * than labels. Then two of the contraction's survivors have the same label.
 *
 * Cost: that of contraction.h. A counter-example takes two sorts of a pair per component.
 */
#include <inttypes.h>

#include "lib/verify/checks.h"
#include "lib/verify/contraction.h"

static skerry_status claim_by_label(void *claims, const Pair *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(sampled_stream_add(claims, &(Pair){rows[i].value, rows[i].key}, 1));
    return SKERRY_OK;
}

typedef struct {
    Group latest;
    Mismatch shared;
} Search;

static skerry_status find_shared(void *state, const Pair *survivors, size_t count)
{
    Search *search = state;
    for (const Pair *at = survivors; at < survivors + count; at++) {
        if (group_has(search->latest, at->key))
            mismatch_note(&search->shared, at->key, search->latest.least, at->value);
        search->latest = group_of(at->key, at->value);
    }
    return SKERRY_OK;
}

/* The survivors are the claims. */
static skerry_status find_shared_label(Verifier *verifier, Mismatch *shared)
{
    Workspace *work = verifier->work;
    progress_begin(work->progress, "finding a counter-example", 4 * verifier->claims.spill.count);
    TRY(sort_claims(verifier, false));
    TRY(open_claims(verifier));
    verifier->batch.consume = claim_by_label;
    verifier->match = match_make(&verifier->rows, &verifier->batch);
    TRY(sorter_drain(&verifier->sorted, match_feed, &verifier->match));
    match_close(&verifier->match);
    sorter_free(&verifier->sorted);

    Search search = {0};
    TRY(sort_claims(verifier, false));
    TRY(sorter_drain(&verifier->sorted, find_shared, &search));
    *shared = search.shared;
    return mismatch_agree(shared, work->comm);
}

skerry_status check_components(Verifier *verifier)
{
    Workspace *work = verifier->work;
    Counts counts;
    TRY(open_claims(verifier));
    TRY(contraction_count(&verifier->edges, work, verifier->id_bits, &verifier->claims, &counts));
    if (counts.vertices != verifier->row_count)
        return error_set(work->budget->error, SKERRY_ERROR_CORRUPT,
                         "the graph lists %" PRIu64 " vertices, but its tables hold %" PRIu64,
                         verifier->row_count, counts.vertices);
    if (counts.components == verifier->components) {
        sampled_stream_free(&verifier->claims);
        return SKERRY_OK;
    }
    Mismatch shared;
    TRY(find_shared_label(verifier, &shared));
    return refute(
        verifier,
        (CounterExample){VIOLATION_SHARED_LABEL, 3, {shared.given, shared.held, shared.key}});
}
