/* The way back. It reads the logs in the reverse order of their serial numbers, so the ids ascend.
 *
 * The label of a set that is no completed one waits in the queue, under the set's serial number, on
 * the rank that had its parent. A step of the way back is one of the way down, or as much of it as
 * fits if the job has resumed on fewer ranks.
 *
 * Cost: one exchange a step, and no sort or hash table.
 */
#include <assert.h>

#include "lib/pass/pass.h"

/* The sets from `start` up to the ascent's end, and this rank's logs of them. */
typedef struct {
    Pass *pass;
    uint64_t start;
    BucketLog *first, *end;
    BucketLog total; /* the sums of those logs, and their first serial number */
    uint64_t *labels;
} Stretch;

void pass_rewind(Pass *pass)
{
    queue_free(&pass->queue);
    pass->queue.value_limit = pass->id_bits;
    pass->ascent = (Ascent){.serial_end = pass->step_starts[pass->steps]};
    pass->unread_steps = pass->steps;
    pass->unread_logs = pass->log_count;
}

static uint64_t table_pairs(const BucketLog *log)
{
    uint64_t pairs = divide_up(log->sets, 2);
    for (size_t table = 0; table < LOG_TABLES; table++)
        pairs += log->rows[table];
    return pairs;
}

/* Takes this rank's logs from the start on. If they would pass `most_pairs`, the start moves up. */
static void take_logs(Stretch *stretch, uint64_t most_pairs)
{
    BucketLog *logs = stretch->pass->logs;
    BucketLog *total = &stretch->total;
    *total = (BucketLog){0};
    stretch->first = stretch->end;
    while (stretch->first > logs && stretch->first[-1].first_serial >= stretch->start) {
        const BucketLog *log = stretch->first - 1;
        if (total->sets > 0 && table_pairs(total) + table_pairs(log) > most_pairs) {
            stretch->start = total->first_serial;
            return;
        }
        total->first_serial = log->first_serial;
        total->sets += log->sets;
        for (size_t table = 0; table < LOG_TABLES; table++)
            total->rows[table] += log->rows[table];
        stretch->first--;
    }
}

/* Collective. */
static skerry_status choose_stretch(Stretch *stretch)
{
    Pass *pass = stretch->pass;
    const uint64_t end = pass->ascent.serial_end;
    while (pass->step_starts[pass->unread_steps - 1] >= end)
        pass->unread_steps--;
    while (pass->unread_logs > 0 && pass->logs[pass->unread_logs - 1].first_serial >= end)
        pass->unread_logs--;
    stretch->start = pass->step_starts[pass->unread_steps - 1];
    stretch->end = pass->logs + pass->unread_logs;
    take_logs(stretch, pass->plan.area_bytes / sizeof(Pair));
    TRY(comm_reduce(pass->work->comm, &stretch->start, 1, MPI_MAX));
    take_logs(stretch, UINT64_MAX);
    return SKERRY_OK;
}

/* Gives the stretch the top list. The other lists start where steps do, each at one if there are
 * enough. */
static skerry_status open_lists(const Stretch *stretch)
{
    Pass *pass = stretch->pass;
    Queue *queue = &pass->queue;
    uint64_t least = queue->open_count > 0 ? queue_top(queue)->list.least : 0;
    if (least == stretch->start)
        return SKERRY_OK;
    size_t first = queue->open_count - (queue->open_count > 0);
    size_t step = pass->unread_steps;
    while (step > 0 && pass->step_starts[step - 1] >= least)
        step--;
    size_t steps = pass->unread_steps - step;
    size_t count = min_u64(steps, pass_spare_lists(pass, first));
    for (size_t i = 0; i < count; i++)
        pass->splitters[i] = (Pair){pass->step_starts[step + scale_u64(steps, i, count)], 0};
    if (pass->splitters[count - 1].key < stretch->start)
        pass->splitters[count++] = (Pair){stretch->start, 0};
    return queue_redraw(queue, first, pass->splitters, count, pass->ascent.serial_end - 1);
}

static skerry_status receive_labels(void *state, const Pair *answers, size_t count)
{
    const Stretch *stretch = state;
    for (size_t i = 0; i < count; i++) {
        assert(answers[i].key - stretch->total.first_serial < stretch->total.sets);
        stretch->labels[answers[i].key - stretch->total.first_serial] = answers[i].value;
    }
    return SKERRY_OK;
}

static skerry_status route_labels(void *state, const Tuple *answers, size_t count)
{
    Pass *pass = state;
    const Classifier router = pass->router;
    const uint64_t last = pass->ascent.serial_end - 1;
    Cursor *send_buffers = pass->channel.send_buffers;
    for (size_t i = 0; i < count; i++) {
        Cursor *send_buffer = &send_buffers[classify(&router, (Pair){last - answers[i].key, 0})];
        *send_buffer->at++ = (Pair){answers[i].key, answers[i].value};
        if (send_buffer->at == send_buffer->end)
            TRY(channel_flush(&pass->channel, send_buffer));
    }
    return SKERRY_OK;
}

static skerry_status send_labels(void *pass)
{
    return queue_take(&((Pass *)pass)->queue, UINT64_MAX, route_labels, pass);
}

/* Collective. Brings the labels that wait in the top list to the ranks that have their sets. */
static skerry_status fetch_labels(Stretch *stretch)
{
    Pass *pass = stretch->pass;
    TRY(open_lists(stretch));
    pass_limit_cache(pass, pass->queue.open_count, true);
    TRY(queue_pour(&pass->queue, pass->work->progress));
    TRY(comm_starts(pass->work->comm, stretch->total.sets, pass->rank_starts));
    for (size_t rank = 0; rank < pass_ranks(pass); rank++)
        pass->splitters[rank] = (Pair){pass->rank_starts[rank], 0};
    TRY(pass_open_router(pass));
    pass->channel = (Channel){.width = 1, .consume = receive_labels, .state = stretch};
    TRY(pass_exchange(pass, &pass->channel, send_labels, pass));
    queue_pop(&pass->queue);
    pass_limit_cache(pass, pass->queue.open_count, false);
    return SKERRY_OK;
}

static skerry_status answer_children(Queue *queue, Block children, const uint64_t *labels)
{
    for (size_t done = 0; done < children.count; done += TUPLE_BATCH) {
        Tuple answers[TUPLE_BATCH];
        size_t count = min_u64(children.count - done, TUPLE_BATCH);
        for (size_t i = 0; i < count; i++) {
            Pair child = children.records[done + i];
            answers[i] = (Tuple){.key = child.value, .value = labels[child.key]};
        }
        TRY(queue_push(queue, answers, count));
    }
    return SKERRY_OK;
}

/* Turns a log's vertices into rows, and moves each table on to the next log's place. */
static skerry_status label_log(const Stretch *stretch, const BucketLog *log,
                               Pair *tables[LOG_TABLES])
{
    Pass *pass = stretch->pass;
    uint64_t *labels = stretch->labels + (log->first_serial - stretch->total.first_serial);
    TRY(log_read(log, pass->work->store, tables));
    for (size_t i = 0; i < log->rows[LOG_COMPLETED]; i++)
        labels[tables[LOG_COMPLETED][i].key] = tables[LOG_COMPLETED][i].value;
    for (Pair *row = tables[LOG_VERTICES], *end = row + log->rows[LOG_VERTICES]; row < end; row++)
        row->value = labels[row->value];
    Block children = {tables[LOG_CHILDREN], log->rows[LOG_CHILDREN]};
    for (size_t table = 0; table < LOG_TABLES; table++)
        tables[table] += log->rows[table];
    return answer_children(&pass->queue, children, labels);
}

static skerry_status lay_out_tables(Stretch *stretch, Pair *tables[LOG_TABLES])
{
    Pass *pass = stretch->pass;
    TRY_GROW(pass->work->budget, pass->tables, table_pairs(&stretch->total));
    Pair *at = pass->tables;
    for (size_t table = 0; table < LOG_TABLES; at += stretch->total.rows[table++])
        tables[table] = at;
    stretch->labels = &at->key;
    return SKERRY_OK;
}

/* Collective. */
static skerry_status place_blocks(Pass *pass, ResultStep *step)
{
    uint64_t below[] = {step->rows.count, step->components.count};
    uint64_t all[] = {below[0], below[1]};
    TRY(comm_sum_below(pass->work->comm, below, 2));
    TRY(comm_reduce(pass->work->comm, all, 2, MPI_SUM));
    step->first_row = pass->ascent.rows + below[0];
    step->first_component = pass->ascent.components + below[1];
    pass->ascent.rows += all[0];
    pass->ascent.components += all[1];
    return SKERRY_OK;
}

skerry_status pass_ascend(Pass *pass, ResultStep *step)
{
    *step = (ResultStep){.first_row = pass->ascent.rows,
                         .first_component = pass->ascent.components,
                         .is_end = pass->ascent.serial_end == pass->step_starts[0]};
    if (step->is_end)
        return SKERRY_OK;
    Stretch stretch = {.pass = pass};
    Pair *tables[LOG_TABLES];
    TRY(choose_stretch(&stretch));
    TRY(lay_out_tables(&stretch, tables));
    step->rows = (Block){tables[LOG_VERTICES], stretch.total.rows[LOG_VERTICES]};
    step->components = (Block){tables[LOG_COMPONENTS], stretch.total.rows[LOG_COMPONENTS]};
    if (stretch.first > pass->logs)
        page_list_expect(pass->work->store, &stretch.first[-1].pages, &stretch.first[-1].pages + 1);
    TRY(fetch_labels(&stretch));
    for (const BucketLog *log = stretch.end; log > stretch.first; log--)
        TRY(label_log(&stretch, log - 1, tables));
    pass->ascent.serial_end = stretch.start;
    return place_blocks(pass, step);
}

void pass_drop_read_logs(Pass *pass)
{
    for (; pass->log_count > 0; pass->log_count--) {
        BucketLog *log = &pass->logs[pass->log_count - 1];
        if (log->first_serial < pass->ascent.serial_end)
            break;
        page_list_release(&log->pages, pass->work->store);
    }
    pass->unread_logs = pass->log_count;
}

typedef struct {
    Pass *pass;
    Labels *labels;
    ResultStep step;
} Collection;

static skerry_status push_step(void *state)
{
    const Collection *collection = state;
    Workspace *work = collection->pass->work;
    ResultStep step = collection->step;
    TRY(labels_add_rows(collection->labels, step.rows, step.components));
    TRY(progress_advance(work->progress, step.rows.count));
    return checkpoint_safe_point(work->checkpoints);
}

/* The sorter's buckets take half the lists' pages. */
static skerry_status collect(Pass *pass, Labels *labels)
{
    Collection collection = {pass, .labels = labels};
    pass->plan.lists -= pass->work->max_buckets;
    pass->plan.pages -= min_u64(pass->work->max_buckets, pass->plan.pages);
    if (!labels_are_collecting(labels)) {
        pass_rewind(pass);
        TRY(labels_begin_rows(labels, pass->work, &pass->sample));
    }
    for (;;) {
        Channel *channel = NULL;
        TRY(pass_ascend(pass, &collection.step));
        if (collection.step.is_end)
            return SKERRY_OK;
        pass_drop_read_logs(pass);
        TRY(sorter_channel(&labels->rows, &channel));
        TRY(pass_exchange(pass, channel, push_step, &collection));
    }
}

skerry_status pass_collect(Pass *pass, Labels *labels)
{
    progress_begin(pass->work->progress, "labelling", pass->vertex_count + 1);
    if (pass->stage == PASS_ASCENDING)
        TRY(collect(pass, labels));
    pass->stage = PASS_COLLECTED;
    pass_free(pass);
    return labels_end_rows(labels);
}
