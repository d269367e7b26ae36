#include "sort/bucket_update.h"

#include <string.h>

_Static_assert(sizeof(Group) == MAX_WIDTH * sizeof(Pair), "groups are spooled as records");

typedef struct {
    Workspace *work;
    BucketUpdate update;
    uint64_t *share_starts; /* of each rank in the sorted array, and then its length */
    uint64_t *sorted_starts;
    Sorter sorter;
    Spool records, groups;
    Group first, current;
    Boundary boundary;

    Lane lane;
    Block unread_groups;
    uint64_t position;
    int owner;
} Run;

static skerry_status find_starts(Workspace *work, uint64_t count, uint64_t **starts)
{
    size_t ranks = (size_t)work->comm->size;
    TRY_ALLOC(work->budget, *starts, ranks + 1);
    TRY(comm_gather(work->comm, count, *starts + 1));
    for (size_t rank = 0; rank < ranks; rank++)
        (*starts)[rank + 1] += (*starts)[rank];
    return SKERRY_OK;
}

static skerry_status end_group(Run *run)
{
    if (run->current.count == 0)
        return SKERRY_OK;
    if (run->first.count == 0)
        run->first = run->current;
    Pair record[MAX_WIDTH];
    memcpy(record, &run->current, sizeof record);
    return spool_write(&run->groups, record, 1);
}

static skerry_status summarise(void *state, const Pair *records, size_t count)
{
    Run *run = state;
    for (size_t i = 0; i < count; i++) {
        Group one = run->update.describe(&records[i * MAX_WIDTH]);
        if (group_has(run->current, one.key)) {
            group_absorb(&run->current, one);
        } else {
            TRY(end_group(run));
            run->current = one;
        }
    }
    return spool_write(&run->records, records, count);
}

static skerry_status next_group(Run *run)
{
    Block *unread = &run->unread_groups;
    if (unread->count == 0)
        TRY(spool_read(&run->groups, unread));
    memcpy(&run->current, unread->records, sizeof run->current);
    *unread = (Block){unread->records + MAX_WIDTH, unread->count - 1};
    group_absorb(&run->current, run->boundary.before);
    group_absorb(&run->current, run->boundary.after);
    return SKERRY_OK;
}

static skerry_status update_record(Run *run, const Pair *stored)
{
    bool opens = !group_has(run->current, stored->key);
    if (opens)
        TRY(next_group(run));
    Pair record[MAX_WIDTH];
    memcpy(record, stored, sizeof record);
    run->update.update(run->update.state, record, run->current,
                       opens && !group_has(run->boundary.before, stored->key));
    while (run->position >= run->share_starts[run->owner + 1])
        run->owner++;
    run->position++;
    return lane_send(&run->lane, run->owner, record, 1);
}

static skerry_status update_records(void *state)
{
    Run *run = state;
    run->current = (Group){0};
    run->position = run->sorted_starts[run->work->comm->rank];
    for (;;) {
        Block block;
        TRY(spool_read(&run->records, &block));
        if (block.count == 0)
            return SKERRY_OK;
        for (size_t i = 0; i < block.count; i++)
            TRY(update_record(run, &block.records[i * MAX_WIDTH]));
        TRY(progress_advance(run->work->progress, block.count));
    }
}

static skerry_status sort_and_update(Run *run, Backlog *array)
{
    Workspace *work = run->work;
    size_t ranks = (size_t)work->comm->size;
    TRY(find_starts(work, array->spool.count, &run->share_starts));
    for (size_t rank = 1; run->update.even_shares && rank < ranks; rank++)
        run->share_starts[rank] = scale_u64(run->share_starts[ranks], rank, ranks);

    SortOptions options = {.width = MAX_WIDTH, .share_starts = run->share_starts};
    TRY(backlog_sort(array, work, options, &run->sorter));
    TRY(sorter_drain(&run->sorter, summarise, run));
    TRY(end_group(run));
    TRY(boundary_scan(work->comm, run->first, run->current, &run->boundary));
    TRY(find_starts(work, run->records.count, &run->sorted_starts));

    TRY(backlog_open(array, work, MAX_WIDTH));
    run->lane = (Lane){.width = MAX_WIDTH, .consume = run->update.keep, .state = run->update.state};
    Lane *lane = &run->lane;
    return exchange_run(work->comm, work->budget, work->exchange_bytes, &lane, 1, update_records,
                        run);
}

skerry_status bucket_update(Workspace *work, Backlog *array, BucketUpdate update)
{
    Run run = {.work = work,
               .update = update,
               .records = spool_make(work->store, MAX_WIDTH),
               .groups = spool_make(work->store, MAX_WIDTH)};
    skerry_status status = sort_and_update(&run, array);
    spool_clear(&run.groups);
    spool_clear(&run.records);
    sorter_free(&run.sorter);
    budget_free(work->budget, run.sorted_starts);
    budget_free(work->budget, run.share_starts);
    return status;
}
