#include "lib/sv/stages.h"

#include "lib/base/hash.h"

enum {
    BOUND_BITS = 3, /* a bound lies on an eighth of a bucket, where it is cheap to classify by */
    PREFETCH_PAIRS = 32 /* a buffer that was sent is still in the receiver's cache */
};

static unsigned shift_of(const Stages *stages)
{
    return (unsigned)(stages->key_bits - stages->stage_bits);
}

/* Each stage has the same number of buckets. */
static skerry_status lay_out(Stages *stages, size_t count)
{
    size_t ranks = (size_t)stages->work->comm->size;
    size_t each = count >> stages->stage_bits;
    unsigned shift = shift_of(stages);
    unsigned grain = (unsigned)stages->key_bits - bit_length(count) - BOUND_BITS;
    Budget *budget = stages->work->budget;
    Pair *bounds = NULL;
    TRY_ALLOC(budget, stages->share_bounds, ranks);
    TRY_ALLOC(budget, bounds, count);
    for (size_t i = 0; i < count; i++)
        bounds[i].key = (i / each << shift) +
                        (scale_u64(UINT64_C(1) << shift, i % each, each) >> grain << grain);
    skerry_status status =
        buckets_lay_out(&stages->buckets, stages->work->store, 1, bounds + 1, count - 1);
    budget_free(budget, bounds);
    return status;
}

skerry_status stages_open(Stages *stages, Workspace *work, StageOptions options)
{
    size_t ranks = (size_t)work->comm->size;
    *stages = (Stages){work, options.key_bits, options.stage_bits, .shares = ranks};
    TRY(lay_out(stages, max_u64(options.buckets >> options.stage_bits, 1) << options.stage_bits));
    for (size_t rank = 1; rank < ranks; rank++)
        stages->share_bounds[rank - 1] = rank;
    return SKERRY_OK;
}

static skerry_status gather_by_stage(Stages *stages)
{
    return buckets_gather(&stages->buckets, shift_of(stages), stages_count(stages));
}

/* The buckets of several inherited shards, or of none, become one for each stage. */
static skerry_status put_in_order(Stages *stages)
{
    const Buckets *buckets = &stages->buckets;
    if (!stages->is_raw)
        return SKERRY_OK;
    stages->is_raw = false;
    bool rise = buckets->count > 0;
    for (size_t i = 1; i < buckets->count; i++)
        rise &= buckets->lower_bounds[i - 1].key <= buckets->lower_bounds[i].key;
    return rise ? SKERRY_OK : gather_by_stage(stages);
}

skerry_status stages_open_like(Stages *stages, Stages *model)
{
    *stages = (Stages){model->work, model->key_bits, model->stage_bits, .shares = model->shares};
    TRY(put_in_order(model));
    TRY(lay_out(stages, model->buckets.count));
    for (int rank = 1; rank < model->work->comm->size; rank++)
        stages->share_bounds[rank - 1] = model->share_bounds[rank - 1];
    return SKERRY_OK;
}

static skerry_status start_filling(Stages *stages, size_t pages)
{
    Workspace *work = stages->work;
    TRY(put_in_order(stages));
    if (stages->buckets.count > max_u64(pages, stages_count(stages)))
        TRY(gather_by_stage(stages));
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

skerry_status stages_channel(Stages *stages, size_t pages, Channel **channel)
{
    stages->channel = (Channel){.width = 1, .consume = receive, .state = &stages->buckets};
    *channel = &stages->channel;
    return stages->owners ? SKERRY_OK : start_filling(stages, pages);
}

skerry_status stages_push(Stages *stages, const Pair *records, size_t count)
{
    const uint32_t *owners = stages->owners;
    const uint64_t shares = stages->shares;
    Cursor *send_buffers = stages->channel.send_buffers;
    for (size_t i = 0; i < count; i++) {
        Cursor *outbox = &send_buffers[owners[hash_reduce(records[i].key * HASH_A, shares)]];
        Pair *at = outbox->at;
        __builtin_prefetch(at + PREFETCH_PAIRS, 1);
        *at = records[i];
        outbox->at = at + 1;
        if (at + 1 == outbox->end)
            TRY(channel_flush(&stages->channel, outbox));
    }
    return SKERRY_OK;
}

skerry_status stages_rest(Stages *stages)
{
    budget_free(stages->work->budget, stages->owners);
    stages->owners = NULL;
    return buckets_stop_writing(&stages->buckets);
}

static bool is_left(const Stages *stages, size_t bucket)
{
    return stages && buckets_pairs(&stages->buckets, bucket) > 0;
}

/* Stages that are filled may have had to gather their buckets for want of pages. */
skerry_status stages_walk(Stages *stages, Stages *partner, uint64_t stage,
                          skerry_status (*visit)(void *state, size_t bucket), void *state)
{
    if (partner)
        TRY(put_in_order(partner));
    if (partner && partner->buckets.count != stages->buckets.count)
        TRY(gather_by_stage(partner));
    if (partner && partner->buckets.count != stages->buckets.count)
        return error_set(stages->work->budget->error, SKERRY_ERROR_CORRUPT,
                         "the checkpoint does not fit this job; start afresh");
    size_t each = stages->buckets.count >> stages->stage_bits;
    TRY(buckets_close_below(&stages->buckets, (stage + 1) * each));
    for (size_t bucket = stage * each; bucket < (stage + 1) * each; bucket++) {
        if (is_left(stages, bucket) || is_left(partner, bucket)) {
            TRY(visit(state, bucket));
            TRY(checkpoint_safe_point(stages->work->checkpoints));
        }
    }
    return SKERRY_OK;
}

skerry_status stages_take(Stages *stages, size_t bucket, bool lend, Sorter *sorter)
{
    *sorter = (Sorter){.stage = SORTER_SEALED,
                       .count = buckets_pairs(&stages->buckets, bucket),
                       .work = stages->work,
                       .options.width = 1,
                       .is_transient = true};
    buckets_expect(&stages->buckets, bucket);
    if (!lend)
        buckets_release(&stages->buckets, bucket);
    return buckets_detach(&stages->buckets, bucket, lend, &sorter->buckets);
}

skerry_status stages_serialise(Serialiser *serialiser, Stages *stages, Workspace *work)
{
    stages->shares = serialiser_common_word(serialiser, stages->shares);
    if (stages->shares == 0)
        return serialiser_status(serialiser);
    stages->key_bits = serialiser_common_word(serialiser, stages->key_bits);
    stages->stage_bits = serialiser_common_word(serialiser, stages->stage_bits);
    if (!stages->work) {
        stages->work = work;
        stages->buckets = (Buckets){.store = work->store, .width = 1};
        stages->is_raw = true;
        TRY_ALLOC(work->budget, stages->share_bounds, (size_t)work->comm->size);
    }
    serialiser_rank_bounds(serialiser, stages->share_bounds, sizeof(uint64_t), work->comm->size);
    return serialiser->own ? buckets_serialise(serialiser, &stages->buckets, false)
                           : serialiser_status(serialiser);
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
