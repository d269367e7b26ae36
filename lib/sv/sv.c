#include "lib/sv/sv.h"

#include <assert.h>

#include "lib/contract/merge.h"
#include "lib/observe/observer.h"
#include "lib/sv/sv_state.h"

enum {
    BATCH_PAIRS = 512,

    /* One rank finishes in memory while the others wait. That beats further passes on all ranks
     * only while few tuples are left: these many, over the number of ranks. */
    FINISH_TUPLES = 8 << 20,
    MIN_FINISH_TUPLES = 1 << 18,
    /* For the forecast of the time left: a sparse graph's passes shrink to two thirds. */
    PASSES_WORTH_LEFT = 3
};

static const SortOptions TUPLES = {.width = 1, .drop_repeats = true};

/* Turns ingested edges, or members, into the tuples of the first pass. */
typedef struct {
    Sv *sv;
    Ingest *ingest;
    bool both_ends; /* a member's root comes as a member too */
} Start;

/* Both ends of an edge start in the partition of the smaller. Returns how many tuples it made. */
static size_t make_tuples(const Start *start, Block pairs, Pair *tuples)
{
    const Permutation hashing = sv_hashing(start->sv, 0);
    const size_t each = 1 + start->both_ends;
    for (size_t i = 0; i < pairs.count; i++) {
        Pair pair = pairs.records[i];
        uint64_t partition = permutation_apply(hashing, min_u64(pair.key, pair.value));
        tuples[each * i] = (Pair){pair.key, partition};
        tuples[each * i + 1] = (Pair){pair.value, partition};
    }
    return each * pairs.count;
}

static skerry_status push_tuples(void *state, const Pair *pairs, size_t count)
{
    const Start *start = state;
    Pair tuples[2 * BATCH_PAIRS];
    for (Block rest = {pairs, count}; rest.count > 0;)
        TRY(sorter_push(&start->sv->current, tuples,
                        make_tuples(start, block_take(&rest, BATCH_PAIRS), tuples)));
    return SKERRY_OK;
}

static skerry_status push_ingest(void *state)
{
    Start *start = state;
    start->both_ends = true;
    TRY(sampled_stream_drain(&start->ingest->edges, start->sv->work, push_tuples, start));
    start->both_ends = false;
    return sampled_stream_drain(&start->ingest->members, start->sv->work, push_tuples, start);
}

static void estimate_keys(Start start, Sample *sample, Sample *estimate)
{
    for (size_t i = 0; i < sample->count; i++) {
        Pair tuples[2];
        size_t count = make_tuples(&start, (Block){&sample->pairs[i], 1}, tuples);
        for (size_t end = 0; end < count; end++)
            sample_offer_copies(estimate, tuples[end], sample->stride);
    }
    sample_free(sample);
}

static skerry_status open_tuples(Sv *sv, Ingest *ingest)
{
    Workspace *work = sv->work;
    uint64_t id_bits = ingest->id_bits;
    TRY(comm_reduce(work->comm, &id_bits, 1, MPI_BOR));
    sv->hash_bits = (unsigned)max_u64(bit_length(id_bits), SV_MIN_HASH_BITS);
    Sample estimate;
    TRY(sample_open(&estimate, work->budget, work->sample_pairs));
    estimate_keys((Start){sv, ingest, true}, &ingest->edges.sample, &estimate);
    estimate_keys((Start){sv, ingest, false}, &ingest->members.sample, &estimate);
    return sorter_open(&sv->current, work, TUPLES, &estimate);
}

/* One pass's scan over the sorted tuples. */
typedef struct {
    SortCursor tuples;
    uint64_t started;
    Pair previous;    /* the tuple before */
    uint64_t minimum; /* of its group, rehashed */
    uint64_t alone;   /* that group has shown no other value so far */
} ScanCursor;

typedef struct {
    Sv *sv;
    Permutation hashing;
    ScanCursor *cursor;
} Pass;

static void start_scan(const Pass *pass, Pair first)
{
    ScanCursor *cursor = pass->cursor;
    Group before = cursor->tuples.boundary.before;
    cursor->started = true;
    cursor->previous = (Pair){~first.key, 0};
    if (group_has(before, first.key)) {
        /* The group began, and was logged, on a lower rank. That rank cannot know whether it is
         * alone; should both ranks find it is not, the repeated tuple does no harm. */
        cursor->previous = (Pair){before.key, before.least};
        cursor->minimum = permutation_apply(pass->hashing, before.least);
        cursor->alone = true;
    }
}

/* A group's first tuple holds its minimum m. Each further value b yields the tuple (b, m), and the
 * first of those yields (m, m) as well. Whether a tuple opens a group is a coin toss, so every
 * candidate is stored, and the counts advance without a branch. */
static skerry_status scan_batch(Pass *pass, const Pair *tuples, size_t count)
{
    Pair logged[BATCH_PAIRS];
    Pair live[2 * BATCH_PAIRS];
    size_t logged_count = 0;
    size_t live_count = 0;
    const Permutation hashing = pass->hashing;
    Pair previous = pass->cursor->previous;
    uint64_t minimum = pass->cursor->minimum;
    bool alone = pass->cursor->alone;
    for (size_t i = 0; i < count; i++) {
        Pair tuple = tuples[i];
        uint64_t hashed_id = permutation_apply(hashing, tuple.value);
        bool opens = tuple.key != previous.key;
        assert(opens || tuple.value >= previous.value);
        bool further = !opens & (tuple.value != previous.value);
        minimum = select_u64(opens, hashed_id, minimum);
        logged[logged_count] = (Pair){minimum, tuple.key};
        logged_count += opens;
        live[live_count] = (Pair){minimum, minimum};
        live_count += further & alone;
        live[live_count] = (Pair){hashed_id, minimum};
        live_count += further;
        alone = opens | (alone & !further);
        previous = tuple;
    }
    pass->cursor->previous = previous;
    pass->cursor->minimum = minimum;
    pass->cursor->alone = alone;
    pass->sv->log->groups += logged_count;
    sampled_vertices_note(&pass->sv->sampled, logged, logged_count);
    TRY(sorter_push(&pass->sv->log->records, logged, logged_count));
    return sorter_push(&pass->sv->next, live, live_count);
}

static skerry_status scan_block(void *state, const Pair *tuples, size_t count)
{
    Pass *pass = state;
    pass->cursor = resume_state(&pass->sv->cursors);
    if (!pass->cursor->started)
        start_scan(pass, tuples[0]);
    for (size_t done = 0; done < count; done += BATCH_PAIRS)
        TRY(scan_batch(pass, tuples + done, min_u64(count - done, BATCH_PAIRS)));
    return SKERRY_OK;
}

/* The splitters must be drawn before the scan, from the live tuples: their values are the next
 * keys. A log record's value is the present key; a tuple's is a hashed id, which looks random. */
static skerry_status open_from_live(Pass *pass, Sorter *sorter, SortOptions options)
{
    Workspace *work = pass->sv->work;
    const Sample *live = &pass->sv->current.sample;
    Sample estimate;
    TRY(sample_open(&estimate, work->budget, work->sample_pairs));
    for (size_t i = 0; i < live->count; i++) {
        Pair tuple = live->pairs[i];
        uint64_t value =
            options.drop_repeats ? hash_mix(tuple.key) & pass->hashing.mask : tuple.key;
        sample_offer_copies(&estimate, (Pair){permutation_apply(pass->hashing, tuple.value), value},
                            live->stride);
    }
    return sorter_open(sorter, work, options, &estimate);
}

/* Puts a log in front of those that `link` leads to. */
static skerry_status add_log(Sv *sv, Log **link)
{
    Log *log = NULL;
    TRY_ALLOC(sv->work->budget, log, 1);
    log->earlier = *link;
    *link = log;
    return SKERRY_OK;
}

/* Before rebalancing, a tuple is on the rank that made it. */
static skerry_status begin_iteration(Sv *sv)
{
    uint64_t below = 0;
    TRY(sv_begin_snapshot(sv));
    TRY(recorder_begin_iteration(sv->recorder, sv->work));
    recorder_latest(sv->recorder)->rank_tuples = sv->current.count;
    Details *details = recorder_details(sv->recorder);
    details->flags = HAS_UNBALANCED | COMPLETED_IS_PENDING;
    return share_by_offers(sv->work->comm, &sv->current.sample, sv->current.total, &below,
                           &details->unbalanced_tuples);
}

static skerry_status begin_pass(Pass *pass)
{
    Sv *sv = pass->sv;
    if (sv->passes % 2 == 0)
        TRY(begin_iteration(sv));
    recorder_enter(sv->recorder, sv->work, sv->passes % 2 ? SPENT_JOINING : SPENT_NOMINATING);
    TRY(add_log(sv, &sv->log));
    sv->log->iteration = sv->recorder->count - 1;
    TRY(open_from_live(pass, &sv->next, TUPLES));
    TRY(open_from_live(pass, &sv->log->records, (SortOptions){.width = 1}));
    sample_free(&sv->current.sample);
    ScanCursor cursor = {.tuples = sort_cursor_of(&sv->current)};
    return resume_cursors_begin(&sv->cursors, sv->work, &cursor, sizeof cursor, 1);
}

void sv_end_pass(Sv *sv)
{
    resume_cursors_free(&sv->cursors);
    sorter_free(&sv->current);
    sv->current = sv->next;
    sv->next = (Sorter){0};
}

/* A snapshot may have counted them already. */
static void note_finished(const Sv *sv, Details *details, uint64_t vertices, bool exact)
{
    if (details->flags & HAS_FINISHED)
        return;
    details->finished_vertices = recorder_part(sv->work, vertices);
    details->flags |= HAS_FINISHED | (exact ? 0 : FINISHED_IS_ESTIMATE);
}

/* The first pass of an iteration shows which partitions the one before has left live. */
static skerry_status note_pass(Sv *sv)
{
    SampledVertices *sampled = &sv->sampled;
    Details *details = recorder_details(sv->recorder);
    const Sorter *log = &sv->log->records;
    TRY(sv->passes == 0 ? sampled_vertices_start(sampled, sv->work, &log->sample, log->total)
                        : sampled_vertices_advance(sampled, sv->work->comm));
    if (sv->passes % 2 == 1)
        return SKERRY_OK;
    details->live_partitions = sv->log->groups;
    details->flags |= HAS_LIVE_PARTITIONS;
    if (sv->passes > 0)
        note_finished(sv, details - 1, sampled_vertices_finished(sampled), sampled->exact);
    return SKERRY_OK;
}

/* In the first pass of an iteration each vertex nominates its smallest partition, and in the second
 * each partition takes its smallest candidate. */
static skerry_status run_pass(Sv *sv)
{
    Pass pass = {.sv = sv, .hashing = sv_hashing(sv, sv->passes + 1)};
    if (!resume_cursors_begun(&sv->cursors))
        TRY(begin_pass(&pass));
    sv->work->progress->state.iteration = sv->recorder->count;
    progress_expect(sv->work->progress, PASSES_WORTH_LEFT * sv->current.count + 1);
    TRY(sorters_fill(&sv->next, &sv->log->records, sort_scan,
                     &(SortScan){&sv->cursors, &sv->current, scan_block, .state = &pass}));
    TRY(note_pass(sv));
    if (sv->passes > 0)
        sample_free(&sv->log->records.sample);
    sv_end_pass(sv);
    if (++sv->passes % 2 == 0 || sv->current.total == 0)
        recorder_end_iteration(sv->recorder, sv->work);
    return SKERRY_OK;
}

static skerry_status consume_ingest(Sv *sv, Ingest *ingest)
{
    if (sv->current.stage == SORTER_CLOSED)
        TRY(open_tuples(sv, ingest));
    TRY(sorters_fill(&sv->current, NULL, push_ingest, &(Start){sv, .ingest = ingest}));
    sv->stage = SV_SHRINKING;
    return SKERRY_OK;
}

/* Every hashed id is the key of some tuple, so there are no more hashed ids than tuples. The
 * union-find gets half the area, because a global sample is taken while it exists. */
static bool worth_finishing(const Sv *sv)
{
    const Workspace *work = sv->work;
    uint64_t worthwhile = max_u64(FINISH_TUPLES / (uint64_t)work->comm->size, MIN_FINISH_TUPLES);
    return sv->current.total <= min_u64(worthwhile, hashed_uf_limit(work->area_bytes / 2));
}

static skerry_status add_to_hashed_uf(void *state, const Pair *tuples, size_t count)
{
    HashedUnionFind *hashed = state;
    size_t taken = 0;
    TRY(hashed_uf_add(hashed, tuples, count, &taken));
    if (taken < count)
        return error_set(hashed->budget->error, SKERRY_ERROR_MEMORY,
                         "the live tuples did not fit the memory planned for them");
    return SKERRY_OK;
}

/* After a pass both sides of a tuple are under the same hash, and each value m comes with the tuple
 * (m, m). So the tuples, read as plain edges, have the same components. */
static skerry_status finish(Sv *sv)
{
    assert(sv->passes > 0);
    recorder_enter(sv->recorder, sv->work, SPENT_FINISHING);
    sv->hashed = hashed_uf_make(sv->work->budget, sv->work->area_bytes / 2);
    TRY(sorter_drain_unsorted(&sv->current, add_to_hashed_uf, &sv->hashed));
    return merge_union_finds(sv->work, &sv->hashed, add_to_hashed_uf, &sv->hashed);
}

static skerry_status run_iteration(Sv *sv, SvEnding ending)
{
    if (ending.between && sv->passes > 0 && !sv->recorder->running)
        TRY(ending.between(ending.state, &sv->current));
    do
        TRY(run_pass(sv));
    while (sv->recorder->running);
    return SKERRY_OK;
}

/* The last iteration includes the finish, and so is reviewed only during back-propagation. */
static skerry_status shrink(Sv *sv, SvEnding ending)
{
    if (sv->current.total > 0 || sv->passes == 0)
        TRY(run_iteration(sv, ending));
    while (sv->current.total > 0 && !(ending.finishes_in_memory && worth_finishing(sv))) {
        TRY(sv_review(sv));
        TRY(run_iteration(sv, ending));
    }
    if (sv->current.total > 0)
        TRY(finish(sv));
    note_finished(sv, recorder_details(sv->recorder), sv->sampled.vertices, true);
    sampled_vertices_free(&sv->sampled, sv->work->budget);
    sorter_free(&sv->current);
    sv->stage = SV_BACK_PROPAGATING;
    return SKERRY_OK;
}

void sv_drop_log(Sv *sv)
{
    Log *log = sv->log;
    sv->log = log->earlier;
    sorter_free(&log->records);
    budget_free(sv->work->budget, log);
}

/* There is no safe point while the union-find exists. */
static skerry_status serialise_sv(Serialiser *serialiser, void *state)
{
    Sv *sv = state;
    sv->stage = (SvStage)serialiser_common_word(serialiser, sv->stage);
    sv->hash_bits = (unsigned)serialiser_common_word(serialiser, sv->hash_bits);
    serialiser_common(serialiser, &sv->passes, sizeof sv->passes);
    TRY(sorter_serialise(serialiser, &sv->current, sv->work));
    TRY(sorter_serialise(serialiser, &sv->next, sv->work));
    for (Log **link = &sv->log; serialiser_common_word(serialiser, *link != NULL);
         link = &(*link)->earlier) {
        if (!*link)
            TRY(add_log(sv, link));
        serialiser_common(serialiser, &(*link)->iteration, sizeof(uint64_t));
        serialiser_sum(serialiser, &(*link)->groups);
        TRY(sorter_serialise(serialiser, &(*link)->records, sv->work));
    }
    TRY(sampled_vertices_serialise(serialiser, &sv->sampled));
    TRY(snapshot_serialise(serialiser, &sv->snapshot, sv->work));
    return resume_cursors_serialise(serialiser, &sv->cursors, sv->work);
}

static skerry_status solve(Sv *sv, Ingest *ingest, SvEnding ending, Labels *labels)
{
    progress_begin(sv->work->progress, "connecting",
                   (PASSES_WORTH_LEFT + 1) * ingest_tuples(ingest) + 1);
    if (sv->stage == SV_LOADING)
        TRY(consume_ingest(sv, ingest));
    if (sv->stage == SV_SHRINKING)
        TRY(shrink(sv, ending));
    return sv_back_propagate(sv, labels);
}

skerry_status sv_run(Workspace *work, Ingest *ingest, SvEnding ending, Recorder *recorder,
                     Labels *labels)
{
    Sv sv = {.work = work, .recorder = recorder};
    CheckpointSection section = {"sv", serialise_sv, .state = &sv};
    skerry_status status = checkpoint_enter(work->checkpoints, &section);
    if (status == SKERRY_OK)
        status = solve(&sv, ingest, ending, labels);
    checkpoint_leave(work->checkpoints, &section);
    while (sv.log)
        sv_drop_log(&sv);
    resume_cursors_free(&sv.cursors);
    sorter_free(&sv.next);
    sorter_free(&sv.current);
    hashed_uf_free(&sv.hashed);
    sampled_vertices_free(&sv.sampled, work->budget);
    snapshot_free(&sv.snapshot);
    return status;
}
