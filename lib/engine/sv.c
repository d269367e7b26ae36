#include "engine/sv.h"

#include "engine/merge.h"
#include "engine/sv_state.h"

enum {
    BATCH_PAIRS = 512,
    MIN_NAME_BITS = 32, /* a narrower permutation mixes too little */
    /* One rank finishes in memory while the others wait. That beats further passes on all ranks
     * only while few tuples are left: these many, over the number of ranks. */
    FINISH_TUPLES = 8 << 20,
    MIN_FINISH_TUPLES = 1 << 18,
    /* For the forecast of the time left: a sparse graph's passes shrink to two thirds. */
    PASSES_WORTH_LEFT = 3
};

static const SortOptions TUPLES = {.width = 1, .drop_repeats = true};

/* Turns the intake's pairs into the tuples of the first pass. */
typedef struct {
    Sv *sv;
    Intake *intake;
    Permutation renaming;
} Start;

/* Both ends of an edge start in the partition of the smaller. */
static uint64_t first_partition(const Start *start, Pair edge)
{
    return permutation_apply(start->renaming, min_u64(edge.key, edge.value));
}

static skerry_status push_edges(void *state, const Pair *edges, size_t count)
{
    const Start *start = state;
    Pair tuples[2 * BATCH_PAIRS];
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        for (size_t i = 0; i < batch; i++) {
            uint64_t partition = first_partition(start, edges[done + i]);
            tuples[2 * i] = (Pair){edges[done + i].key, partition};
            tuples[2 * i + 1] = (Pair){edges[done + i].value, partition};
        }
        TRY(sorter_push(&start->sv->live, tuples, 2 * batch));
    }
    return SKERRY_OK;
}

static skerry_status push_members(void *state, const Pair *members, size_t count)
{
    const Start *start = state;
    Pair tuples[BATCH_PAIRS];
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        for (size_t i = 0; i < batch; i++)
            tuples[i] = (Pair){members[done + i].key, first_partition(start, members[done + i])};
        TRY(sorter_push(&start->sv->live, tuples, batch));
    }
    return SKERRY_OK;
}

static skerry_status push_intake(void *state)
{
    Start *start = state;
    TRY(backlog_drain(&start->intake->edges, start->sv->work, push_edges, start));
    return backlog_drain(&start->intake->members, start->sv->work, push_members, start);
}

static void forecast_intake(const Start *start, Sample *sample, bool both_ends, Sample *forecast)
{
    for (size_t i = 0; i < sample->count; i++) {
        Pair pair = sample->pairs[i];
        uint64_t partition = first_partition(start, pair);
        sample_offer_copies(forecast, (Pair){pair.key, partition}, sample->stride);
        if (both_ends)
            sample_offer_copies(forecast, (Pair){pair.value, partition}, sample->stride);
    }
    sample_free(sample);
}

static skerry_status load_tuples(Sv *sv, Intake *intake)
{
    Workspace *work = sv->work;
    uint64_t id_bits = intake->id_bits;
    TRY(comm_reduce(work->comm, &id_bits, 1, MPI_BOR));
    sv->name_bits = (unsigned)max_u64(bit_length(id_bits), MIN_NAME_BITS);
    progress_begin(work->progress, "connecting", (PASSES_WORTH_LEFT + 1) * intake_tuples(intake));

    Start start = {sv, intake, sv_renaming(sv, 0)};
    Sample forecast;
    TRY(sample_open(&forecast, work->budget, work->sample_pairs));
    forecast_intake(&start, &intake->edges.sample, true, &forecast);
    forecast_intake(&start, &intake->members.sample, false, &forecast);
    TRY(sorter_open(&sv->live, work, TUPLES, &forecast));
    return sorters_fill(&sv->live, NULL, push_intake, &start);
}

/* One pass's scan over the sorted tuples. */
typedef struct {
    Sv *sv;
    Sorter next;
    Permutation renaming;
    bool started;
    Pair previous;    /* the tuple before */
    uint64_t minimum; /* of its bucket, renamed */
    bool alone;       /* that bucket has shown no other name so far */
} Pass;

static void start_scan(Pass *pass, Pair first)
{
    Group before = pass->sv->live.boundary.before;
    pass->started = true;
    pass->previous = (Pair){~first.key, 0};
    if (group_has(before, first.key)) {
        /* The bucket began, and was logged, on a lower rank. That rank cannot know whether it is
         * alone; should both ranks find it is not, the repeated tuple does no harm. */
        pass->previous = (Pair){before.key, before.least};
        pass->minimum = permutation_apply(pass->renaming, before.least);
        pass->alone = true;
    }
}

/* A bucket's first tuple holds its minimum m. Each further name b yields the tuple (b, m), and the
 * first of those yields (m, m) as well. Whether a tuple opens a bucket is a coin toss, so every
 * candidate is stored, and the counts advance without a branch. */
static skerry_status scan_batch(Pass *pass, const Pair *tuples, size_t count)
{
    Pair logged[BATCH_PAIRS];
    Pair live[2 * BATCH_PAIRS];
    size_t logged_count = 0;
    size_t live_count = 0;
    const Permutation renaming = pass->renaming;
    Pair previous = pass->previous;
    uint64_t minimum = pass->minimum;
    bool alone = pass->alone;
    for (size_t i = 0; i < count; i++) {
        Pair tuple = tuples[i];
        uint64_t name = permutation_apply(renaming, tuple.value);
        bool opens = tuple.key != previous.key;
        bool further = !opens & (tuple.value != previous.value);
        minimum = select_u64(opens, name, minimum);
        logged[logged_count] = (Pair){minimum, tuple.key};
        logged_count += opens;
        live[live_count] = (Pair){minimum, minimum};
        live_count += further & alone;
        live[live_count] = (Pair){name, minimum};
        live_count += further;
        alone = opens | (alone & !further);
        previous = tuple;
    }
    pass->previous = previous;
    pass->minimum = minimum;
    pass->alone = alone;
    pass->sv->log->buckets += logged_count;
    TRY(sorter_push(&pass->sv->log->records, logged, logged_count));
    return sorter_push(&pass->next, live, live_count);
}

static skerry_status scan_block(void *state, const Pair *tuples, size_t count)
{
    Pass *pass = state;
    if (!pass->started)
        start_scan(pass, tuples[0]);
    for (size_t done = 0; done < count; done += BATCH_PAIRS)
        TRY(scan_batch(pass, tuples + done, min_u64(count - done, BATCH_PAIRS)));
    return SKERRY_OK;
}

static skerry_status scan_tuples(void *state)
{
    Pass *pass = state;
    return sorter_drain(&pass->sv->live, scan_block, pass);
}

/* The splitters must be drawn before the scan, from the live tuples: their values are the next
 * keys. A log record's value is the present key; a tuple's is a name, which looks random. */
static skerry_status open_from_live(Pass *pass, Sorter *sorter, SortOptions options)
{
    Workspace *work = pass->sv->work;
    const Sample *live = &pass->sv->live.sample;
    Sample forecast;
    TRY(sample_open(&forecast, work->budget, work->sample_pairs));
    for (size_t i = 0; i < live->count; i++) {
        Pair tuple = live->pairs[i];
        uint64_t value =
            options.drop_repeats ? hash_mix(tuple.key) & pass->renaming.mask : tuple.key;
        sample_offer_copies(
            &forecast, (Pair){permutation_apply(pass->renaming, tuple.value), value}, live->stride);
    }
    return sorter_open(sorter, work, options, &forecast);
}

static skerry_status scan_into_next(Pass *pass)
{
    Sv *sv = pass->sv;
    Log *log = NULL;
    TRY_ALLOC(sv->work->budget, log, 1);
    log->earlier = sv->log;
    sv->log = log;
    TRY(open_from_live(pass, &pass->next, TUPLES));
    TRY(open_from_live(pass, &log->records, (SortOptions){.width = 1}));
    TRY(sorters_fill(&pass->next, &log->records, scan_tuples, pass));
    if (sv->passes > 0)
        sample_free(&log->records.sample);
    return SKERRY_OK;
}

static skerry_status run_pass(Sv *sv)
{
    Pass pass = {.sv = sv, .renaming = sv_renaming(sv, sv->passes + 1)};
    progress_expect(sv->work->progress, PASSES_WORTH_LEFT * sv->live.count);
    skerry_status status = scan_into_next(&pass);
    sorter_free(&sv->live);
    sv->live = pass.next;
    sv->passes++;
    return status;
}

/* Every name is the key of some tuple, so there are no more names than tuples. The forest gets half
 * the area, because a census is taken while it stands. */
static bool worth_finishing(const Sv *sv)
{
    const Workspace *work = sv->work;
    uint64_t worthwhile = max_u64(FINISH_TUPLES / (uint64_t)work->comm->size, MIN_FINISH_TUPLES);
    return sv->live.total <= min_u64(worthwhile, forest_limit(work->area_bytes / 2));
}

static skerry_status add_to_forest(void *state, const Pair *tuples, size_t count)
{
    Forest *forest = state;
    size_t taken = 0;
    TRY(forest_add(forest, tuples, count, &taken));
    if (taken < count)
        return fault_set(forest->budget->fault, SKERRY_ERROR_MEMORY,
                         "the live tuples did not fit the memory planned for them");
    return SKERRY_OK;
}

/* After a pass both sides of a tuple carry the same kind of name, and each value m comes with the
 * tuple (m, m). So the tuples, read as plain edges, have the same components. */
static skerry_status finish(Sv *sv)
{
    sv->forest = forest_make(sv->work->budget, sv->work->area_bytes / 2);
    TRY(sorter_drain_unsorted(&sv->live, add_to_forest, &sv->forest));
    return merge_forests(sv->work, &sv->forest, add_to_forest, &sv->forest);
}

static skerry_status shrink(Sv *sv, bool finish_in_memory)
{
    while (sv->live.total > 0 && !(finish_in_memory && sv->passes > 0 && worth_finishing(sv))) {
        TRY(journal_begin_iteration(sv->journal, sv->work));
        journal_latest(sv->journal)->rank_tuples = sv->live.count;
        TRY(run_pass(sv)); /* each vertex nominates its smallest partition */
        if (sv->live.total > 0)
            TRY(run_pass(sv)); /* each partition takes its smallest candidate */
        journal_end_iteration(sv->journal, sv->work);
    }
    if (sv->live.total > 0)
        TRY(finish(sv));
    sorter_free(&sv->live);
    return SKERRY_OK;
}

void sv_drop_log(Sv *sv)
{
    Log *log = sv->log;
    sv->log = log->earlier;
    sorter_free(&log->records);
    budget_free(sv->work->budget, log);
}

skerry_status sv_run(Workspace *work, Intake *intake, bool finish_in_memory, Journal *journal,
                     Labels *labels)
{
    Sv sv = {.work = work, .journal = journal};
    skerry_status status = load_tuples(&sv, intake);
    if (status == SKERRY_OK)
        status = shrink(&sv, finish_in_memory);
    if (status == SKERRY_OK)
        status = sv_unwind(&sv, labels);
    while (sv.log)
        sv_drop_log(&sv);
    sorter_free(&sv.live);
    forest_free(&sv.forest);
    return status;
}
