/* Fills the queue, starts the way down, and gives the graph to SV if that has to be abandoned. */
#include "lib/pass/pass.h"

#include <assert.h>
#include <stdlib.h>

#include "lib/pass/descent.h"
#include "lib/sort/global_sample.h"
#include "lib/sort/radix.h"

enum {
    /* A step's tuples are read by the ranks that have them. If by the look of so many ranges of ids
     * that takes this many times as long as it would with even shares, they are dealt out first. */
    SPREAD_RANGES = 16,
    SPREAD_FACTOR = 3,
    LONG_LIST_STEPS = 8 /* a list of this many steps' tuples is poured at once, with safe points */
};

skerry_status pass_open(Pass *pass, Workspace *work, Ingest *ingest, PassPlan plan)
{
    *pass = (Pass){work, ingest, plan, PASS_MOST_FORWARDS, .queue = queue_make(work->store)};
    TRY_ALLOC(work->budget, pass->step_starts, 1);
    pass->step_starts[0] = 1;
    /* A redraw may pass the plan by the lists that it cannot do without. */
    TRY_ALLOC(work->budget, pass->splitters, max_u64(pass_ranks(pass), plan.lists + 1));
    return sample_open(&pass->sample, work->budget, work->sample_pairs);
}

/* Reading. Until the ranks can agree on splitters, each draws its own from its first edges. */

static skerry_status pass_edges(Block edges, TupleConsumer consume, void *state)
{
    for (size_t done = 0; done < edges.count; done += TUPLE_BATCH) {
        Tuple tuples[TUPLE_BATCH];
        size_t count = min_u64(edges.count - done, TUPLE_BATCH);
        for (size_t i = 0; i < count; i++) {
            Pair edge = edges.records[done + i];
            tuples[i] = (Tuple){.key = max_u64(edge.key, edge.value),
                                .value = min_u64(edge.key, edge.value)};
        }
        TRY(consume(state, tuples, count));
    }
    return SKERRY_OK;
}

/* Adds to an estimate of the keys that the steps will take. On a sparse graph an edge brings a
 * tuple to each of its ends; a member's root is one that many share. */
static void estimate_keys(Sample *estimate, const Sample *edges, bool both_ends)
{
    for (size_t i = 0; i < edges->count; i++) {
        sample_offer_copies(estimate, (Pair){edges->pairs[i].key, 0}, edges->stride);
        if (both_ends)
            sample_offer_copies(estimate, (Pair){edges->pairs[i].value, 0}, edges->stride);
    }
}

static skerry_status draw_own_splitters(Pass *pass, size_t lists)
{
    Sample ends;
    TRY(sample_open(&ends, pass->work->budget, 2 * pass->sample.capacity + 2));
    estimate_keys(&ends, &pass->sample, true);
    radix_sort_tight(ends.pairs, ends.count, ends.pairs + ends.count, ends.capacity - ends.count);
    skerry_status status =
        descent_redraw(pass, 0, (Pair){0, UINT64_MAX}, (Block){ends.pairs, ends.count}, lists);
    sample_free(&ends);
    return status;
}

static skerry_status add_edges(void *state, const Pair *edges, size_t count)
{
    Pass *pass = state;
    Queue *queue = &pass->queue;
    sample_offer(&pass->sample, edges, count, 1);
    size_t lists = pass->sample.stride > 1 ? pass->plan.lists : 1;
    if (queue->open_count > lists || queue->open_count < min_u64(lists, 2))
        TRY(draw_own_splitters(pass, lists));
    pass_limit_cache(pass, pass->plan.lists, true);
    return pass_edges((Block){edges, count}, queue_push, queue);
}

void pass_attach(Pass *pass, PassPlan plan)
{
    pass->plan = plan;
    pass->plan.pages = plan.reading_bytes / pass->work->store->page_bytes;
    pass->ingest->bypass = (Bypass){add_edges, pass, .bytes = plan.reading_bytes};
}

/* Loading. */

/* Collective. Whether the ranks hold unlike ranges of ids, as they do of a file in order. */
static skerry_status choose_to_spread(Pass *pass, const Sample *own, const GlobalSample *global)
{
    uint64_t fullest[SPREAD_RANGES] = {0};
    size_t below = 0;
    for (size_t range = 0; range < SPREAD_RANGES && own->count > 0; range++) {
        Pair last = global->pairs[scale_u64(global->count - 1, range + 1, SPREAD_RANGES)];
        size_t end = count_not_above(own->pairs, own->count, last);
        fullest[range] = scale_u64(own->seen, end - below, own->count);
        below = end;
    }
    TRY(comm_reduce(pass->work->comm, fullest, SPREAD_RANGES, MPI_MAX));
    uint64_t sum = 0;
    for (size_t range = 0; range < SPREAD_RANGES; range++)
        sum += fullest[range];
    pass->spreads = sum > SPREAD_FACTOR * divide_up(global->records, pass_ranks(pass));
    return SKERRY_OK;
}

static skerry_status draw_from(Pass *pass, Sample *estimate, GlobalSample *global)
{
    estimate_keys(estimate, &pass->sample, true);
    estimate_keys(estimate, &pass->ingest->edges.sample, true);
    estimate_keys(estimate, &pass->ingest->members.sample, false);
    TRY(global_sample_take(global, pass->work, estimate, false));
    TRY(choose_to_spread(pass, estimate, global));
    size_t lists =
        clamp_u64(descent_steps_for(pass, global->records), 1, pass_spare_lists(pass, 0));
    pass->queue.sample_pairs = pass->plan.list_sample_pairs;
    TRY(descent_redraw(pass, 0, (Pair){0, pass->id_bits}, (Block){global->pairs, global->count},
                       lists));
    queue_mark(&pass->queue,
               pass->spreads ? 0 : LONG_LIST_STEPS * global->records / pass_ranks(pass) / lists);
    return SKERRY_OK;
}

/* Collective. Draws the splitters of the steps. */
static skerry_status draw_steps(Pass *pass)
{
    Workspace *work = pass->work;
    const Ingest *ingest = pass->ingest;
    pass->id_bits = ingest->id_bits;
    pass->input_tuples =
        pass->queue.count + ingest->edges.spill.count + ingest->members.spill.count;
    TRY(comm_reduce(work->comm, &pass->id_bits, 1, MPI_BOR));
    TRY(comm_reduce(work->comm, &pass->input_tuples, 1, MPI_SUM));
    Sample estimate;
    GlobalSample global = {0};
    TRY(sample_open(&estimate, work->budget, work->sample_pairs));
    skerry_status status = draw_from(pass, &estimate, &global);
    budget_free(work->budget, global.pairs);
    sample_free(&estimate);
    return status;
}

static skerry_status receive_tuples(void *queue, const Pair *records, size_t count)
{
    return queue_push(queue, (const Tuple *)records, count);
}

static skerry_status load_tuples(void *state, const Tuple *tuples, size_t count)
{
    Pass *pass = state;
    if (!pass->spreads)
        return queue_push(&pass->queue, tuples, count);
    const size_t share = divide_up(count, pass_ranks(pass));
    for (size_t done = 0; done < count; done += share)
        TRY(channel_send(&pass->channel, (int)(pass->spread_turn++ % pass_ranks(pass)),
                         (const Pair *)(tuples + done), min_u64(count - done, share)));
    return SKERRY_OK;
}

static skerry_status load_edges(void *pass, const Pair *edges, size_t count)
{
    return pass_edges((Block){edges, count}, load_tuples, pass);
}

static skerry_status load_all(void *state)
{
    Pass *pass = state;
    TRY(sampled_stream_drain(&pass->ingest->edges, pass->work, load_edges, pass));
    TRY(sampled_stream_drain(&pass->ingest->members, pass->work, load_edges, pass));
    return queue_drain_marked(&pass->queue, pass->work->checkpoints, load_tuples, pass);
}

/* Collective. Leaves the ingest's streams and the sample open and empty. */
static skerry_status load(Pass *pass)
{
    Workspace *work = pass->work;
    Ingest *ingest = pass->ingest;
    pass_limit_cache(pass, pass->queue.open_count, false);
    pass->channel =
        (Channel){.width = TUPLE_WIDTH, .consume = receive_tuples, .state = &pass->queue};
    TRY(pass_exchange(pass, &pass->channel, load_all, pass));
    sampled_stream_free(&ingest->edges);
    sampled_stream_free(&ingest->members);
    sample_free(&pass->sample);
    TRY(sampled_stream_open(&ingest->edges, work, 1));
    TRY(sampled_stream_open(&ingest->members, work, 1));
    return sample_open(&pass->sample, work->budget, work->sample_pairs);
}

/* The way out. The live tuples become edges again. A set that rode on one takes that tuple's key
 * for a label, so the way back ties each vertex that was passed to one that it is connected with.
 */

typedef struct {
    SampledStream *edges;
    Queue answers;
} Surrender;

static skerry_status surrender_tuples(void *state, const Tuple *tuples, size_t count)
{
    Surrender *surrender = state;
    Pair edges[TUPLE_BATCH];
    Tuple answers[TUPLE_BATCH];
    size_t answer_count = 0;
    assert(count <= TUPLE_BATCH);
    for (size_t i = 0; i < count; i++) {
        edges[i] = (Pair){tuples[i].key, tuples[i].value};
        answers[answer_count] = (Tuple){.key = tuples[i].child, .value = tuples[i].key};
        answer_count += tuples[i].child != 0;
    }
    TRY(sampled_stream_add(surrender->edges, edges, count));
    return queue_push(&surrender->answers, answers, answer_count);
}

static skerry_status surrender_queue(Pass *pass, Surrender *surrender)
{
    surrender->answers.value_limit = pass->id_bits;
    TRY(queue_redraw(&surrender->answers, 0, &(Pair){0}, 1, pass->step_starts[pass->steps] - 1));
    TRY(queue_redraw(&pass->queue, 0, NULL, 0, 0));
    queue_mark(&pass->queue, 0);
    return queue_drain_marked(&pass->queue, pass->work->checkpoints, surrender_tuples, surrender);
}

/* Collective. It has no safe point. */
static skerry_status abandon(Pass *pass)
{
    Surrender surrender = {&pass->ingest->edges, queue_make(pass->work->store)};
    pass_limit_cache(pass, pass->plan.lists, false);
    skerry_status status = surrender_queue(pass, &surrender);
    pass_rewind(pass);
    pass->queue = surrender.answers;
    TRY(status);
    for (ResultStep step = {0}; !step.is_end;) {
        TRY(pass_ascend(pass, &step));
        pass_drop_read_logs(pass);
        TRY(sampled_stream_add(surrender.edges, step.rows.records, step.rows.count));
    }
    pass->ingest->bypassed = 0;
    pass->stage = PASS_ABANDONED;
    pass_free(pass);
    return SKERRY_OK;
}

/* The way down counts as one iteration. */

static skerry_status take_steps(Pass *pass, Recorder *recorder, bool *gives_up)
{
    Workspace *work = pass->work;
    skerry_status status = bucket_open(&pass->bucket, work->budget, pass->plan.bucket_nodes);
    if (status == SKERRY_OK)
        status = rounds_open(&pass->rounds, work->comm, work->budget, pass->plan.round_records);
    if (status == SKERRY_OK)
        status = descent_run(pass, recorder, gives_up);
    rounds_free(&pass->rounds);
    bucket_free(&pass->bucket, work->budget);
    return status;
}

static skerry_status go_down(Pass *pass, Recorder *recorder, bool *gives_up)
{
    Workspace *work = pass->work;
    progress_begin(work->progress, "connecting", 2 * ingest_tuples(pass->ingest) + 1);
    if (pass->stage == PASS_READING) {
        TRY(recorder_begin_iteration(recorder, work));
        TRY(draw_steps(pass));
        pass->stage = PASS_LOADING;
    }
    if (pass->stage == PASS_LOADING)
        TRY(load(pass));
    pass->stage = PASS_DESCENDING;
    uint64_t expected_steps = descent_steps_for(pass, 2 * pass->input_tuples);
    *gives_up = pass->steps == 0 && expected_steps > pass->plan.most_steps;
    return *gives_up ? SKERRY_OK : take_steps(pass, recorder, gives_up);
}

static void note_totals(const Pass *pass, Recorder *recorder)
{
    Details *details = recorder_details(recorder);
    recorder_latest(recorder)->completed_partitions = pass->component_count;
    details->live_partitions = details->finished_vertices = pass->vertex_count;
    details->flags = HAS_LIVE_PARTITIONS | HAS_FINISHED;
}

skerry_status pass_descend(Pass *pass, PassPlan plan, Recorder *recorder, bool wants_sv)
{
    Workspace *work = pass->work;
    if (pass->stage > PASS_ASCENDING)
        return SKERRY_OK;
    pass->plan = plan;
    pass->bucket_tuples = bucket_likely_tuples(plan.bucket_nodes, 1, 2);
    work->area_bytes = plan.area_bytes;
    work->max_buckets = plan.lists / 2;
    TRY_GROW(work->budget, pass->splitters, plan.lists + 1);
    TRY_ALLOC(work->budget, pass->rank_starts, pass_ranks(pass) + 1);
    if (pass->stage == PASS_ASCENDING)
        return SKERRY_OK;

    bool gives_up = wants_sv;
    if (!gives_up)
        TRY(go_down(pass, recorder, &gives_up));
    if (!gives_up)
        note_totals(pass, recorder);
    if (pass->stage != PASS_READING)
        recorder_end_iteration(recorder, work);
    if (gives_up)
        return abandon(pass);
    pass->stage = PASS_ASCENDING;
    pass_rewind(pass);
    return SKERRY_OK;
}

/* Checkpoints. */

static int compare_logs(const void *a, const void *b)
{
    uint64_t first = ((const BucketLog *)a)->first_serial;
    uint64_t second = ((const BucketLog *)b)->first_serial;
    return (first > second) - (first < second);
}

static skerry_status serialise_logs(Serialiser *serialiser, Pass *pass)
{
    size_t count = serialiser_own_word(serialiser, pass->log_count);
    size_t first = serialiser->loading ? pass->log_count : 0;
    if (serialiser->loading) {
        TRY_GROW(serialiser->budget, pass->logs, first + count);
        pass->unread_logs = pass->log_count = first + count;
    }
    for (size_t i = first; i < first + count; i++)
        TRY(log_serialise(serialiser, &pass->logs[i], &pass->queue.writer));
    if (serialiser->loading)
        qsort(pass->logs, pass->log_count, sizeof *pass->logs, compare_logs);
    return SKERRY_OK;
}

static skerry_status serialise_common(Serialiser *serialiser, Pass *pass)
{
    uint64_t *words[] = {&pass->id_bits, &pass->spreads, &pass->input_tuples,
                         &pass->forwarded_tuples};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        serialiser_common(serialiser, words[i], sizeof(uint64_t));
    serialiser_common(serialiser, &pass->ascent, sizeof pass->ascent);
    pass->steps = serialiser_common_word(serialiser, pass->steps);
    if (serialiser->loading) {
        TRY_GROW(serialiser->budget, pass->step_starts, pass->steps + 1);
        pass->unread_steps = pass->steps;
        if (pass->stage == PASS_ASCENDING)
            pass->queue.value_limit = pass->id_bits;
        else if (pass->stage != PASS_READING)
            pass->queue.sample_pairs = pass->plan.list_sample_pairs;
    }
    serialiser_common(serialiser, pass->step_starts, (pass->steps + 1) * sizeof(uint64_t));
    return serialiser_status(serialiser);
}

skerry_status pass_serialise(Serialiser *serialiser, void *state)
{
    Pass *pass = state;
    pass->stage = (PassStage)serialiser_common_word(serialiser, pass->stage);
    if (pass->stage > PASS_ASCENDING) {
        pass_free(pass);
        return serialiser_status(serialiser);
    }
    TRY(serialiser->own ? serialise_logs(serialiser, pass) : serialise_common(serialiser, pass));
    serialiser_sum(serialiser, &pass->ingest->bypassed);
    serialiser_sum(serialiser, &pass->vertex_count);
    serialiser_sum(serialiser, &pass->component_count);
    serialiser_max(serialiser, &pass->largest);
    TRY(sample_serialise(serialiser, &pass->sample, pass->work->sample_pairs));
    size_t lists = pass->stage == PASS_ASCENDING ? pass->plan.lists / 2 : pass_spare_lists(pass, 0);
    return queue_serialise(serialiser, &pass->queue, pass->stage == PASS_READING ? 0 : lists);
}

void pass_free(Pass *pass)
{
    if (!pass->work)
        return;
    Budget *budget = pass->work->budget;
    queue_free(&pass->queue);
    sample_free(&pass->sample);
    classifier_free(&pass->router, budget);
    for (size_t i = 0; i < pass->log_count; i++)
        page_list_release(&pass->logs[i].pages, pass->work->store);
    void *arrays[] = {pass->step_starts,      pass->logs,  pass->splitters, pass->rank_starts,
                      pass->exchange_buffers, pass->tables};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        budget_free(budget, arrays[i]);
    *pass = (Pass){pass->work, .stage = pass->stage};
}
