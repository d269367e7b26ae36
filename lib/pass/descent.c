#include "lib/pass/descent.h"

#include <assert.h>

#include "lib/base/hash.h"
#include "lib/observe/observer.h"
#include "lib/pass/settle.h"
#include "lib/sort/global_sample.h"

enum {
    /* A bucket of so many tuples stays in the processor's caches, and outweighs its collectives. */
    TARGET_TUPLES = 1 << 15,
    TAKES_PER_INPUT =
        4, /* they also grow to take the input so often in the steps that are allowed */
    TUPLES_PER_MESSAGE = 256, /* with many ranks, buckets grow to keep messages this long */
    PREFETCH_PAIRS = 32,      /* a buffer that was sent is still in the receiver's cache */
    SAMPLES_PER_LIST = 8,     /* at least; a list that comes out too long is cut again */
    SLACK_DIVISOR = 32,       /* a splitter may move by this part of a share */
    AREA_BYTES_PER_NODE = 16  /* as a global sample sees it, which takes half of that */
};

typedef struct {
    Pass *pass;
    Pair range;      /* (least, greatest) of its keys */
    uint64_t tuples; /* on all ranks */
    bool is_partial; /* its one key has more tuples to come, and so is still ahead */
    uint64_t tie;    /* spreads the tuples of a key over the ranks whose splitters have that key */
    StepFigures figures;
} Step;

static uint64_t most_tuples(const Pass *pass)
{
    return pass_ranks(pass) * pass->bucket_tuples;
}

uint64_t descent_steps_for(const Pass *pass, uint64_t tuples)
{
    uint64_t ranks = pass_ranks(pass);
    uint64_t wanted = ranks * max_u64(TARGET_TUPLES, TUPLES_PER_MESSAGE * ranks);
    wanted = max_u64(wanted, TAKES_PER_INPUT * pass->input_tuples / pass->plan.most_steps);
    return divide_up(tuples, min_u64(wanted, most_tuples(pass) / 4 * 3));
}

static Pair quantile(Block sample, size_t part, size_t parts, size_t slack_divisor)
{
    return splitter_near(sample.records, sample.count, scale_u64(sample.count, part, parts),
                         sample.count / parts / slack_divisor);
}

skerry_status descent_redraw(Pass *pass, size_t first, Pair range, Block sample, size_t lists)
{
    Pair *starts = pass->splitters;
    size_t count = 1;
    starts[0] = (Pair){range.key, 0};
    for (size_t list = 1; list < lists && sample.count > 0; list++) {
        uint64_t key = quantile(sample, list, lists, SAMPLES_PER_LIST).key;
        uint64_t previous = starts[count - 1].key;
        if (key > previous || (key == previous && key < range.value))
            starts[count++] = (Pair){key + (key == previous), 0};
    }
    pass_limit_cache(pass, first + count, false);
    return queue_redraw(&pass->queue, first, starts, count, range.value);
}

/* Collective. A sample of the top list on all ranks: of (key, tie), or of (id, 0) for both ends as
 * far as they are in its range. Free global->pairs whatever this returns. */
static skerry_status sample_step(Pass *pass, bool both_ends, GlobalSample *global)
{
    const OpenList *top = queue_top(&pass->queue);
    Workspace work = *pass->work;
    work.sample_pairs = pass->plan.list_sample_pairs;
    work.area_bytes = pass->plan.bucket_nodes * AREA_BYTES_PER_NODE;
    assert(2 * top->sample.count <= pass->bucket.capacity);
    Sample ends = {.pairs = pass->bucket.spare, .seen = top->list.count};
    uint64_t seed = hash_mix((uint64_t)work.comm->rank);
    for (size_t i = 0; i < top->sample.count; i++) {
        Pair tuple = top->sample.pairs[i];
        ends.pairs[ends.count++] = (Pair){tuple.key, both_ends ? 0 : hash_next(&seed)};
        if (both_ends && tuple.value >= top->list.least)
            ends.pairs[ends.count++] = (Pair){tuple.value, 0};
    }
    return global_sample_take(global, &work, &ends, false);
}

/* Collective. Draws finer splitters for the top list. */
static skerry_status split_step(const Step *step)
{
    Pass *pass = step->pass;
    GlobalSample global;
    skerry_status status = sample_step(pass, true, &global);
    if (status == SKERRY_OK) {
        size_t first = pass->queue.open_count - 1;
        size_t most = min_u64(pass_spare_lists(pass, first), global.count / SAMPLES_PER_LIST);
        status = descent_redraw(pass, first, step->range, (Block){global.pairs, global.count},
                                clamp_u64(descent_steps_for(pass, global.records), 2, most));
    }
    budget_free(pass->work->budget, global.pairs);
    return status;
}

/* Collective. Counts the step's tuples, and draws the splitters of its buckets. */
static skerry_status draw_buckets(Step *step)
{
    Pass *pass = step->pass;
    Pair *splitters = pass->splitters;
    GlobalSample global;
    skerry_status status = sample_step(pass, false, &global);
    step->tuples = global.records;
    splitters[0] = (Pair){step->range.key, 0};
    for (size_t rank = 1; rank < pass_ranks(pass) && status == SKERRY_OK; rank++) {
        splitters[rank] = splitters[rank - 1];
        if (global.count == 0)
            continue;
        Pair pair =
            quantile((Block){global.pairs, global.count}, rank, pass_ranks(pass), SLACK_DIVISOR);
        if (pair_less(splitters[rank], pair))
            splitters[rank] = pair;
    }
    budget_free(pass->work->budget, global.pairs);
    TRY(status);
    return pass_open_router(pass);
}

/* What the bucket has no room for goes back to the top list. */
static skerry_status receive_tuples(void *state, const Pair *records, size_t count)
{
    Step *step = state;
    const Tuple *tuples = (const Tuple *)records;
    size_t taken = bucket_add(&step->pass->bucket, tuples, count);
    step->figures.tuples += taken;
    return queue_push(&step->pass->queue, tuples + taken, count - taken);
}

static skerry_status route_tuples(void *state, const Tuple *tuples, size_t count)
{
    Step *step = state;
    Channel *channel = &step->pass->channel;
    const Classifier router = step->pass->router;
    Cursor *send_buffers = channel->send_buffers;
    uint64_t tie = step->tie;
    Cursor *targets[TUPLE_BATCH];
    assert(count <= TUPLE_BATCH);
    for (size_t i = 0; i < count; i++)
        targets[i] = &send_buffers[classify(&router, (Pair){tuples[i].key, tie += HASH_A})];
    for (size_t i = 0; i < count; i++) {
        Cursor *send_buffer = targets[i];
        Pair *at = send_buffer->at;
        __builtin_prefetch(at + PREFETCH_PAIRS, 1);
        *(Tuple *)at = tuples[i];
        send_buffer->at = at + TUPLE_WIDTH;
        if (at + TUPLE_WIDTH == send_buffer->end)
            TRY(channel_flush(channel, send_buffer));
    }
    step->tie = tie;
    return SKERRY_OK;
}

/* Only a step of one key can have more tuples than the buckets hold. It takes a part. */
static skerry_status send_tuples(void *state)
{
    Step *step = state;
    Queue *queue = &step->pass->queue;
    uint64_t parts = divide_up(step->tuples, most_tuples(step->pass));
    return queue_take(queue, divide_up(queue_top(queue)->list.count, parts), route_tuples, step);
}

/* Collective. Brings the tuples to their buckets, and joins them within and across those. If they
 * do not fit after all, they are back in the queue. */
static skerry_status join_buckets(Step *step, bool *fits)
{
    Pass *pass = step->pass;
    Comm *comm = pass->work->comm;
    bucket_begin(&pass->bucket, step->tuples / pass_ranks(pass), step->range.key);
    pass->channel = (Channel){.width = TUPLE_WIDTH, .consume = receive_tuples, .state = step};
    TRY(pass_exchange(pass, &pass->channel, send_tuples, step));
    uint64_t left = queue_top(&pass->queue)->list.count;
    TRY(comm_reduce(comm, &left, 1, MPI_SUM));
    step->is_partial = left > 0;
    *fits = left == 0 || step->range.key == step->range.value;

    Pair splitter = pass->splitters[comm->rank];
    Wide open_from = (Wide)step->range.key + step->is_partial;
    Wide own_from = (Wide)splitter.key + (splitter.value > 0);
    bucket_number_sets(&pass->bucket, open_from, own_from > open_from ? own_from : open_from);
    if (*fits && comm->size > 1)
        TRY(settle(&pass->bucket, &pass->rounds, &pass->router, fits));
    return *fits ? SKERRY_OK : bucket_put_back(&pass->bucket, &pass->queue);
}

/* Collective. Gives the step's sets their serial numbers, and returns this rank's first. */
static skerry_status number_step(Pass *pass, uint64_t *first_serial)
{
    Comm *comm = pass->work->comm;
    TRY(comm_starts(comm, pass->bucket.set_count, pass->rank_starts));
    TRY_GROW(pass->work->budget, pass->step_starts, pass->steps + 2);
    uint64_t end = pass->step_starts[pass->steps] + pass->rank_starts[comm->size];
    pass->step_starts[++pass->steps] = end;
    *first_serial = end - pass->rank_starts[comm->rank + 1];
    return SKERRY_OK;
}

static skerry_status log_bucket(Step *step, uint64_t first_serial)
{
    Pass *pass = step->pass;
    Bucket *bucket = &pass->bucket;
    if (bucket->set_count == 0)
        return SKERRY_OK;
    TRY_GROW(pass->work->budget, pass->logs, pass->log_count + 1);
    BucketLog *log = &pass->logs[pass->log_count++];
    *log = (BucketLog){first_serial, .sets = bucket->set_count};
    TRY(bucket_write_log(bucket, log, &pass->queue.writer));
    sample_offer(&pass->sample, bucket->vertices, bucket->vertex_count, 1);
    step->figures.completed_partitions = log->rows[LOG_COMPONENTS];
    step->figures.largest_partition = bucket->largest;
    pass->vertex_count += log->rows[LOG_VERTICES];
    pass->component_count += log->rows[LOG_COMPONENTS];
    pass->largest = max_u64(pass->largest, bucket->largest);
    return SKERRY_OK;
}

/* Collective. Forwards the sets that are live, and logs all. */
static skerry_status close_step(Step *step, Recorder *recorder)
{
    Pass *pass = step->pass;
    uint64_t first_serial = 0;
    if (!step->is_partial)
        queue_pop(&pass->queue);
    /* A cached log stays until the way back, which opens a list for each step. */
    pass_limit_cache(pass, min_u64(pass->queue.open_count + pass->steps, pass->plan.lists), false);
    TRY(number_step(pass, &first_serial));
    uint64_t waiting = pass->queue.count;
    TRY(bucket_forward(&pass->bucket, first_serial, &pass->queue));
    TRY(log_bucket(step, first_serial));

    uint64_t sums[] = {pass->queue.count - waiting, step->figures.tuples, pass->bucket.nodes};
    TRY(comm_reduce(pass->work->comm, sums, 3, MPI_SUM));
    pass->forwarded_tuples += sums[0];
    if (sums[1] >= most_tuples(pass) / 4)
        pass->bucket_tuples = bucket_likely_tuples(pass->bucket.capacity, sums[1], sums[2]);
    recorder_latest(recorder)->rank_tuples += step->figures.tuples;
    TRY(recorder_add_step(recorder, pass->work, step->figures));
    progress_expect(pass->work->progress, step->figures.tuples + 2 * pass->queue.count + 1);
    return progress_advance(pass->work->progress, step->figures.tuples);
}

/* Collective. Takes the top list as a step, or cuts it if it is too long for one. */
static skerry_status take_step(Pass *pass, Recorder *recorder)
{
    Queue *queue = &pass->queue;
    Workspace *work = pass->work;
    const TupleList *top = &queue_top(queue)->list;
    Step step = {pass, {top->least, top->greatest}, .figures.live_tuples = queue->count};
    pass_limit_cache(pass, queue->open_count, true);
    TRY(queue_pour(queue, work->progress));
    TRY(draw_buckets(&step));
    if (step.tuples == 0) {
        queue_pop(queue);
        return SKERRY_OK;
    }
    bool fits = step.tuples <= most_tuples(pass) || step.range.key == step.range.value;
    if (fits)
        TRY(join_buckets(&step, &fits));
    if (!fits)
        return split_step(&step);
    TRY(close_step(&step, recorder));
    TRY(observer_notice_step(recorder, work));
    return workspace_safe_point(work);
}

skerry_status descent_run(Pass *pass, Recorder *recorder, bool *gives_up)
{
    while (pass->queue.open_count > 0) {
        *gives_up = pass->forwarded_tuples > pass->most_forwards * pass->input_tuples ||
                    pass->steps >= pass->plan.most_steps;
        if (*gives_up)
            break;
        TRY(take_step(pass, recorder));
    }
    return SKERRY_OK;
}
