#include "lib/debruijn/partition_labels.h"

#include <assert.h>

typedef struct {
    SortCursor numbers; /* the cursor's first output is its part of the list, or of the members */
    uint64_t number;    /* of the next partition in the list */
} MergeCursor;

/* The first and last component may go on in other cursors, so they are summed at the end. */
typedef struct {
    SortCursor partitions;
    uint64_t rank, component;
    Pair first, latest; /* (label, size so far) */
} SumCursor;

typedef struct {
    PartitionLabels *labels;
    LabelTarget target;
    Batch batch;
} Scan;

/* Each rank gets the numbers that it issued. */
static skerry_status open_by_number(PartitionLabels *labels, uint64_t *starts, Sample *estimate)
{
    Workspace *work = labels->work;
    TRY(provisional_ids_starts(labels->log->numbers, work->comm, starts));
    TRY(sample_copy(estimate, &labels->log->sample));
    for (size_t i = 0; i < estimate->count; i++)
        estimate->pairs[i] = (Pair){estimate->pairs[i].value, 0};
    return sorter_open(&labels->by_number, work, (SortOptions){.width = 1, .key_starts = starts},
                       estimate);
}

static skerry_status renew_by_number(PartitionLabels *labels)
{
    Workspace *work = labels->work;
    uint64_t *starts = NULL;
    Sample estimate = {0};
    sorter_free(&labels->by_number);
    TRY_ALLOC(work->budget, starts, (size_t)work->comm->size);
    skerry_status status = open_by_number(labels, starts, &estimate);
    sample_free(&estimate);
    budget_free(work->budget, starts);
    return status;
}

/* The stream stays with the cursor, so that the two are inherited together. */
static skerry_status begin_merge(PartitionLabels *labels, SpillStream *stream)
{
    if (resume_cursors_begun(&labels->cursors))
        return SKERRY_OK;
    MergeCursor cursor = {sort_cursor_of(&labels->by_number), 0};
    sample_free(&labels->by_number.sample);
    TRY(resume_cursors_begin(&labels->cursors, labels->work, &cursor, sizeof cursor, 1));
    return spill_append(labels->cursors.first->outputs, stream);
}

skerry_status partition_labels_collect(PartitionLabels *labels, Producer produce, void *state)
{
    assert(labels->stage == PARTITIONS_UNSOLVED);
    TRY(renew_by_number(labels));
    TRY(sorters_fill(&labels->by_number, NULL, produce, state));
    labels->stage = PARTITIONS_LISTING;
    return SKERRY_OK;
}

/* Lists the partitions up to that of the engine's row. Those before it have no row. */
static skerry_status list_up_to(Scan *scan, Pair row)
{
    MergeCursor *cursor = resume_state(&scan->labels->cursors);
    SpillStream *list = scan->labels->cursors.current->outputs;
    for (;; list->unread = (Block){list->unread.records + 1, list->unread.count - 1}) {
        if (list->unread.count == 0)
            TRY(spill_refill(list));
        if (list->unread.count == 0)
            return SKERRY_OK;
        Pair entry = *list->unread.records;
        if (entry.value == 0) {
            cursor->number = entry.key;
            continue;
        }
        if (cursor->number > row.key)
            return SKERRY_OK;
        uint64_t number = cursor->number++;
        TRY(batch_add(&scan->batch, number == row.key ? row.value : number, entry.key));
        TRY(batch_add(&scan->batch, number, entry.value));
    }
}

static skerry_status add_listed(void *stream, const Pair *pairs, size_t count)
{
    return sampled_stream_add(stream, pairs, count / 2);
}

static skerry_status list_block(void *state, const Pair *rows, size_t count)
{
    Scan *scan = state;
    for (size_t i = 0; i < count; i++)
        TRY(list_up_to(scan, rows[i]));
    return batch_flush(&scan->batch);
}

static skerry_status list_rest(void *scan)
{
    return list_block(scan, &(Pair){NO_PROVISIONAL_ID, 0}, 1);
}

static skerry_status list_partitions(Scan *scan)
{
    PartitionLabels *labels = scan->labels;
    if (!resume_cursors_begun(&labels->cursors))
        TRY(sampled_stream_open(&labels->listed, labels->work, 2));
    TRY(begin_merge(labels, &labels->log->list));
    scan->batch = (Batch){add_listed, .state = &labels->listed};
    SortScan merge = {&labels->cursors, &labels->by_number, list_block, scan, list_rest};
    TRY(workspace_run(labels->work, sort_scan, &merge));
    resume_cursors_free(&labels->cursors);
    sorter_free(&labels->by_number);
    labels->stage = PARTITIONS_SUMMING;
    return SKERRY_OK;
}

static skerry_status add_component(LabelTarget target, Pair component)
{
    *target.largest = max_u64(*target.largest, component.value);
    return sampled_stream_add(target.components, &component, 1);
}

static skerry_status sum_block(void *state, const Pair *records, size_t count)
{
    Scan *scan = state;
    SumCursor *cursor = resume_state(&scan->labels->cursors);
    const Group before = cursor->partitions.boundary.before;
    for (const Pair *at = records; at < records + 2 * count; at += 2) {
        if (cursor->latest.value == 0 || at->key != cursor->component) {
            if (cursor->first.value == 0)
                cursor->first = cursor->latest;
            else
                TRY(add_component(scan->target, cursor->latest));
            cursor->component = at->key;
            cursor->latest = (Pair){group_has(before, at->key) ? before.least : at->value, 0};
        }
        cursor->latest.value += at[1].value;
        TRY(batch_add(&scan->batch, at[1].key, cursor->latest.key));
    }
    return batch_flush(&scan->batch);
}

/* The parts of one component are neighbours among the ends of all cursors. */
static skerry_status sum_ends(Scan *scan, Pair *ends, size_t count)
{
    Comm *comm = scan->labels->work->comm;
    for (const ResumeCursor *at = scan->labels->cursors.first; at; at = at->next) {
        const SumCursor *cursor = (const SumCursor *)at->state;
        ends[2 * cursor->rank] = cursor->first;
        ends[2 * cursor->rank + 1] = cursor->latest;
    }
    TRY(comm_reduce(comm, &ends->key, 2 * count, MPI_BOR));
    Pair whole = {0};
    for (size_t i = 0; i < count && comm->rank == 0; i++) {
        if (ends[i].value == 0)
            continue;
        if (whole.value > 0 && whole.key != ends[i].key)
            TRY(add_component(scan->target, whole));
        whole = (Pair){ends[i].key, ends[i].value + (whole.key == ends[i].key ? whole.value : 0)};
    }
    return whole.value > 0 ? add_component(scan->target, whole) : SKERRY_OK;
}

static skerry_status begin_summing(Scan *scan)
{
    PartitionLabels *labels = scan->labels;
    Workspace *work = labels->work;
    TRY(sampled_stream_sort(&labels->listed, work, (SortOptions){.width = 2},
                            &labels->by_component));
    sample_free(&labels->by_component.sample);
    TRY(renew_by_number(labels));
    TRY(sampled_stream_open(scan->target.components, work, 1));
    labels->summing_ranks = (uint64_t)work->comm->size;
    SumCursor cursor = {sort_cursor_of(&labels->by_component), .rank = (uint64_t)work->comm->rank};
    return resume_cursors_begin(&labels->cursors, work, &cursor, sizeof cursor, 1);
}

static skerry_status sum_components(Scan *scan)
{
    PartitionLabels *labels = scan->labels;
    Budget *budget = labels->work->budget;
    if (!resume_cursors_begun(&labels->cursors))
        TRY(begin_summing(scan));
    scan->batch = (Batch){sorter_push, .state = &labels->by_number};
    SortScan sum = {&labels->cursors, &labels->by_component, sum_block, .state = scan};
    TRY(sorters_fill(&labels->by_number, NULL, sort_scan, &sum));
    sorter_free(&labels->by_component);
    Pair *ends = NULL;
    TRY_ALLOC(budget, ends, 2 * labels->summing_ranks);
    skerry_status status = sum_ends(scan, ends, 2 * labels->summing_ranks);
    budget_free(budget, ends);
    resume_cursors_free(&labels->cursors);
    labels->stage = PARTITIONS_LABELLING;
    return status;
}

static inline skerry_status label_members(Scan *scan, uint64_t label)
{
    SpillStream *members = scan->labels->cursors.current->outputs;
    for (Pair two = {0, 1}; two.key < two.value;) {
        if (members->unread.count == 0)
            TRY(spill_refill(members));
        assert(members->unread.count > 0);
        two = *members->unread.records;
        members->unread = (Block){members->unread.records + 1, members->unread.count - 1};
        TRY(batch_add(&scan->batch, two.key, label));
        if (two.key != two.value)
            TRY(batch_add(&scan->batch, two.value, label));
    }
    return SKERRY_OK;
}

static skerry_status label_block(void *state, const Pair *partitions, size_t count)
{
    Scan *scan = state;
    for (size_t i = 0; i < count; i++)
        TRY(label_members(scan, partitions[i].value));
    return batch_flush(&scan->batch);
}

static skerry_status drop_members(void *scan)
{
    spill_clear(((Scan *)scan)->labels->cursors.current->outputs);
    return SKERRY_OK;
}

static skerry_status label_vertices(Scan *scan)
{
    PartitionLabels *labels = scan->labels;
    Sample *estimate = &labels->log->sample;
    TRY(begin_merge(labels, &labels->log->members));
    if (scan->target.rows->stage == SORTER_CLOSED) {
        for (size_t i = 0; i < estimate->count; i++)
            estimate->pairs[i].value = 0;
        TRY(sorter_open(scan->target.rows, labels->work, (SortOptions){.width = 1}, estimate));
    }
    progress_expect(labels->work->progress, labels->by_number.count + 1);
    scan->batch = (Batch){sorter_push, .state = scan->target.rows};
    SortScan merge = {&labels->cursors, &labels->by_number, label_block, scan, drop_members};
    TRY(sorters_fill(scan->target.rows, NULL, sort_scan, &merge));
    partition_labels_free(labels);
    labels->stage = PARTITIONS_LABELLED;
    return SKERRY_OK;
}

skerry_status partition_labels_spread(PartitionLabels *labels, LabelTarget target)
{
    assert(labels->stage > PARTITIONS_UNSOLVED);
    Scan scan = {labels, .target = target};
    progress_begin(labels->work->progress, "labelling", 8 * labels->by_number.count + 1);
    if (labels->stage == PARTITIONS_LISTING)
        TRY(list_partitions(&scan));
    if (labels->stage == PARTITIONS_SUMMING)
        TRY(sum_components(&scan));
    return labels->stage == PARTITIONS_LABELLING ? label_vertices(&scan) : SKERRY_OK;
}

skerry_status partition_labels_serialise(Serialiser *serialiser, PartitionLabels *labels)
{
    Workspace *work = labels->work;
    labels->stage = (PartitionStage)serialiser_common_word(serialiser, labels->stage);
    serialiser_common(serialiser, &labels->summing_ranks, sizeof labels->summing_ranks);
    TRY(sorter_serialise(serialiser, &labels->by_number, work));
    TRY(sampled_stream_serialise(serialiser, &labels->listed, work, 2));
    TRY(sorter_serialise(serialiser, &labels->by_component, work));
    return resume_cursors_serialise(serialiser, &labels->cursors, work);
}

void partition_labels_free(PartitionLabels *labels)
{
    resume_cursors_free(&labels->cursors);
    sorter_free(&labels->by_number);
    sampled_stream_free(&labels->listed);
    sorter_free(&labels->by_component);
}
