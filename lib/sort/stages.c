#include "sort/stages.h"

#include "base/hash.h"

enum {
    BOUND_BITS = 3, /* a bound lies on an eighth of a bucket, where it is cheap to classify by */
    PREFETCH_PAIRS = 32 /* a box that was sent is still in the receiver's cache */
};

static unsigned shift_of(const Stages *stages)
{
    return (unsigned)(stages->key_bits - stages->stage_bits);
}

static size_t buckets_of_stage(StageOptions options, size_t stage)
{
    size_t count = (size_t)1 << options.stage_bits;
    size_t spare = options.buckets - min_u64(count, options.buckets);
    if (!options.tapers)
        return 1 + spare / count;
    size_t left = count - stage;
    return 1 + spare * left * left / (count * count) -
           spare * (left - 1) * (left - 1) / (count * count);
}

/* Returns how many there are, the first of which is zero. */
static size_t place_bounds(const Stages *stages, StageOptions options, Pair *bounds)
{
    unsigned shift = shift_of(stages);
    unsigned grain =
        options.key_bits - bit_length(options.buckets | stages_count(stages)) - BOUND_BITS;
    size_t count = 0;
    for (uint64_t stage = 0; stage < stages_count(stages); stage++) {
        size_t buckets = buckets_of_stage(options, stage);
        for (size_t i = 0; i < buckets; i++) {
            uint64_t offset = scale_u64(UINT64_C(1) << shift, i, buckets) >> grain << grain;
            bounds[count++] = (Pair){(stage << shift) + offset, 0};
        }
    }
    return count;
}

skerry_status stages_open(Stages *stages, Workspace *work, StageOptions options)
{
    size_t ranks = (size_t)work->comm->size;
    const Stages *model = options.ranks_like;
    *stages = (Stages){work, options.key_bits, options.stage_bits,
                       .shares = model ? model->shares : ranks, .buckets.store = work->store};
    TRY_ALLOC(work->budget, stages->share_bounds, ranks);
    for (size_t rank = 1; rank < ranks; rank++)
        stages->share_bounds[rank - 1] = model ? model->share_bounds[rank - 1] : rank;

    Pair *bounds = NULL;
    TRY_ALLOC(work->budget, bounds, options.buckets + stages_count(stages));
    skerry_status status = buckets_lay_out(&stages->buckets, work->store, 1, bounds + 1,
                                           place_bounds(stages, options, bounds) - 1);
    budget_free(work->budget, bounds);
    return status;
}

/* The buckets of several bequests, or of none, become one for each stage. */
static skerry_status put_in_order(Stages *stages)
{
    const Buckets *buckets = &stages->buckets;
    if (!stages->is_raw)
        return SKERRY_OK;
    stages->is_raw = false;
    bool rise = buckets->count > 0;
    for (size_t i = 1; i < buckets->count; i++)
        rise &= buckets->lower_bounds[i - 1].key <= buckets->lower_bounds[i].key;
    return rise ? SKERRY_OK
                : buckets_gather(&stages->buckets, shift_of(stages), stages_count(stages));
}

static skerry_status start_filling(Stages *stages, size_t pages)
{
    Workspace *work = stages->work;
    TRY(put_in_order(stages));
    if (stages->buckets.count > max_u64(pages, stages_count(stages)))
        TRY(buckets_gather(&stages->buckets, shift_of(stages), stages_count(stages)));
    TRY(buckets_start_writing(&stages->buckets, pages));
    TRY_ALLOC(work->budget, stages->owners, stages->shares);
    uint32_t rank = 0;
    for (uint64_t share = 0; share < stages->shares; share++) {
        while (rank + 1 < (uint32_t)work->comm->size && stages->share_bounds[rank] <= share)
            rank++;
        stages->owners[share] = rank;
    }
    return SKERRY_OK;
}

static skerry_status receive(void *buckets, const Pair *records, size_t count)
{
    return buckets_push(buckets, records, count);
}

skerry_status stages_lane(Stages *stages, size_t pages, Lane **lane)
{
    stages->lane = (Lane){.width = 1, .consume = receive, .state = &stages->buckets};
    *lane = &stages->lane;
    return stages->owners ? SKERRY_OK : start_filling(stages, pages);
}

skerry_status stages_push(Stages *stages, const Pair *records, size_t count)
{
    const uint32_t *owners = stages->owners;
    const uint64_t shares = stages->shares;
    Cursor *outboxes = stages->lane.outboxes;
    for (size_t i = 0; i < count; i++) {
        Cursor *outbox = &outboxes[owners[hash_reduce(records[i].key * HASH_A, shares)]];
        Pair *at = outbox->at;
        __builtin_prefetch(at + PREFETCH_PAIRS, 1);
        *at = records[i];
        outbox->at = at + 1;
        if (at + 1 == outbox->end)
            TRY(lane_flush(&stages->lane, outbox));
    }
    return SKERRY_OK;
}

skerry_status stages_rest(Stages *stages)
{
    budget_free(stages->work->budget, stages->owners);
    stages->owners = NULL;
    return buckets_stop_writing(&stages->buckets);
}

static size_t buckets_through(const Stages *stages, uint64_t stage)
{
    return count_not_above(stages->buckets.lower_bounds, stages->buckets.count,
                           (Pair){stages_last_key(stages, stage), 0});
}

skerry_status stages_take(Stages *stages, uint64_t stage, bool lend, Sorter *sorter)
{
    Workspace *work = stages->work;
    TRY(put_in_order(stages));
    size_t first = stage > 0 ? buckets_through(stages, stage - 1) : 0;
    size_t end = buckets_through(stages, stage);
    *sorter = (Sorter){.stage = SORTER_SEALED, .work = work, .options.width = 1};
    TRY_ALLOC(work->budget, sorter->rank_splitters, (size_t)work->comm->size);
    if (!lend)
        buckets_release(&stages->buckets, first);
    TRY(buckets_detach(&stages->buckets, first, end, lend, &sorter->buckets));
    for (size_t i = 0; i < sorter->buckets.count; i++)
        sorter->count += buckets_pairs(&sorter->buckets, i);
    sorter->below = sorter->count;
    return comm_sum_below(work->comm, &sorter->below, 1);
}

skerry_status stages_keep(Archive *archive, Stages *stages, Workspace *work)
{
    stages->shares = archive_common_word(archive, stages->shares);
    if (stages->shares == 0)
        return archive_status(archive);
    stages->key_bits = archive_common_word(archive, stages->key_bits);
    stages->stage_bits = archive_common_word(archive, stages->stage_bits);
    if (!stages->work) {
        stages->work = work;
        stages->buckets = (Buckets){.store = work->store, .width = 1};
        stages->is_raw = true;
        TRY_ALLOC(work->budget, stages->share_bounds, (size_t)work->comm->size);
    }
    archive_rank_bounds(archive, stages->share_bounds, sizeof(uint64_t), work->comm->size);
    return archive->own ? buckets_keep(archive, &stages->buckets, false) : archive_status(archive);
}

void stages_free(Stages *stages)
{
    if (!stages->work)
        return;
    buckets_free(&stages->buckets);
    budget_free(stages->work->budget, stages->owners);
    budget_free(stages->work->budget, stages->share_bounds);
    *stages = (Stages){0};
}
