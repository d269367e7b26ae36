#include "lib/sort/bucket_update.h"

#include <string.h>

#include "lib/sort/stretch.h"

_Static_assert(sizeof(Group) == MAX_WIDTH * sizeof(Pair), "groups are spooled as records");

enum { RECORDS, GROUPS };

typedef enum { SORTING, SUMMING, UPDATING } Stage;

typedef struct {
    Stretch stretch;
    Group first, current;
} SumLeg;

typedef struct {
    uint64_t position, end; /* in the sorted array */
    uint64_t groups_left;
    Group current;
    Boundary boundary;
} UpdateLeg;

typedef struct {
    Workspace *work;
    BucketUpdate update;
    Stage stage;
    uint64_t *share_starts; /* of each rank in the sorted array, and then its length */
    Sorter sorter;
    Spool records, groups;
    Legs legs;
    Leg *leg;
    Lane lane;
    int owner;
} Run;

static skerry_status keep_run(Archive *archive, void *state)
{
    Run *run = state;
    int ranks = run->work->comm->size;
    run->stage = (Stage)archive_common_word(archive, run->stage);
    archive_rank_bounds(archive, run->share_starts + 1, sizeof(uint64_t), ranks);
    archive_common(archive, &run->share_starts[ranks], sizeof(uint64_t));
    TRY(sorter_keep(archive, &run->sorter, run->work));
    TRY(spool_keep(archive, &run->records));
    TRY(spool_keep(archive, &run->groups));
    return legs_keep(archive, &run->legs, run->work);
}

static skerry_status end_group(Leg *leg)
{
    SumLeg *sums = (SumLeg *)leg->state;
    if (sums->current.count == 0)
        return SKERRY_OK;
    if (sums->first.count == 0)
        sums->first = sums->current;
    Pair record[MAX_WIDTH];
    memcpy(record, &sums->current, sizeof record);
    return spool_write(&leg->outputs[GROUPS], record, 1);
}

static skerry_status summarise(void *state, const Pair *records, size_t count)
{
    Run *run = state;
    Group *current = &((SumLeg *)run->leg->state)->current;
    for (size_t i = 0; i < count; i++) {
        Group one = run->update.describe(&records[i * MAX_WIDTH]);
        if (group_has(*current, one.key)) {
            group_absorb(current, one);
        } else {
            TRY(end_group(run->leg));
            *current = one;
        }
    }
    return spool_write(&run->leg->outputs[RECORDS], records, count);
}

static skerry_status summarise_leg(void *state, Leg *leg)
{
    Run *run = state;
    run->leg = leg;
    TRY(stretch_scan(&((SumLeg *)leg->state)->stretch, &run->sorter, summarise, run));
    return end_group(leg);
}

static skerry_status summarise_all(void *run)
{
    return legs_walk(&((Run *)run)->legs, summarise_leg, run);
}

/* A bucket that spans legs has a summary from each. */
static skerry_status next_group(Run *run, UpdateLeg *leg, uint64_t key)
{
    Block *unread = &run->groups.unread;
    leg->current = (Group){.key = key};
    for (; leg->groups_left > 0; leg->groups_left--) {
        TRY(spool_refill(&run->groups));
        Group part;
        memcpy(&part, unread->records, sizeof part);
        if (part.key != key)
            break;
        group_absorb(&leg->current, part);
        *unread = (Block){unread->records + MAX_WIDTH, unread->count - 1};
    }
    group_absorb(&leg->current, leg->boundary.before);
    group_absorb(&leg->current, leg->boundary.after);
    return SKERRY_OK;
}

static skerry_status update_record(Run *run, UpdateLeg *leg, const Pair *stored)
{
    bool opens = !group_has(leg->current, stored->key);
    if (opens)
        TRY(next_group(run, leg, stored->key));
    Pair record[MAX_WIDTH];
    memcpy(record, stored, sizeof record);
    run->update.update(run->update.state, record, leg->current,
                       opens && !group_has(leg->boundary.before, stored->key));
    while (leg->position >= run->share_starts[run->owner + 1])
        run->owner++;
    leg->position++;
    return lane_send(&run->lane, run->owner, record, 1);
}

static skerry_status update_leg(void *state, Leg *walked)
{
    Run *run = state;
    UpdateLeg *leg = (UpdateLeg *)walked->state;
    Block *unread = &run->records.unread;
    while (leg->position < leg->end) {
        TRY(spool_refill(&run->records));
        size_t count = min_u64(unread->count, leg->end - leg->position);
        for (size_t i = 0; i < count; i++)
            TRY(update_record(run, leg, &unread->records[i * MAX_WIDTH]));
        *unread = (Block){unread->records + count * MAX_WIDTH, unread->count - count};
        TRY(progress_advance(run->work->progress, count));
        TRY(checkpoint_chance(run->work->checkpoints));
    }
    return SKERRY_OK;
}

static skerry_status update_all(void *run)
{
    return legs_walk(&((Run *)run)->legs, update_leg, run);
}

static skerry_status sort_array(Run *run, Backlog *array)
{
    Workspace *work = run->work;
    size_t ranks = (size_t)work->comm->size;
    if (run->sorter.stage == SORTER_CLOSED) {
        TRY(comm_starts(work->comm, array->spool.count, run->share_starts));
        for (size_t rank = 1; run->update.even_shares && rank < ranks; rank++)
            run->share_starts[rank] = scale_u64(run->share_starts[ranks], rank, ranks);
    }
    SortOptions options = {.width = MAX_WIDTH, .share_starts = run->share_starts};
    TRY(backlog_sort(array, work, options, &run->sorter));
    run->stage = SUMMING;
    SumLeg leg = {.stretch = stretch_of(&run->sorter)};
    return legs_begin(&run->legs, work, &leg, sizeof leg, MAX_WIDTH);
}

static skerry_status sum_buckets(Run *run, Backlog *array)
{
    Workspace *work = run->work;
    TRY(workspace_run(work, summarise_all, run));
    Group first = {0};
    Group last = {0};
    for (const Leg *leg = run->legs.first; leg; leg = leg->next) {
        const SumLeg *sums = (const SumLeg *)leg->state;
        first.key = first.count ? first.key : sums->first.key;
        group_absorb(&first, sums->first);
        if (sums->current.count > 0 && !group_has(last, sums->current.key))
            last = (Group){.key = sums->current.key};
        group_absorb(&last, sums->current);
    }
    TRY(legs_collect(&run->legs, RECORDS, &run->records));
    TRY(legs_collect(&run->legs, GROUPS, &run->groups));
    UpdateLeg leg = {run->sorter.below, run->sorter.below + run->records.count,
                     .groups_left = run->groups.count};
    legs_free(&run->legs);
    sorter_free(&run->sorter);
    TRY(boundary_scan(work->comm, first, last, &leg.boundary));
    run->stage = UPDATING;
    TRY(backlog_open(array, work, MAX_WIDTH));
    return legs_begin(&run->legs, work, &leg, sizeof leg, MAX_WIDTH);
}

static skerry_status sort_and_update(Run *run, Keeper *keeper, Backlog *array)
{
    Workspace *work = run->work;
    TRY_ALLOC(work->budget, run->share_starts, (size_t)work->comm->size + 1);
    TRY(checkpoint_enter(work->checkpoints, keeper));
    if (run->stage == SORTING)
        TRY(sort_array(run, array));
    if (run->stage == SUMMING)
        TRY(sum_buckets(run, array));
    run->lane = (Lane){.width = MAX_WIDTH, .consume = run->update.keep, .state = run->update.state};
    Lane *lane = &run->lane;
    return exchange_run(work->comm, work->budget, work->exchange_bytes, &lane, 1, update_all, run);
}

skerry_status bucket_update(Workspace *work, Backlog *array, BucketUpdate update)
{
    Run run = {.work = work,
               .update = update,
               .records = spool_make(work->store, MAX_WIDTH),
               .groups = spool_make(work->store, MAX_WIDTH)};
    Keeper keeper = {"update", keep_run, .state = &run};
    skerry_status status = sort_and_update(&run, &keeper, array);
    checkpoint_leave(work->checkpoints, &keeper);
    legs_free(&run.legs);
    spool_clear(&run.groups);
    spool_clear(&run.records);
    sorter_free(&run.sorter);
    budget_free(work->budget, run.share_starts);
    return status;
}
