#include "lib/verify/verifier.h"

#include <assert.h>

#include "lib/graph/rules.h"
#include "lib/sort/global_sample.h"
#include "lib/verify/spanning_forest.h"

skerry_status verifier_open(Verifier *verifier, Workspace *work, EdgeStore *edge_store,
                            Dictionary *dictionary, uint64_t vertices, uint64_t edges)
{
    *verifier = (Verifier){.work = work,
                           .dictionary = dictionary,
                           .vertices = vertices,
                           .rows = spill_make(work->store, 1),
                           .sizes = spill_make(work->store, 1)};
    TRY(sampled_stream_open(&verifier->edges, work, 1));
    TRY(spanning_forest_filter(edge_store, work, vertices, edges, &verifier->edges));
    TRY(claims_open(verifier));
    return dictionary ? translation_open(&verifier->translation, work) : SKERRY_OK;
}

skerry_status verifier_add_pairs(void *verifier, const Pair *pairs, size_t count)
{
    Verifier *to = verifier;
    for (size_t i = 0; i < count; i++) {
        if (i == 0 && to->claims.spill.count == 0)
            to->first_key = pairs[i].key;
        else if (pairs[i].key <= to->last_key)
            mismatch_note(&to->descent, pairs[i].key, 0, to->last_key);
        to->last_key = pairs[i].key;
    }
    return sampled_stream_add(&to->claims, pairs, count);
}

skerry_status verifier_add_keys(Verifier *verifier, Key vertex, Key label)
{
    return translation_add(&verifier->translation, vertex, label);
}

/* A table may also descend from one rank to the next. */
static skerry_status agree_on_descent(Verifier *verifier)
{
    Comm *comm = verifier->work->comm;
    Group last = verifier->claims.spill.count ? group_of(verifier->last_key, 0) : (Group){0};
    Boundary boundary;
    TRY(boundary_scan(comm, (Group){0}, last, &boundary));
    if (last.count > 0 && boundary.before.count > 0 && verifier->first_key <= boundary.before.key)
        verifier->descent = (Mismatch){true, verifier->first_key, 0, boundary.before.key};
    return mismatch_agree(&verifier->descent, comm);
}

static skerry_status translate_rows(Verifier *verifier)
{
    Translation *translation = &verifier->translation;
    if (!verifier->dictionary)
        return SKERRY_OK;
    TRY(translation_finish(translation, verifier->dictionary, verifier_add_pairs, verifier));
    if (translation->has_unknown_vertex)
        return verifier_refute(verifier,
                               (CounterExample){VIOLATION_EXTRA_ROW, 1, {UNKNOWN_KEY_ID}});
    if (translation->has_unknown_label)
        return verifier_refute(
            verifier, (CounterExample){VIOLATION_UNKNOWN_LABEL,
                                       2,
                                       {translation->vertex_of_unknown_label, UNKNOWN_KEY_ID}});
    return SKERRY_OK;
}

/* A quarter of the run buffer is left over, for the pages of a bucket that is being split. */
static skerry_status widen_sorts(Verifier *verifier)
{
    enum { MAX_BUCKETS = 4096 };
    Workspace *work = verifier->work;
    size_t bucket_bytes = work->store->page_bytes + sizeof(PageList);
    work->area_bytes += work->run_bytes / 2;
    work->max_buckets =
        min_u64(work->max_buckets + work->run_bytes / 4 / bucket_bytes, MAX_BUCKETS);
    work->run_bytes = 0;
    return SKERRY_OK;
}

static skerry_status choose_ranges(Verifier *verifier)
{
    Workspace *work = verifier->work;
    size_t ranks = (size_t)work->comm->size;
    TRY_ALLOC(work->budget, verifier->ranges, ranks + 1);
    return global_sample_key_starts(work, &verifier->claims.sample, verifier->ranges);
}

typedef struct {
    SpillStream *rows;
    uint64_t last_key;
    Mismatch repeat;
} RowWriter;

static skerry_status write_rows(void *state, const Pair *rows, size_t count)
{
    RowWriter *writer = state;
    for (size_t i = 0; i < count; i++) {
        if (rows[i].key == writer->last_key && writer->rows->count + i > 0)
            mismatch_note(&writer->repeat, rows[i].key, 0, 0);
        writer->last_key = rows[i].key;
    }
    return spill_write(writer->rows, rows, count);
}

static skerry_status sort_rows(Verifier *verifier)
{
    Workspace *work = verifier->work;
    RowWriter writer = {.rows = &verifier->rows};
    progress_begin(work->progress, "sorting the result", 2 * verifier->claims.spill.count);
    TRY(agree_on_descent(verifier));
    TRY(claims_sort(verifier, false));
    verifier->row_count = verifier->sorted.total;
    progress_expect(work->progress, verifier->sorted.count);
    TRY(sorter_drain(&verifier->sorted, write_rows, &writer));
    sorter_free(&verifier->sorted);
    TRY(comm_reduce(work->comm, &writer.last_key, 1, MPI_MAX));
    verifier->id_bits = bit_length(writer.last_key | 1);
    TRY(mismatch_agree(&writer.repeat, work->comm));
    if (writer.repeat.found)
        return verifier_refute(verifier,
                               (CounterExample){VIOLATION_REPEATED_ROW, 1, {writer.repeat.key}});
    return SKERRY_OK;
}

skerry_status verifier_check_rows(Verifier *verifier, bool must_rise)
{
    static skerry_status (*const steps[])(Verifier *) = {
        translate_rows, widen_sorts,   choose_ranges,    sort_rows,
        checks_edges,   checks_labels, checks_components};
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        TRY(steps[i](verifier));
        if (verifier->counter_example.kind != VIOLATION_NONE)
            return SKERRY_OK;
    }
    Mismatch descent = verifier->descent;
    if (must_rise && descent.found)
        return verifier_refute(
            verifier, (CounterExample){VIOLATION_UNSORTED_ROWS, 2, {descent.key, descent.held}});
    verifier->descent = (Mismatch){0};
    return claims_open(verifier);
}

static skerry_status match_added(Verifier *verifier, SpillStream *table)
{
    assert(verifier->counter_example.kind == VIOLATION_NONE);
    progress_begin(verifier->work->progress, "checking the tables",
                   verifier->claims.spill.count + table->count);
    TRY(agree_on_descent(verifier));
    TRY(claims_sort(verifier, false));
    TRY(claims_match(verifier, &verifier->sorted, table));
    return claims_open(verifier);
}

skerry_status verifier_check_sizes(Verifier *verifier)
{
    TRY(match_added(verifier, &verifier->sizes));
    const Match *match = &verifier->match;
    Mismatch wrong = match->wrong;
    Mismatch descent = verifier->descent;
    if (match->unclaimed.found)
        return verifier_refute(verifier,
                               (CounterExample){VIOLATION_MISSING_SIZE, 1, {match->unclaimed.key}});
    if (match->stray.found)
        return verifier_refute(verifier,
                               (CounterExample){VIOLATION_EXTRA_SIZE, 1, {match->stray.key}});
    if (wrong.found)
        return verifier_refute(
            verifier,
            (CounterExample){VIOLATION_WRONG_SIZE, 1, {wrong.key, wrong.given, wrong.held}});
    if (descent.found)
        return verifier_refute(
            verifier, (CounterExample){VIOLATION_UNSORTED_SIZES, 2, {descent.key, descent.held}});
    return SKERRY_OK;
}

skerry_status verifier_check_copy(Verifier *verifier)
{
    TRY(match_added(verifier, &verifier->rows));
    const Match *match = &verifier->match;
    const Mismatch found[] = {match->wrong, match->unclaimed, match->stray, verifier->descent};
    for (size_t i = 0; i < sizeof found / sizeof *found; i++)
        if (found[i].found)
            return verifier_refute(verifier,
                                   (CounterExample){VIOLATION_WRONG_COPY, 0, {found[i].key}});
    return SKERRY_OK;
}

static void copy_key(const Entry *entry, uint64_t *key, uint64_t *length)
{
    memcpy(key, entry->key, entry->length);
    *length = entry->length;
}

static skerry_status find_key(Verifier *verifier, EntryWalk *walk, uint64_t place, uint64_t *key,
                              uint64_t *length)
{
    Dictionary *dictionary = verifier->dictionary;
    const Entry *entry = NULL;
    progress_begin(verifier->work->progress, "naming", place + 1);
    TRY(entry_walk_open(walk, &dictionary->entries, dictionary->longest_key));
    for (uint64_t passed = 0; passed <= place; passed++) {
        TRY(entry_walk_next(walk, &entry));
        if ((passed + 1) % BATCH_CAPACITY == 0)
            TRY(progress_advance(verifier->work->progress, BATCH_CAPACITY));
    }
    copy_key(entry, key, length);
    return SKERRY_OK;
}

skerry_status verifier_look_up_key(Verifier *verifier, uint64_t id, uint64_t *key, uint64_t *length)
{
    Comm *comm = verifier->work->comm;
    const uint64_t *own = &verifier->dictionary->starts[comm->rank];
    *length = 0;
    if (id == UNKNOWN_KEY_ID) {
        copy_key(entry_at(verifier->translation.unknown_key), key, length);
    } else if (own[0] <= id && id < own[1]) {
        EntryWalk walk = {0};
        skerry_status status = find_key(verifier, &walk, id - own[0], key, length);
        entry_walk_close(&walk);
        TRY(status);
    }
    TRY(share_first(comm, *length > 0, key, NAME_MAX_BYTES / sizeof *key));
    return comm_reduce(comm, length, 1, MPI_MAX);
}

void verifier_free(Verifier *verifier)
{
    if (!verifier->work)
        return;
    match_close(&verifier->match);
    sorter_free(&verifier->sorted);
    sorter_free(&verifier->answers);
    spill_clear(&verifier->rows);
    spill_clear(&verifier->sizes);
    sampled_stream_free(&verifier->claims);
    sampled_stream_free(&verifier->edges);
    translation_free(&verifier->translation);
    budget_free(verifier->work->budget, verifier->ranges);
    *verifier = (Verifier){0};
}
