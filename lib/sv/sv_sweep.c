/* Leads a sweep through its stages. */
#include "lib/sv/sv_sweep_scan.h"

#include "lib/sort/census.h"

enum {
    /* Fewer stages leave over a third for the next pass. More save under 3%, and each costs a wait
     * for the slowest rank. */
    MIN_STAGE_BITS = 3,
    MAX_STAGE_BITS = 7,
    PAGES_PER_STAGE = 2,
    /* Stages have equal numbers of buckets. Beyond so many, each gets several, so few go unused. */
    LEAN_STAGES = 16,
    BUCKETS_PER_STAGE = 4,
    MIN_HUB_PAIRS = 8, /* in a census, or a hub may be chance */
    WORK_PER_EDGE = 4  /* for the forecast of the time left */
};

unsigned sweep_stage_bits(uint64_t rank_pages, size_t max_buckets)
{
    uint64_t most = min_u64(max_buckets, LEAN_STAGES + max_buckets / BUCKETS_PER_STAGE);
    unsigned bits = bit_length(min_u64(rank_pages / PAGES_PER_STAGE, most) / 2);
    return bits < MIN_STAGE_BITS ? 0 : (unsigned)min_u64(bits, MAX_STAGE_BITS);
}

static bool shows_hub(const Census *census, size_t ranks)
{
    size_t hub_pairs = max_u64(census->count / ranks / SWEEP_HUB_DIVISOR, MIN_HUB_PAIRS);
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

/* Going back, the answers get the same buckets as the log, and must leave pages for the labels. */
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
    options.buckets = min_u64(sorter_buckets_for(work, edges), sweep_answer_pages(work));
    TRY(stages_open(&sv->log->stages, work, options));
    TRY(backlog_open(&sweep->live, work, 1));
    TRY(backlog_open(&sweep->adopted, work, 1));
    sweep->step = SWEEP_LOADING;
    return sample_open(&sweep->hooked, work->budget, work->sample_pairs);
}

typedef struct {
    SweepScan *scan;
    Intake *intake;
} Loading;

static skerry_status push_intake(void *state)
{
    const Loading *load = state;
    Workspace *work = load->scan->sv->work;
    TRY(backlog_drain(&load->intake->edges, work, sweep_push_edges, load->scan));
    return backlog_drain(&load->intake->members, work, sweep_push_edges, load->scan);
}

static skerry_status scan_bucket(void *state, size_t index)
{
    SweepScan *scan = state;
    Sweep *sweep = &scan->sv->sweep;
    TRY(stages_take(&sweep->waiting, index, false, &sweep->bucket));
    journal_latest(scan->sv->journal)->rank_tuples += sweep->bucket.count;
    if (sweep->bucket.count > 0)
        TRY(sweep_scan(scan, &sweep->bucket));
    sorter_free(&sweep->bucket);
    return SKERRY_OK;
}

static skerry_status scan_stage(void *state)
{
    Sweep *sweep = &((SweepScan *)state)->sv->sweep;
    return stages_walk(&sweep->waiting, NULL, sweep->next_stage, scan_bucket, state);
}

static skerry_status pour(Sv *sv, Producer produce, void *state)
{
    Workspace *work = sv->work;
    Lane *lanes[2];
    TRY(stages_lane(&sv->sweep.waiting, work->max_buckets, &lanes[0]));
    sv->log->stages.buckets.is_front_heavy = true; /* the last names have the most children */
    TRY(stages_lane(&sv->log->stages, work->max_buckets, &lanes[1]));
    return workspace_exchange(work, lanes, 2, produce, state);
}

/* Nothing is behind the first stage, so its buckets are a fair sample of all vertices. */
static skerry_status follow_probes(const SweepScan *scan)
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

static skerry_status run_stages(SweepScan *scan)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    uint64_t stages = stages_count(&sweep->waiting);
    for (; sweep->next_stage < stages; sweep->next_stage++) {
        uint64_t done = journal_latest(sv->journal)->rank_tuples;
        if (sweep->next_stage > 0)
            progress_expect(sv->work->progress,
                            scale_u64(done, stages + stages / 4, sweep->next_stage) - done + 1);
        scan->last = stages_last_key(&sweep->waiting, sweep->next_stage);
        TRY(pour(sv, scan_stage, scan));
        TRY(follow_probes(scan));
    }
    stages_free(&sweep->waiting);
    sweep->step = SWEEP_HANDING_OVER;
    return stages_rest(&sv->log->stages);
}

/* Leaves what a plain first pass would: the log's sample is of (any name, vertex). */
static skerry_status hand_over(const SweepScan *scan, SortOptions tuples)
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
    SweepScan scan = {sv, sv_renaming(sv, 0), sv_renaming(sv, 1),
                      .index = index_make(sv->work->budget, sv->work->area_bytes)};
    if (sweep->step == SWEEP_LOADING) {
        progress_expect(sv->work->progress, WORK_PER_EDGE * intake->edges.spool.count + 1);
        TRY(pour(sv, push_intake, &(Loading){&scan, intake}));
        sweep->step = SWEEP_SCANNING;
    }
    skerry_status status = sweep->step == SWEEP_SCANNING ? run_stages(&scan) : SKERRY_OK;
    index_free(&scan.index);
    TRY(status);
    return hand_over(&scan, tuples);
}

skerry_status sweep_keep(Archive *archive, Sweep *sweep, Workspace *work)
{
    sweep->step = (SweepStep)archive_common_word(archive, sweep->step);
    archive_common(archive, &sweep->next_stage, sizeof sweep->next_stage);
    archive_sum(archive, &sweep->rows);
    TRY(stages_keep(archive, &sweep->waiting, work));
    TRY(backlog_keep(archive, &sweep->live, work, 1));
    TRY(backlog_keep(archive, &sweep->adopted, work, 1));
    return sample_keep(archive, &sweep->hooked, work->sample_pairs);
}

void sweep_free(Sweep *sweep)
{
    sorter_free(&sweep->bucket);
    sorter_free(&sweep->children);
    stages_free(&sweep->waiting);
    backlog_free(&sweep->live);
    backlog_free(&sweep->adopted);
    sample_free(&sweep->hooked);
    *sweep = (Sweep){0};
}
