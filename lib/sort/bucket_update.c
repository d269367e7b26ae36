#include "lib/sort/bucket_update.h"

#include <string.h>

#include "lib/sort/sort_cursor.h"

_Static_assert(sizeof(Group) == MAX_WIDTH * sizeof(Pair), "groups are spilled as records");

enum { RECORDS, GROUPS };

typedef enum { SORTING, SUMMING, UPDATING } Stage;

typedef struct {
    SortCursor sorted;
    Group first, current;
} SumCursor;

typedef struct {
    uint64_t position, end; /* in the sorted array */
    uint64_t groups_left;
    Group current;
    Boundary boundary;
} UpdateCursor;

typedef struct {
    Workspace *work;
    BucketUpdate update;
    Stage stage;
    uint64_t *share_starts; /* of each rank in the sorted array, and then its length */
    Sorter sorter;
    SpillStream records, groups;
    ResumeCursors cursors;
    Channel channel;
    int owner;
} Run;

static skerry_status serialise_run(Serialiser *serialiser, void *state)
{
    Run *run = state;
    int ranks = run->work->comm->size;
    run->stage = (Stage)serialiser_common_word(serialiser, run->stage);
    serialiser_rank_bounds(serialiser, run->share_starts + 1, sizeof(uint64_t), ranks);
    serialiser_common(serialiser, &run->share_starts[ranks], sizeof(uint64_t));
    TRY(sorter_serialise(serialiser, &run->sorter, run->work));
    TRY(spill_serialise(serialiser, &run->records));
    TRY(spill_serialise(serialiser, &run->groups));
    return resume_cursors_serialise(serialiser, &run->cursors, run->work);
}

static skerry_status end_group(void *run)
{
    ResumeCursor *cursor = ((Run *)run)->cursors.current;
    SumCursor *sums = (SumCursor *)cursor->state;
    if (sums->current.count == 0)
        return SKERRY_OK;
    if (sums->first.count == 0)
        sums->first = sums->current;
    Pair record[MAX_WIDTH];
    memcpy(record, &sums->current, sizeof record);
    return spill_write(&cursor->outputs[GROUPS], record, 1);
}

static skerry_status summarise(void *state, const Pair *records, size_t count)
{
    Run *run = state;
    Group *current = &((SumCursor *)resume_state(&run->cursors))->current;
    for (size_t i = 0; i < count; i++) {
        Group one = run->update.describe(&records[i * MAX_WIDTH]);
        if (group_has(*current, one.key)) {
            group_absorb(current, one);
        } else {
            TRY(end_group(run));
            *current = one;
        }
    }
    return spill_write(&run->cursors.current->outputs[RECORDS], records, count);
}

/* A bucket that spans cursors has a summary from each. */
static skerry_status next_group(Run *run, UpdateCursor *cursor, uint64_t key)
{
    Block *unread = &run->groups.unread;
    cursor->current = (Group){.key = key};
    for (; cursor->groups_left > 0; cursor->groups_left--) {
        TRY(spill_refill(&run->groups));
        Group part;
        memcpy(&part, unread->records, sizeof part);
        if (part.key != key)
            break;
        group_absorb(&cursor->current, part);
        *unread = (Block){unread->records + MAX_WIDTH, unread->count - 1};
    }
    group_absorb(&cursor->current, cursor->boundary.before);
    group_absorb(&cursor->current, cursor->boundary.after);
    return SKERRY_OK;
}

static skerry_status update_record(Run *run, UpdateCursor *cursor, const Pair *stored)
{
    bool opens = !group_has(cursor->current, stored->key);
    if (opens)
        TRY(next_group(run, cursor, stored->key));
    Pair record[MAX_WIDTH];
    memcpy(record, stored, sizeof record);
    run->update.update(run->update.state, record, cursor->current,
                       opens && !group_has(cursor->boundary.before, stored->key));
    while (cursor->position >= run->share_starts[run->owner + 1])
        run->owner++;
    cursor->position++;
    return channel_send(&run->channel, run->owner, record, 1);
}

static skerry_status update_cursor(void *state, ResumeCursor *walked)
{
    Run *run = state;
    UpdateCursor *cursor = (UpdateCursor *)walked->state;
    Block *unread = &run->records.unread;
    while (cursor->position < cursor->end) {
        TRY(spill_refill(&run->records));
        size_t count = min_u64(unread->count, cursor->end - cursor->position);
        for (size_t i = 0; i < count; i++)
            TRY(update_record(run, cursor, &unread->records[i * MAX_WIDTH]));
        *unread = (Block){unread->records + count * MAX_WIDTH, unread->count - count};
        TRY(progress_advance(run->work->progress, count));
        TRY(checkpoint_safe_point(run->work->checkpoints));
    }
    return SKERRY_OK;
}

static skerry_status update_all(void *run)
{
    return resume_cursors_walk(&((Run *)run)->cursors, update_cursor, run);
}

static skerry_status sort_array(Run *run, SampledStream *array)
{
    Workspace *work = run->work;
    size_t ranks = (size_t)work->comm->size;
    if (run->sorter.stage == SORTER_CLOSED) {
        TRY(comm_starts(work->comm, array->spill.count, run->share_starts));
        for (size_t rank = 1; run->update.even_shares && rank < ranks; rank++)
            run->share_starts[rank] = scale_u64(run->share_starts[ranks], rank, ranks);
    }
    SortOptions options = {.width = MAX_WIDTH, .share_starts = run->share_starts};
    TRY(sampled_stream_sort(array, work, options, &run->sorter));
    run->stage = SUMMING;
    SumCursor cursor = {.sorted = sort_cursor_of(&run->sorter)};
    return resume_cursors_begin(&run->cursors, work, &cursor, sizeof cursor, MAX_WIDTH);
}

static skerry_status sum_buckets(Run *run, SampledStream *array)
{
    Workspace *work = run->work;
    TRY(workspace_run(work, sort_scan,
                      &(SortScan){&run->cursors, &run->sorter, summarise, run, end_group}));
    Group first = {0};
    Group last = {0};
    for (const ResumeCursor *cursor = run->cursors.first; cursor; cursor = cursor->next) {
        const SumCursor *sums = (const SumCursor *)cursor->state;
        first.key = first.count ? first.key : sums->first.key;
        group_absorb(&first, sums->first);
        if (sums->current.count > 0 && !group_has(last, sums->current.key))
            last = (Group){.key = sums->current.key};
        group_absorb(&last, sums->current);
    }
    TRY(resume_cursors_collect(&run->cursors, RECORDS, &run->records));
    TRY(resume_cursors_collect(&run->cursors, GROUPS, &run->groups));
    UpdateCursor cursor = {run->sorter.below, run->sorter.below + run->records.count,
                           .groups_left = run->groups.count};
    resume_cursors_free(&run->cursors);
    sorter_free(&run->sorter);
    TRY(boundary_scan(work->comm, first, last, &cursor.boundary));
    run->stage = UPDATING;
    TRY(sampled_stream_open(array, work, MAX_WIDTH));
    return resume_cursors_begin(&run->cursors, work, &cursor, sizeof cursor, MAX_WIDTH);
}

static skerry_status sort_and_update(Run *run, CheckpointSection *section, SampledStream *array)
{
    Workspace *work = run->work;
    TRY_ALLOC(work->budget, run->share_starts, (size_t)work->comm->size + 1);
    TRY(checkpoint_enter(work->checkpoints, section));
    if (run->stage == SORTING)
        TRY(sort_array(run, array));
    if (run->stage == SUMMING)
        TRY(sum_buckets(run, array));
    run->channel =
        (Channel){.width = MAX_WIDTH, .consume = run->update.consume, .state = run->update.state};
    return workspace_exchange(work, (Channel *[]){&run->channel}, 1, update_all, run);
}

skerry_status bucket_update(Workspace *work, SampledStream *array, BucketUpdate update)
{
    Run run = {.work = work,
               .update = update,
               .records = spill_make(work->store, MAX_WIDTH),
               .groups = spill_make(work->store, MAX_WIDTH)};
    CheckpointSection section = {"update", serialise_run, .state = &run};
    skerry_status status = sort_and_update(&run, &section, array);
    checkpoint_leave(work->checkpoints, &section);
    resume_cursors_free(&run.cursors);
    spill_clear(&run.groups);
    spill_clear(&run.records);
    sorter_free(&run.sorter);
    budget_free(work->budget, run.share_starts);
    return status;
}
