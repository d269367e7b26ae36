#include "lib/sv/sv.h"

#include "lib/contract/merge.h"
#include "lib/observe/watcher.h"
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
        TRY(sorter_push(&start->sv->current, tuples, 2 * batch));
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
        TRY(sorter_push(&start->sv->current, tuples, batch));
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

static skerry_status open_tuples(Sv *sv, Intake *intake)
{
    Workspace *work = sv->work;
    Start start = {sv, intake, sv_renaming(sv, 0)};
    Sample forecast;
    TRY(sample_open(&forecast, work->budget, work->sample_pairs));
    forecast_intake(&start, &intake->edges.sample, true, &forecast);
    forecast_intake(&start, &intake->members.sample, false, &forecast);
    return sorter_open(&sv->current, work, TUPLES, &forecast);
}

/* One pass's scan over the sorted tuples. */
typedef struct {
    Stretch tuples;
    uint64_t started;
    Pair previous;    /* the tuple before */
    uint64_t minimum; /* of its bucket, renamed */
    uint64_t alone;   /* that bucket has shown no other name so far */
} ScanLeg;

typedef struct {
    Sv *sv;
    Permutation renaming;
    ScanLeg *leg;
} Pass;

static void start_scan(const Pass *pass, Pair first)
{
    ScanLeg *leg = pass->leg;
    Group before = leg->tuples.boundary.before;
    leg->started = true;
    leg->previous = (Pair){~first.key, 0};
    if (group_has(before, first.key)) {
        /* The bucket began, and was logged, on a lower rank. That rank cannot know whether it is
         * alone; should both ranks find it is not, the repeated tuple does no harm. */
        leg->previous = (Pair){before.key, before.least};
        leg->minimum = permutation_apply(pass->renaming, before.least);
        leg->alone = true;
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
    Pair previous = pass->leg->previous;
    uint64_t minimum = pass->leg->minimum;
    bool alone = pass->leg->alone;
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
    pass->leg->previous = previous;
    pass->leg->minimum = minimum;
    pass->leg->alone = alone;
    pass->sv->log->buckets += logged_count;
    probes_note(&pass->sv->probes, logged, logged_count);
    TRY(sorter_push(&pass->sv->log->records, logged, logged_count));
    return sorter_push(&pass->sv->next, live, live_count);
}

static skerry_status scan_block(void *state, const Pair *tuples, size_t count)
{
    Pass *pass = state;
    if (!pass->leg->started)
        start_scan(pass, tuples[0]);
    for (size_t done = 0; done < count; done += BATCH_PAIRS)
        TRY(scan_batch(pass, tuples + done, min_u64(count - done, BATCH_PAIRS)));
    return SKERRY_OK;
}

static skerry_status scan_stretch(void *state, Leg *leg)
{
    Pass *pass = state;
    pass->leg = (ScanLeg *)leg->state;
    return stretch_scan(&pass->leg->tuples, &pass->sv->current, scan_block, pass);
}

static skerry_status scan_tuples(void *state)
{
    Pass *pass = state;
    TRY(legs_walk(&pass->sv->legs, scan_stretch, pass));
    sorter_end_reading(&pass->sv->current);
    return SKERRY_OK;
}

/* The splitters must be drawn before the scan, from the live tuples: their values are the next
 * keys. A log record's value is the present key; a tuple's is a name, which looks random. */
static skerry_status open_from_live(Pass *pass, Sorter *sorter, SortOptions options)
{
    Workspace *work = pass->sv->work;
    const Sample *live = &pass->sv->current.sample;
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
    TRY(journal_begin_iteration(sv->journal, sv->work));
    journal_latest(sv->journal)->rank_tuples = sv->current.count;
    Details *details = journal_details(sv->journal);
    details->flags = HAS_UNBALANCED | COMPLETED_IS_PENDING;
    return share_by_offers(sv->work->comm, &sv->current.sample, sv->current.total, &below,
                           &details->unbalanced_tuples);
}

/* A sweep counts its tuples as it goes. */
static skerry_status begin_sweep(Sv *sv, Intake *intake, unsigned stage_bits)
{
    if (watcher_wants(sv->journal, 1))
        TRY(snapshot_open(&sv->snapshot, sv->work));
    TRY(journal_begin_iteration(sv->journal, sv->work));
    journal_details(sv->journal)->flags = HAS_UNBALANCED | COMPLETED_IS_PENDING;
    journal_enter(sv->journal, sv->work, SPENT_NOMINATING);
    TRY(add_log(sv, &sv->log));
    return sv_open_sweep(sv, intake, stage_bits);
}

static skerry_status begin(Sv *sv, Intake *intake, bool may_sweep)
{
    uint64_t id_bits = intake->id_bits;
    TRY(comm_reduce(sv->work->comm, &id_bits, 1, MPI_BOR));
    sv->name_bits = (unsigned)max_u64(bit_length(id_bits), SV_MIN_NAME_BITS);
    unsigned stage_bits = 0;
    if (may_sweep)
        TRY(sv_choose_stages(sv, intake, &stage_bits));
    return stage_bits > 0 ? begin_sweep(sv, intake, stage_bits) : open_tuples(sv, intake);
}

static skerry_status begin_pass(Pass *pass)
{
    Sv *sv = pass->sv;
    if (sv->passes % 2 == 0)
        TRY(begin_iteration(sv));
    journal_enter(sv->journal, sv->work, sv->passes % 2 ? SPENT_JOINING : SPENT_NOMINATING);
    TRY(add_log(sv, &sv->log));
    sv->log->iteration = sv->journal->count - 1;
    TRY(open_from_live(pass, &sv->next, TUPLES));
    TRY(open_from_live(pass, &sv->log->records, (SortOptions){.width = 1}));
    sample_free(&sv->current.sample);
    ScanLeg leg = {.tuples = stretch_of(&sv->current)};
    return legs_begin(&sv->legs, sv->work, &leg, sizeof leg, 1);
}

void sv_end_pass(Sv *sv)
{
    legs_free(&sv->legs);
    sorter_free(&sv->current);
    sv->current = sv->next;
    sv->next = (Sorter){0};
}

/* A snapshot may have counted them already. */
static void note_finished(const Sv *sv, Details *details, uint64_t vertices, bool exact)
{
    if (details->flags & HAS_FINISHED)
        return;
    details->finished_vertices = journal_part(sv->work, vertices);
    details->flags |= HAS_FINISHED | (exact ? 0 : FINISHED_IS_ESTIMATE);
}

/* The first pass of an iteration shows which partitions the one before has left live. */
static skerry_status note_pass(Sv *sv)
{
    Probes *probes = &sv->probes;
    Details *details = journal_details(sv->journal);
    const Sorter *log = &sv->log->records;
    TRY(sv->passes == 0 ? probes_start(probes, sv->work, &log->sample, log->total)
                        : probes_advance(probes, sv->work->comm, 0, UINT64_MAX));
    if (sv->passes % 2 == 1)
        return SKERRY_OK;
    details->live_partitions = sv->log->buckets;
    details->flags |= HAS_LIVE_PARTITIONS;
    if (sv->passes > 0)
        note_finished(sv, details - 1, probes_finished_vertices(probes), probes->exact);
    return SKERRY_OK;
}

static void count_pass(Sv *sv)
{
    sv_end_pass(sv);
    if (++sv->passes % 2 == 0 || sv->current.total == 0)
        journal_end_iteration(sv->journal, sv->work);
}

/* In the first pass of an iteration each vertex nominates its smallest partition, and in the second
 * each partition takes its smallest candidate. */
static skerry_status run_pass(Sv *sv)
{
    Pass pass = {.sv = sv, .renaming = sv_renaming(sv, sv->passes + 1)};
    if (!legs_begun(&sv->legs))
        TRY(begin_pass(&pass));
    sv->work->progress->state.iteration = sv->journal->count;
    progress_expect(sv->work->progress, PASSES_WORTH_LEFT * sv->current.count + 1);
    TRY(sorters_fill(&sv->next, &sv->log->records, scan_tuples, &pass));
    TRY(note_pass(sv));
    if (sv->passes > 0)
        sample_free(&sv->log->records.sample);
    count_pass(sv);
    return SKERRY_OK;
}

/* A sweep is the whole first pass. */
static skerry_status consume_intake(Sv *sv, Intake *intake, bool may_sweep)
{
    if (sv->current.stage == SORTER_CLOSED && !sv->log)
        TRY(begin(sv, intake, may_sweep));
    if (sv->sweep.step == SWEEP_NONE) {
        TRY(sorters_fill(&sv->current, NULL, push_intake,
                         &(Start){sv, intake, sv_renaming(sv, 0)}));
    } else {
        sv->work->progress->state.iteration = 1;
        TRY(sv_sweep(sv, intake, TUPLES));
        count_pass(sv);
    }
    sv->stage = SV_SHRINKING;
    return SKERRY_OK;
}

/* Every name is the key of some tuple, so there are no more names than tuples. The forest gets half
 * the area, because a census is taken while it stands. */
static bool worth_finishing(const Sv *sv)
{
    const Workspace *work = sv->work;
    uint64_t worthwhile = max_u64(FINISH_TUPLES / (uint64_t)work->comm->size, MIN_FINISH_TUPLES);
    return sv->current.total <= min_u64(worthwhile, forest_limit(work->area_bytes / 2));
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
    journal_enter(sv->journal, sv->work, SPENT_FINISHING);
    sv->forest = forest_make(sv->work->budget, sv->work->area_bytes / 2);
    TRY(sorter_drain_unsorted(&sv->current, add_to_forest, &sv->forest));
    return merge_forests(sv->work, &sv->forest, add_to_forest, &sv->forest);
}

static skerry_status run_iteration(Sv *sv, SvEnding ending)
{
    if (ending.between && sv->passes > 0 && !sv->journal->running)
        TRY(ending.between(ending.state, &sv->current));
    do
        TRY(run_pass(sv));
    while (sv->journal->running);
    return SKERRY_OK;
}

static Log *first_log(const Sv *sv)
{
    Log *log = sv->log;
    while (log && log->earlier)
        log = log->earlier;
    return log;
}

/* The last iteration includes the finish, and so is reviewed only on the way back. */
static skerry_status shrink(Sv *sv, SvEnding ending)
{
    if (sv->current.total > 0 || sv->passes == 0)
        TRY(run_iteration(sv, ending));
    while (sv->current.total > 0 && !(ending.takes_shortcuts && worth_finishing(sv))) {
        TRY(sv_review(sv));
        TRY(run_iteration(sv, ending));
    }
    if (sv->current.total > 0)
        TRY(finish(sv));
    note_finished(sv, journal_details(sv->journal), sv->probes.vertices,
                  sv->journal->details[first_log(sv)->iteration].flags & HAS_LIVE_PARTITIONS);
    probes_free(&sv->probes, sv->work->budget);
    sorter_free(&sv->current);
    sv->stage = SV_UNWINDING;
    return SKERRY_OK;
}

void sv_drop_log(Sv *sv)
{
    Log *log = sv->log;
    sv->log = log->earlier;
    sorter_free(&log->records);
    stages_free(&log->stages);
    budget_free(sv->work->budget, log);
}

/* No chance comes while the forest stands. */
static skerry_status keep_sv(Archive *archive, void *state)
{
    Sv *sv = state;
    sv->stage = (SvStage)archive_common_word(archive, sv->stage);
    sv->name_bits = (unsigned)archive_common_word(archive, sv->name_bits);
    archive_common(archive, &sv->passes, sizeof sv->passes);
    TRY(sorter_keep(archive, &sv->current, sv->work));
    TRY(sorter_keep(archive, &sv->next, sv->work));
    for (Log **link = &sv->log; archive_common_word(archive, *link != NULL);
         link = &(*link)->earlier) {
        if (!*link)
            TRY(add_log(sv, link));
        archive_common(archive, &(*link)->iteration, sizeof(uint64_t));
        archive_sum(archive, &(*link)->buckets);
        TRY(sorter_keep(archive, &(*link)->records, sv->work));
    }
    TRY(probes_keep(archive, &sv->probes));
    TRY(snapshot_keep(archive, &sv->snapshot, sv->work));
    return legs_keep(archive, &sv->legs, sv->work);
}

static skerry_status keep_sweep(Archive *archive, void *state)
{
    Sv *sv = state;
    Log *log = first_log(sv);
    if (log)
        TRY(stages_keep(archive, &log->stages, sv->work));
    return sweep_keep(archive, &sv->sweep, sv->work);
}

static skerry_status solve(Sv *sv, Intake *intake, SvEnding ending, Labels *labels)
{
    progress_begin(sv->work->progress, "connecting",
                   (PASSES_WORTH_LEFT + 1) * intake_tuples(intake) + 1);
    if (sv->stage == SV_LOADING)
        TRY(consume_intake(sv, intake, ending.takes_shortcuts));
    if (sv->stage == SV_SHRINKING)
        TRY(shrink(sv, ending));
    return sv_unwind(sv, labels);
}

skerry_status sv_run(Workspace *work, Intake *intake, SvEnding ending, Journal *journal,
                     Labels *labels)
{
    Sv sv = {.work = work, .journal = journal};
    Keeper keeper = {"sv", keep_sv, .state = &sv};
    Keeper sweep_keeper = {"sweep", keep_sweep, .state = &sv};
    skerry_status status = checkpoint_enter(work->checkpoints, &keeper);
    if (status == SKERRY_OK && ending.takes_shortcuts)
        status = checkpoint_enter(work->checkpoints, &sweep_keeper);
    if (status == SKERRY_OK)
        status = solve(&sv, intake, ending, labels);
    checkpoint_leave(work->checkpoints, &sweep_keeper);
    checkpoint_leave(work->checkpoints, &keeper);
    sweep_free(&sv.sweep);
    while (sv.log)
        sv_drop_log(&sv);
    legs_free(&sv.legs);
    sorter_free(&sv.next);
    sorter_free(&sv.current);
    forest_free(&sv.forest);
    probes_free(&sv.probes, work->budget);
    snapshot_free(&sv.snapshot);
    return status;
}
