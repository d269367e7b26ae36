/* Each edge fetches the label of one end, and claims it for the other.
 *
 * That meets every vertex of the graph, so if none lacks a row, equal counts show that no row is
 * one too many.
 *
 * Cost: two sorts of a pair per edge. A counter-example takes one more.
 */
#include "lib/verify/checks.h"

static skerry_status push_edges(void *state)
{
    Verifier *verifier = state;
    return edge_store_scan(&verifier->edges.spill, verifier->work, sorter_push, &verifier->sorted);
}

static skerry_status push_labels(void *state)
{
    Verifier *verifier = state;
    verifier->batch = (Batch){sorter_push, .state = &verifier->answers};
    verifier->match = match_make(&verifier->rows, &verifier->batch);
    TRY(sorter_drain(&verifier->sorted, match_feed, &verifier->match));
    return batch_flush(&verifier->batch);
}

static skerry_status open_by_end(Verifier *verifier, Sorter *sorter, bool by_second)
{
    Sample forecast = {0};
    skerry_status status = sample_copy(&forecast, &verifier->edges.sample);
    for (size_t i = 0; status == SKERRY_OK && by_second && i < forecast.count; i++)
        forecast.pairs[i] = (Pair){forecast.pairs[i].value, 0};
    if (status == SKERRY_OK)
        status = sorter_open(sorter, verifier->work, by_range(verifier, true), &forecast);
    sample_free(&forecast);
    return status;
}

static skerry_status claim_ends(void *state, const Pair *edges, size_t count)
{
    Verifier *verifier = state;
    for (size_t i = 0; i < count; i++) {
        TRY(batch_add(&verifier->batch, edges[i].key, 0));
        TRY(batch_add(&verifier->batch, edges[i].value, 0));
    }
    return SKERRY_OK;
}

/* The vertex that met a wrong claim claims its own label for its neighbours. */
static skerry_status claim_neighbours(void *state, const Pair *edges, size_t count)
{
    Verifier *verifier = state;
    Mismatch end = verifier->match.wrong;
    for (size_t i = 0; i < count; i++)
        if (edges[i].value == end.key)
            TRY(batch_add(&verifier->batch, edges[i].key, end.held));
    return SKERRY_OK;
}

static skerry_status search_edges(Verifier *verifier, Consumer claim)
{
    SpillStream *edges = &verifier->edges.spill;
    progress_begin(verifier->work->progress, "finding a counter-example", edges->count);
    TRY(open_claims(verifier));
    TRY(edge_store_scan(edges, verifier->work, claim, verifier));
    progress_expect(verifier->work->progress, 2 * verifier->claims.spill.count);
    TRY(sort_claims(verifier, true));
    return match_sorted(verifier, &verifier->sorted, &verifier->rows);
}

static skerry_status refute_edge(Verifier *verifier)
{
    Mismatch ends[2] = {verifier->match.wrong};
    TRY(search_edges(verifier, claim_neighbours));
    ends[1] = verifier->match.wrong;
    Mismatch low = ends[ends[1].key < ends[0].key];
    Mismatch high = ends[ends[1].key > ends[0].key];
    return refute(
        verifier,
        (CounterExample){VIOLATION_CROSSING_EDGE, 4, {low.key, high.key, low.held, high.held}});
}

skerry_status check_edges(Verifier *verifier)
{
    Workspace *work = verifier->work;
    progress_begin(work->progress, "checking edges", 3 * verifier->edges.spill.count);
    TRY(open_by_end(verifier, &verifier->sorted, false));
    TRY(sorters_fill(&verifier->sorted, NULL, push_edges, verifier));
    TRY(open_by_end(verifier, &verifier->answers, true));
    TRY(sorters_fill(&verifier->answers, NULL, push_labels, verifier));
    sorter_free(&verifier->sorted);
    TRY(match_finish(&verifier->match, work->comm));
    if (!verifier->match.stray.found) {
        progress_expect(work->progress, verifier->answers.count);
        TRY(match_sorted(verifier, &verifier->answers, &verifier->rows));
    }

    if (verifier->match.stray.found)
        return refute(verifier,
                      (CounterExample){VIOLATION_MISSING_ROW, 1, {verifier->match.stray.key}});
    if (verifier->row_count > verifier->vertices) {
        TRY(search_edges(verifier, claim_ends));
        return refute(verifier,
                      (CounterExample){VIOLATION_EXTRA_ROW, 1, {verifier->match.unclaimed.key}});
    }
    return verifier->match.wrong.found ? refute_edge(verifier) : SKERRY_OK;
}
