/* Leads a sweep through its stages. */
#include "lib/sv/sv_sweep.h"

#include "lib/sort/global_sample.h"
#include "lib/sv/sv_sweep_scan.h"

enum {
    /* Fewer stages leave over a third for the next pass. More save under 3%, and each costs a wait
     * for the slowest rank. */
    MIN_STAGE_BITS = 3,
    MAX_STAGE_BITS = 7,
    PAGES_PER_STAGE = 2,
    /* Stages have equal numbers of buckets. Beyond so many, each gets several, so few go unused. */
    LEAN_STAGES = 16,
    BUCKETS_PER_STAGE = 4,
    MIN_HUB_PAIRS = 8, /* in a global sample, or a hub may be chance */
    WORK_PER_EDGE = 4  /* for the forecast of the time left */
};

unsigned sweep_stage_bits(uint64_t rank_pages, size_t max_buckets)
{
    uint64_t most = min_u64(max_buckets, LEAN_STAGES + max_buckets / BUCKETS_PER_STAGE);
    unsigned bits = bit_length(min_u64(rank_pages / PAGES_PER_STAGE, most) / 2);
    return bits < MIN_STAGE_BITS ? 0 : (unsigned)min_u64(bits, MAX_STAGE_BITS);
}

static bool shows_hub(const GlobalSample *global, size_t ranks)
{
    size_t hub_pairs = max_u64(global->count / ranks / SWEEP_HUB_DIVISOR, MIN_HUB_PAIRS);
    for (size_t i = hub_pairs; i < global->count; i++)
        if (global->pairs[i].key == global->pairs[i - hub_pairs].key)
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

static skerry_status find_hub(Workspace *work, const Ingest *ingest, bool *found)
{
    Sample ends;
    GlobalSample global = {0};
    TRY(sample_open(&ends, work->budget, work->sample_pairs));
    offer_ends(&ends, &ingest->edges.sample);
    offer_ends(&ends, &ingest->members.sample);
    skerry_status status = global_sample_take(&global, work, &ends, false);
    *found = status == SKERRY_OK && shows_hub(&global, (size_t)work->comm->size);
    budget_free(work->budget, global.pairs);
    sample_free(&ends);
    return status;
}

/* Members of union-finds are mostly leaves, of which a plain pass makes short work. */
skerry_status sv_choose_stages(Sv *sv, const Ingest *ingest, unsigned *stage_bits)
{
    Workspace *work = sv->work;
    uint64_t counts[] = {ingest->edges.spill.count, ingest->members.spill.count};
    TRY(comm_reduce(work->comm, counts, 2, MPI_SUM));
    uint64_t rank_pairs = (counts[0] + counts[1]) / (uint64_t)work->comm->size;
    *stage_bits = sweep_stage_bits(rank_pairs / store_page_pairs(work->store), work->max_buckets);
    bool unsuited = *stage_bits == 0 || 2 * counts[0] < counts[1];
    if (!unsuited)
        TRY(find_hub(work, ingest, &unsuited));
    *stage_bits = unsuited ? 0 : *stage_bits;
    return SKERRY_OK;
}

/* Going back, the answers get the same buckets as the log, and must leave pages for the labels. */
skerry_status sv_open_sweep(Sv *sv, Ingest *ingest, unsigned stage_bits)
{
    Workspace *work = sv->work;
    Sweep *sweep = &sv->sweep;
    uint64_t edges = ingest->edges.spill.count + ingest->members.spill.count;
    TRY(comm_reduce(work->comm, &edges, 1, MPI_SUM));
    edges /= (uint64_t)work->comm->size;
    sample_free(&ingest->edges.sample);
    sample_free(&ingest->members.sample);
    StageOptions options = {sv->hash_bits, stage_bits,
                            .buckets = sorter_buckets_for(work, 2 * edges)};
    TRY(stages_open(&sweep->waiting, work, options));
    options.buckets = min_u64(sorter_buckets_for(work, edges), sweep_answer_pages(work));
    TRY(stages_open(&sv->log->stages, work, options));
    TRY(sampled_stream_open(&sweep->live, work, 1));
    TRY(sampled_stream_open(&sweep->adopted, work, 1));
    sweep->step = SWEEP_LOADING;
    return sample_open(&sweep->hooked, work->budget, work->sample_pairs);
}

typedef struct {
    SweepScan *scan;
    Ingest *ingest;
} Loading;

static skerry_status push_ingest(void *state)
{
    const Loading *load = state;
    Workspace *work = load->scan->sv->work;
    TRY(sampled_stream_drain(&load->ingest->edges, work, sweep_push_edges, load->scan));
    return sampled_stream_drain(&load->ingest->members, work, sweep_push_edges, load->scan);
}

static skerry_status scan_bucket(void *state, size_t index)
{
    SweepScan *scan = state;
    Sweep *sweep = &scan->sv->sweep;
    TRY(stages_take(&sweep->waiting, index, false, &sweep->bucket));
    recorder_latest(scan->sv->recorder)->rank_tuples += sweep->bucket.count;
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

static skerry_status exchange(Sv *sv, Producer produce, void *state)
{
    Workspace *work = sv->work;
    Channel *channels[2];
    TRY(stages_channel(&sv->sweep.waiting, work->max_buckets, &channels[0]));
    TRY(stages_channel(&sv->log->stages, work->max_buckets, &channels[1]));
    return workspace_exchange(work, channels, 2, produce, state);
}

/* Nothing is behind the first stage, so its buckets are a fair sample of all vertices. */
static skerry_status follow_sampled_vertices(const SweepScan *scan)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    if (sweep->next_stage > 0) {
        uint64_t first = stages_last_key(&sweep->waiting, sweep->next_stage - 1) + 1;
        return sampled_vertices_advance(&sv->sampled, sv->work->comm, first, scan->last);
    }
    uint64_t vertices = sv->log->groups;
    TRY(comm_reduce(sv->work->comm, &vertices, 1, MPI_SUM));
    TRY(sampled_vertices_start(&sv->sampled, sv->work, &sweep->hooked, vertices));
    sv->sampled.vertices = vertices << sweep->waiting.stage_bits;
    sv->sampled.exact = false;
    return SKERRY_OK;
}

static skerry_status run_stages(SweepScan *scan)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    uint64_t stages = stages_count(&sweep->waiting);
    for (; sweep->next_stage < stages; sweep->next_stage++) {
        uint64_t done = recorder_latest(sv->recorder)->rank_tuples;
        if (sweep->next_stage > 0)
            progress_expect(sv->work->progress,
                            scale_u64(done, stages + stages / 4, sweep->next_stage) - done + 1);
        scan->last = stages_last_key(&sweep->waiting, sweep->next_stage);
        TRY(exchange(sv, scan_stage, scan));
        TRY(follow_sampled_vertices(scan));
    }
    stages_free(&sweep->waiting);
    sweep->step = SWEEP_HANDING_OVER;
    return stages_rest(&sv->log->stages);
}

/* Leaves what a plain first pass would: the log's sample is of (any hashed id, vertex). */
static skerry_status hand_over(const SweepScan *scan, SortOptions tuples)
{
    Sv *sv = scan->sv;
    Sweep *sweep = &sv->sweep;
    Sorter *records = &sv->log->records;
    TRY(sampled_stream_sort(&sweep->live, sv->work, tuples, &sv->next));
    TRY(sampled_stream_sort(&sweep->adopted, sv->work, (SortOptions){.width = 1}, records));
    sampled_vertices_rehash(&sv->sampled, scan->renaming);
    sample_free(&records->sample);
    records->sample = sweep->hooked;
    sweep->hooked = (Sample){0};
    for (size_t i = 0; i < records->sample.count; i++)
        records->sample.pairs[i].value =
            permutation_undo(scan->naming, records->sample.pairs[i].value);
    sweep_free(sweep);
    return SKERRY_OK;
}

skerry_status sv_sweep(Sv *sv, Ingest *ingest, SortOptions tuples)
{
    Sweep *sweep = &sv->sweep;
    SweepScan scan = {sv, sv_hashing(sv, 0), sv_hashing(sv, 1),
                      .index = index_make(sv->work->budget, sv->work->area_bytes)};
    if (sweep->step == SWEEP_LOADING) {
        progress_expect(sv->work->progress, WORK_PER_EDGE * ingest->edges.spill.count + 1);
        TRY(exchange(sv, push_ingest, &(Loading){&scan, ingest}));
        sweep->step = SWEEP_SCANNING;
    }
    skerry_status status = sweep->step == SWEEP_SCANNING ? run_stages(&scan) : SKERRY_OK;
    index_free(&scan.index);
    TRY(status);
    return hand_over(&scan, tuples);
}

skerry_status sweep_serialise(Serialiser *serialiser, Sweep *sweep, Workspace *work)
{
    sweep->step = (SweepStep)serialiser_common_word(serialiser, sweep->step);
    serialiser_common(serialiser, &sweep->next_stage, sizeof sweep->next_stage);
    serialiser_sum(serialiser, &sweep->rows);
    TRY(stages_serialise(serialiser, &sweep->waiting, work));
    TRY(sampled_stream_serialise(serialiser, &sweep->live, work, 1));
    TRY(sampled_stream_serialise(serialiser, &sweep->adopted, work, 1));
    return sample_serialise(serialiser, &sweep->hooked, work->sample_pairs);
}

void sweep_free(Sweep *sweep)
{
    sorter_free(&sweep->bucket);
    sorter_free(&sweep->children);
    stages_free(&sweep->waiting);
    sampled_stream_free(&sweep->live);
    sampled_stream_free(&sweep->adopted);
    sample_free(&sweep->hooked);
    *sweep = (Sweep){0};
}
