/* The way forwards; sv_sweep_back.c has the way back. */
#include "engine/sv_state.h"

#include "sort/census.h"

enum {
    BATCH_PAIRS = 512,
    /* Fewer stages leave over a third for the next pass. More save under 3%, and each costs a wait
     * for the slowest rank. */
    MIN_STAGE_BITS = 3,
    MAX_STAGE_BITS = 6,
    PAGES_PER_STAGE = 2,
    /* A name with this part of a rank's tuples is a hub, which only a plain pass can spread. */
    HUB_DIVISOR = 32,
    MIN_HUB_PAIRS = 8, /* in a census, or it may be chance */
    WORK_PER_EDGE = 4  /* for the forecast of the time left */
};

unsigned sweep_stage_bits(uint64_t rank_pages, size_t max_buckets)
{
    unsigned bits = bit_length(min_u64(rank_pages / PAGES_PER_STAGE, max_buckets) / 2);
    return bits < MIN_STAGE_BITS ? 0 : (unsigned)min_u64(bits, MAX_STAGE_BITS);
}

static bool shows_hub(const Census *census, size_t ranks)
{
    size_t hub_pairs = max_u64(census->count / ranks / HUB_DIVISOR, MIN_HUB_PAIRS);
    for (size_t i = hub_pairs; i < census->count; i++)
        if (census->pairs[i].key == census->pairs[i - hub_pairs].key)
            return true;
    return false;
}

static void offer_ends(Sample *ends, const Sample *edges)
{
    for (const Pair *edge = edges->pairs; edge < edges->pairs + edges->count; edge++) {
        sample_offer_copies(ends, *edge, edges->stride);
        sample_offer_copies(ends, (Pair){edge->value, edge->key}, edges->stride);
    }
}

static skerry_status find_hub(Workspace *work, const Intake *intake, bool *found)
{
    Sample ends;
    Census census = {0};
    TRY(sample_open(&ends, work->budget, work->sample_pairs));
    offer_ends(&ends, &intake->edges.sample);
    offer_ends(&ends, &intake->members.sample);
    skerry_status status = census_take(&census, work, &ends, false);
    *found = status == SKERRY_OK && shows_hub(&census, (size_t)work->comm->size);
    budget_free(work->budget, census.pairs);
    sample_free(&ends);
    return status;
}

/* Members of forests are mostly leaves, of which a plain pass makes short work. */
skerry_status sv_choose_stages(Sv *sv, const Intake *intake, unsigned *stage_bits)
{
    Workspace *work = sv->work;
    uint64_t counts[] = {intake->edges.spool.count, intake->members.spool.count};
    TRY(comm_reduce(work->comm, counts, 2, MPI_SUM));
    uint64_t rank_pairs = (counts[0] + counts[1]) / (uint64_t)work->comm->size;
    *stage_bits = sweep_stage_bits(rank_pairs / store_page_pairs(work->store), work->max_buckets);
    bool unsuited = *stage_bits == 0 || 2 * counts[0] < counts[1];
    if (!unsuited)
        TRY(find_hub(work, intake, &unsuited));
    *stage_bits = unsuited ? 0 : *stage_bits;
    return SKERRY_OK;
}

/* A name's parent is its nearest neighbour ahead, so the last names have twice the mean of
 * children, and the first have none. */
skerry_status sv_open_sweep(Sv *sv, Intake *intake, unsigned stage_bits)
{
    Workspace *work = sv->work;
    Sweep *sweep = &sv->sweep;
    uint64_t edges = intake->edges.spool.count + intake->members.spool.count;
    TRY(comm_reduce(work->comm, &edges, 1, MPI_SUM));
    edges /= (uint64_t)work->comm->size;
    sample_free(&intake->edges.sample);
    sample_free(&intake->members.sample);
    StageOptions options = {sv->name_bits, stage_bits,
                            .buckets = sorter_buckets_for(work, 2 * edges)};
    TRY(stages_open(&sweep->waiting, work, options));
    options.buckets = sorter_buckets_for(work, edges);
    options.tapers = true;
    TRY(stages_open(&sv->log->stages, work, options));
    TRY(backlog_open(&sweep->live, work, 1));
    TRY(backlog_open(&sweep->adopted, work, 1));
    sweep->step = SWEEP_LOADING;
    return sample_open(&sweep->hooked, work->budget, work->sample_pairs);
}

/* One stage's scan over its sorted tuples. */
typedef struct {
    Stretch tuples;
    uint64_t started;
    Pair previous;             /* the tuple before */
    uint64_t furthest, parent; /* of its bucket, which is still to be logged */
} ScanLeg;

typedef struct {
    Sv *sv;
    Intake *intake;
    Permutation naming, renaming;
    uint64_t last; /* the greatest name that is not ahead */
    ScanLeg *leg;
} Scan;

static unsigned stage_shift(const Sv *sv)
{
    return (unsigned)(sv->name_bits - sv->sweep.waiting.stage_bits);
}

/* Before rebalancing, a tuple is on the rank that made it. */
static skerry_status push_tuples(Sv *sv, const Pair *tuples, size_t count)
{
    journal_details(sv->journal)->unbalanced_tuples += count;
    return stages_push(&sv->sweep.waiting, tuples, count);
}

static skerry_status push_edges(void *state, const Pair *edges, size_t count)
{
    const Scan *scan = state;
    const Permutation naming = scan->naming;
    const unsigned shift = stage_shift(scan->sv);
    Pair tuples[2 * BATCH_PAIRS];
    for (size_t done = 0; done < count;) {
        size_t made = 0;
        for (size_t end = min_u64(done + BATCH_PAIRS, count); done < end; done++) {
            uint64_t a = permutation_apply(naming, edges[done].key);
            uint64_t b = permutation_apply(naming, edges[done].value);
            uint64_t further = max_u64(a, b);
            tuples[made++] = (Pair){a ^ b ^ further, further ^ naming.mask};
            tuples[made] = (Pair){further, further ^ naming.mask};
            made += (a ^ b) >> shift == 0;
        }
        TRY(push_tuples(scan->sv, tuples, made));
    }
    return SKERRY_OK;
}

static skerry_status push_intake(void *state)
{
    Scan *scan = state;
    TRY(backlog_drain(&scan->intake->edges, scan->sv->work, push_edges, scan));
    return backlog_drain(&scan->intake->members, scan->sv->work, push_edges, scan);
}

/* Each link is (a name, one that is further). Those with no end ahead are tuples of the next pass,
 * where every value m comes with (m, m). */
static skerry_status push_links(const Scan *scan, const Pair *links, size_t count)
{
    const uint64_t mask = scan->naming.mask;
    const uint64_t last = scan->last;
    const unsigned shift = stage_shift(scan->sv);
    Pair tuples[2 * BATCH_PAIRS];
    Pair live[2 * BATCH_PAIRS];
    size_t made = 0;
    size_t live_count = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t nearer = links[i].key;
        uint64_t further = links[i].value;
        if (__builtin_expect(further <= last, 0)) {
            uint64_t name = permutation_apply(scan->renaming, further);
            if (live_count == 0 || live[live_count - 1].value != name)
                live[live_count++] = (Pair){name, name};
            live[live_count++] = (Pair){permutation_apply(scan->renaming, nearer), name};
            continue;
        }
        uint64_t key = select_u64(nearer > last, nearer, further);
        tuples[made++] = (Pair){key, nearer ^ further ^ key ^ mask};
        tuples[made] = (Pair){further, further ^ mask};
        made += (nearer ^ further) >> shift == 0;
    }
    TRY(backlog_add(&scan->sv->sweep.live, live, live_count));
    return push_tuples(scan->sv, tuples, made);
}

/* Takes (parent, child), and may change them. */
static skerry_status log_hooks(const Scan *scan, Pair *hooks, size_t count)
{
    Sv *sv = scan->sv;
    const uint64_t mask = scan->naming.mask;
    const uint64_t last = scan->last;
    Pair adopted[BATCH_PAIRS];
    size_t adopted_count = 0;
    sv->log->buckets += count;
    sample_offer(&sv->sweep.hooked, hooks, count, 1);
    probes_note(&sv->probes, hooks, count);
    for (size_t i = 0; i < count; i++) {
        Pair hook = hooks[i];
        adopted[adopted_count] = (Pair){hook.key, hook.value ^ mask};
        hooks[i - adopted_count] = (Pair){hook.key ^ mask, hook.value ^ mask};
        adopted_count += hook.key <= last;
    }
    for (size_t i = 0; i < adopted_count; i++)
        adopted[i].key = permutation_apply(scan->renaming, adopted[i].key);
    TRY(backlog_add(&sv->sweep.adopted, adopted, adopted_count));
    return stages_push(&sv->log->stages, hooks, count - adopted_count);
}

/* A bucket's names come from the furthest to the nearest. As in a plain pass, every candidate is
 * stored, and the counts advance without a branch. */
static skerry_status scan_batch(const Scan *scan, const Pair *tuples, size_t count)
{
    ScanLeg *leg = scan->leg;
    const uint64_t mask = scan->naming.mask;
    const uint64_t last = scan->last;
    Pair previous = leg->previous;
    uint64_t furthest = leg->furthest;
    uint64_t parent = leg->parent;
    Pair hooks[BATCH_PAIRS + 1];
    Pair links[BATCH_PAIRS];
    size_t ended = 0;
    size_t link_count = 0;
    hooks[0] = (Pair){parent, previous.key};
    for (size_t i = 0; i < count; i++) {
        Pair tuple = tuples[i];
        uint64_t name = tuple.value ^ mask;
        bool opens = tuple.key != previous.key;
        furthest = select_u64(opens, name, furthest);
        parent = select_u64(opens | (name > last), name, parent);
        ended += opens;
        hooks[ended] = (Pair){parent, tuple.key};
        links[link_count] = (Pair){name, furthest};
        link_count += !opens & (tuple.value != previous.value);
        previous = tuple;
    }
    *leg = (ScanLeg){leg->tuples, true, previous, furthest, parent};
    TRY(log_hooks(scan, hooks, ended));
    return push_links(scan, links, link_count);
}

static skerry_status note_tuples(const Scan *scan, const Pair *tuples, size_t count)
{
    const Permutation naming = scan->naming;
    Pair bucket = {scan->leg->previous.key, scan->leg->furthest};
    for (const Pair *tuple = tuples; tuple < tuples + count; tuple++) {
        uint64_t name = tuple->value ^ naming.mask;
        if (tuple->key != bucket.key)
            bucket = (Pair){tuple->key, name};
        TRY(snapshot_add_tuple(&scan->sv->snapshot, permutation_undo(naming, name),
                               permutation_undo(naming, bucket.value),
                               permutation_undo(naming, tuple->key)));
    }
    return SKERRY_OK;
}

static skerry_status scan_block(void *state, const Pair *tuples, size_t count)
{
    Scan *scan = state;
    ScanLeg *leg = scan->leg;
    uint64_t first_name = tuples->value ^ scan->naming.mask;
    if (!leg->started)
        *leg = (ScanLeg){leg->tuples, true, *tuples, first_name, first_name};
    if (snapshot_is_open(&scan->sv->snapshot))
        TRY(note_tuples(scan, tuples, count));
    for (size_t done = 0; done < count; done += BATCH_PAIRS)
        TRY(scan_batch(scan, tuples + done, min_u64(count - done, BATCH_PAIRS)));
    return SKERRY_OK;
}

static skerry_status scan_stretch(void *state, Leg *walked)
{
    Scan *scan = state;
    ScanLeg *leg = scan->leg = (ScanLeg *)walked->state;
    TRY(stretch_scan(&leg->tuples, &scan->sv->sweep.stage, scan_block, scan));
    return log_hooks(scan, &(Pair){leg->parent, leg->previous.key}, leg->started);
}

static skerry_status scan_tuples(void *state)
{
    Scan *scan = state;
    return legs_walk(&scan->sv->legs, scan_stretch, scan);
}

static skerry_status pour(Scan *scan, Producer produce)
{
    Workspace *work = scan->sv->work;
    Lane *lanes[2];
    TRY(stages_lane(&scan->sv->sweep.waiting, work->max_buckets, &lanes[0]));
    TRY(stages_lane(&scan->sv->log->stages, work->max_buckets, &lanes[1]));
    return workspace_exchange(work, lanes, 2, produce, scan);
}

/* Nothing is behind the first stage, so its buckets are a fair sample of all vertices. */
static skerry_status follow_probes(const Scan *scan)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    if (sweep->next_stage > 0) {
        uint64_t first = stages_last_key(&sweep->waiting, sweep->next_stage - 1) + 1;
        return probes_advance(&sv->probes, sv->work->comm, first, scan->last);
    }
    uint64_t vertices = sv->log->buckets;
    TRY(comm_reduce(sv->work->comm, &vertices, 1, MPI_SUM));
    TRY(probes_start(&sv->probes, sv->work, &sweep->hooked, vertices));
    sv->probes.vertices = vertices << sweep->waiting.stage_bits;
    sv->probes.exact = false;
    return SKERRY_OK;
}

static skerry_status run_stage(Scan *scan)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    scan->last = stages_last_key(&sweep->waiting, sweep->next_stage);
    if (!legs_begun(&sv->legs)) {
        TRY(stages_take(&sweep->waiting, sweep->next_stage, false, &sweep->stage));
        journal_latest(sv->journal)->rank_tuples += sweep->stage.count;
        ScanLeg leg = {.tuples = stretch_of(&sweep->stage)};
        TRY(legs_begin(&sv->legs, sv->work, &leg, sizeof leg, 1));
    }
    TRY(pour(scan, scan_tuples));
    legs_free(&sv->legs);
    sorter_free(&sweep->stage);
    TRY(follow_probes(scan));
    sweep->next_stage++;
    return SKERRY_OK;
}

/* Leaves what a plain first pass would: the log's sample is of (any name, vertex). */
static skerry_status hand_over(const Scan *scan, SortOptions tuples)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    Sorter *records = &sv->log->records;
    TRY(backlog_sort(&sweep->live, sv->work, tuples, &sv->next));
    TRY(backlog_sort(&sweep->adopted, sv->work, (SortOptions){.width = 1}, records));
    probes_rename(&sv->probes, scan->renaming);
    sample_free(&records->sample);
    records->sample = sweep->hooked;
    sweep->hooked = (Sample){0};
    for (size_t i = 0; i < records->sample.count; i++)
        records->sample.pairs[i].value =
            permutation_undo(scan->naming, records->sample.pairs[i].value);
    sweep_free(sweep);
    return SKERRY_OK;
}

skerry_status sv_sweep(Sv *sv, Intake *intake, SortOptions tuples)
{
    Sweep *sweep = &sv->sweep;
    Scan scan = {sv, intake, sv_renaming(sv, 0), .renaming = sv_renaming(sv, 1)};
    uint64_t stages = stages_count(&sv->log->stages);
    if (sweep->step == SWEEP_LOADING) {
        progress_expect(sv->work->progress, WORK_PER_EDGE * intake->edges.spool.count + 1);
        TRY(pour(&scan, push_intake));
        sweep->step = SWEEP_SCANNING;
    }
    while (sweep->step == SWEEP_SCANNING && sweep->next_stage < stages) {
        uint64_t done = journal_latest(sv->journal)->rank_tuples;
        if (sweep->next_stage > 0)
            progress_expect(sv->work->progress,
                            scale_u64(done, stages + stages / 4, sweep->next_stage) - done + 1);
        TRY(run_stage(&scan));
    }
    if (sweep->step == SWEEP_SCANNING) {
        stages_free(&sweep->waiting);
        TRY(stages_rest(&sv->log->stages));
        sweep->step = SWEEP_HANDING_OVER;
    }
    return hand_over(&scan, tuples);
}

skerry_status sweep_keep(Archive *archive, Sweep *sweep, Workspace *work)
{
    sweep->step = (SweepStep)archive_common_word(archive, sweep->step);
    archive_common(archive, &sweep->next_stage, sizeof sweep->next_stage);
    archive_sum(archive, &sweep->rows);
    TRY(stages_keep(archive, &sweep->waiting, work));
    TRY(sorter_keep(archive, &sweep->stage, work));
    TRY(sorter_keep(archive, &sweep->children, work));
    TRY(backlog_keep(archive, &sweep->live, work, 1));
    TRY(backlog_keep(archive, &sweep->adopted, work, 1));
    return sample_keep(archive, &sweep->hooked, work->sample_pairs);
}

void sweep_free(Sweep *sweep)
{
    sorter_free(&sweep->stage);
    sorter_free(&sweep->children);
    stages_free(&sweep->waiting);
    backlog_free(&sweep->live);
    backlog_free(&sweep->adopted);
    sample_free(&sweep->hooked);
    *sweep = (Sweep){0};
}
