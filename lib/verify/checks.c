#include "lib/verify/checks.h"

#include <inttypes.h>

#include "lib/base/hash.h"
#include "lib/verify/contraction.h"

static SortOptions by_range(const Verifier *verifier, bool drop_repeats)
{
    return (SortOptions){.width = 1, .drop_repeats = drop_repeats, .key_starts = verifier->ranges};
}

skerry_status claims_open(Verifier *verifier)
{
    verifier->batch = (Batch){into_sampled_stream, .state = &verifier->claims};
    return sampled_stream_open(&verifier->claims, verifier->work, 1);
}

skerry_status claims_sort(Verifier *verifier, bool drop_repeats)
{
    TRY(batch_flush(&verifier->batch));
    return sampled_stream_sort(&verifier->claims, verifier->work, by_range(verifier, drop_repeats),
                               &verifier->sorted);
}

skerry_status claims_match(Verifier *verifier, Sorter *sorter, SpillStream *table)
{
    verifier->match = match_make(table, NULL);
    TRY(sorter_drain(sorter, match_feed, &verifier->match));
    sorter_free(sorter);
    return match_finish(&verifier->match, verifier->work->comm);
}

/* Checks that the rows are those of the graph's vertices, and that no edge joins two labels.
 *
 * Each edge fetches the label of one end, and claims it for the other.
 *
 * That meets every vertex of the graph, so if none lacks a row, equal counts show that no row is
 * one too many.
 *
 * Cost: two sorts of a pair per edge. A counter-example takes one more.
 */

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
    Sample key_estimate = {0};
    skerry_status status = sample_copy(&key_estimate, &verifier->edges.sample);
    for (size_t i = 0; status == SKERRY_OK && by_second && i < key_estimate.count; i++)
        key_estimate.pairs[i] = (Pair){key_estimate.pairs[i].value, 0};
    if (status == SKERRY_OK)
        status = sorter_open(sorter, verifier->work, by_range(verifier, true), &key_estimate);
    sample_free(&key_estimate);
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
    TRY(claims_open(verifier));
    TRY(edge_store_scan(edges, verifier->work, claim, verifier));
    progress_expect(verifier->work->progress, 2 * verifier->claims.spill.count);
    TRY(claims_sort(verifier, true));
    return claims_match(verifier, &verifier->sorted, &verifier->rows);
}

static skerry_status refute_edge(Verifier *verifier)
{
    Mismatch ends[2] = {verifier->match.wrong};
    TRY(search_edges(verifier, claim_neighbours));
    ends[1] = verifier->match.wrong;
    Mismatch low = ends[ends[1].key < ends[0].key];
    Mismatch high = ends[ends[1].key > ends[0].key];
    return verifier_refute(
        verifier,
        (CounterExample){VIOLATION_CROSSING_EDGE, 4, {low.key, high.key, low.held, high.held}});
}

skerry_status checks_edges(Verifier *verifier)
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
        TRY(claims_match(verifier, &verifier->answers, &verifier->rows));
    }

    if (verifier->match.stray.found)
        return verifier_refute(
            verifier, (CounterExample){VIOLATION_MISSING_ROW, 1, {verifier->match.stray.key}});
    if (verifier->row_count > verifier->vertices) {
        TRY(search_edges(verifier, claim_ends));
        return verifier_refute(
            verifier, (CounterExample){VIOLATION_EXTRA_ROW, 1, {verifier->match.unclaimed.key}});
    }
    return verifier->match.wrong.found ? refute_edge(verifier) : SKERRY_OK;
}

/* Checks that each label is the smallest vertex that has it, and fills the table of sizes.
 *
 * A label is the smallest vertex that has it if no row's label is above its vertex, and every
 * label has itself as its label.
 *
 * Cost: a sort of up to a pair per vertex. Frequent labels are counted before it.
 */

enum { RECENT_LABELS = 1024 }; /* stays in the first-level cache */

typedef struct {
    Verifier *verifier;
    Pair recent[RECENT_LABELS]; /* (a label, its rows that are not yet among the claims) */
    Mismatch greater;
    Pair size; /* of the label at hand, so far */
} LabelCounter;

static skerry_status claim_size(LabelCounter *counter, Pair size)
{
    return size.value > 0 ? batch_add(&counter->verifier->batch, size.key, size.value) : SKERRY_OK;
}

static skerry_status count_rows(void *state, const Pair *rows, size_t count)
{
    LabelCounter *counter = state;
    for (const Pair *row = rows; row < rows + count; row++) {
        if (row->value > row->key)
            mismatch_note(&counter->greater, row->key, 0, row->value);
        Pair *size = &counter->recent[hash_reduce(row->value * HASH_A, RECENT_LABELS)];
        if (size->key != row->value) {
            TRY(claim_size(counter, *size));
            *size = (Pair){row->value, 0};
        }
        size->value++;
    }
    return SKERRY_OK;
}

static skerry_status end_label(LabelCounter *counter)
{
    Verifier *verifier = counter->verifier;
    if (counter->size.value == 0)
        return SKERRY_OK;
    verifier->components++;
    verifier->largest = max_u64(verifier->largest, counter->size.value);
    TRY(match_feed(&verifier->match, &(Pair){counter->size.key, counter->size.key}, 1));
    return batch_add(&verifier->batch, counter->size.key, counter->size.value);
}

static skerry_status sum_sizes(void *state, const Pair *sizes, size_t count)
{
    LabelCounter *counter = state;
    for (size_t i = 0; i < count; i++) {
        if (sizes[i].key != counter->size.key) {
            TRY(end_label(counter));
            counter->size = (Pair){sizes[i].key, 0};
        }
        counter->size.value += sizes[i].value;
    }
    return SKERRY_OK;
}

static skerry_status count_labels(LabelCounter *counter)
{
    Verifier *verifier = counter->verifier;
    Workspace *work = verifier->work;
    TRY(claims_open(verifier));
    TRY(edge_store_scan(&verifier->rows, work, count_rows, counter));
    for (size_t i = 0; i < RECENT_LABELS; i++)
        TRY(claim_size(counter, counter->recent[i]));
    TRY(claims_sort(verifier, false));

    progress_expect(work->progress, verifier->sorted.count);
    verifier->batch = (Batch){into_spill, .state = &verifier->sizes};
    verifier->match = match_make(&verifier->rows, NULL);
    TRY(sorter_drain(&verifier->sorted, sum_sizes, counter));
    sorter_free(&verifier->sorted);
    TRY(end_label(counter));
    TRY(batch_flush(&verifier->batch));
    TRY(match_finish(&verifier->match, work->comm));
    TRY(mismatch_agree(&counter->greater, work->comm));
    TRY(comm_reduce(work->comm, &verifier->components, 1, MPI_SUM));
    return comm_reduce(work->comm, &verifier->largest, 1, MPI_MAX);
}

/* The state is a mismatch whose `given` is the label to look for. */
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
    return verifier_refute(verifier,
                           (CounterExample){kind, vertex_count, {row.key, label.key, label.held}});
}

skerry_status checks_labels(Verifier *verifier)
{
    LabelCounter counter = {.verifier = verifier};
    progress_begin(verifier->work->progress, "checking labels", 3 * verifier->rows.count);
    TRY(count_labels(&counter));
    if (verifier->match.stray.found)
        return refute_label(verifier, VIOLATION_UNKNOWN_LABEL, verifier->match.stray);
    if (verifier->match.wrong.found)
        return refute_label(verifier, VIOLATION_FOREIGN_LABEL, verifier->match.wrong);
    if (counter.greater.found)
        return verifier_refute(
            verifier, (CounterExample){
                          VIOLATION_GREATER_LABEL, 2, {counter.greater.key, counter.greater.held}});
    return SKERRY_OK;
}

/* Checks that there are as many components as labels, and frees the edges.
 *
 * Every component has one label by now, so a label covers two only if there are more components
 * than labels. Then two of the contraction's representatives have the same label.
 *
 * Cost: that of contraction.h. A counter-example takes two sorts of a pair per component.
 */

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

static skerry_status note_shared_label(void *state, const Pair *representatives, size_t count)
{
    Search *search = state;
    for (const Pair *at = representatives; at < representatives + count; at++) {
        if (group_has(search->latest, at->key))
            mismatch_note(&search->shared, at->key, search->latest.least, at->value);
        search->latest = group_of(at->key, at->value);
    }
    return SKERRY_OK;
}

/* The claims hold the representatives. */
static skerry_status find_shared_label(Verifier *verifier, Mismatch *shared)
{
    Workspace *work = verifier->work;
    progress_begin(work->progress, "finding a counter-example", 4 * verifier->claims.spill.count);
    TRY(claims_sort(verifier, false));
    TRY(claims_open(verifier));
    verifier->batch.consume = claim_by_label;
    verifier->match = match_make(&verifier->rows, &verifier->batch);
    TRY(sorter_drain(&verifier->sorted, match_feed, &verifier->match));
    match_close(&verifier->match);
    sorter_free(&verifier->sorted);

    Search search = {0};
    TRY(claims_sort(verifier, false));
    TRY(sorter_drain(&verifier->sorted, note_shared_label, &search));
    *shared = search.shared;
    return mismatch_agree(shared, work->comm);
}

skerry_status checks_components(Verifier *verifier)
{
    Workspace *work = verifier->work;
    Counts counts;
    TRY(claims_open(verifier));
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
    return verifier_refute(
        verifier,
        (CounterExample){VIOLATION_SHARED_LABEL, 3, {shared.given, shared.held, shared.key}});
}
