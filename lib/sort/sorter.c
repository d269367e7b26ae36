#include "lib/sort/sorter.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/sort/global_sample.h"

enum {
    ROUTE_RECORDS = 512, /* filtered at a time, on the stack */
    /* A batch with fewer repeats than this has no frequent pair, and the next ones go unfiltered.
     */
    WORTHWHILE_REPEATS = 8,
    UNFILTERED_RECORDS = 15 * ROUTE_RECORDS,
    SLACK_DIVISOR = 512, /* a rank's splitter may move by this part of a share */
    PREFETCH_PAIRS = 32  /* a buffer that was sent is still in the receiver's cache */
};

/* Repartitioning costs a whole pass, so the fullest rank may exceed the mean by this much, plus
 * three times the noise that a new sample would have as well. */
static const double TOLERATED_EXCESS = 0.05;

static size_t ranks_of(const Sorter *sorter)
{
    return (size_t)sorter->work->comm->size;
}

static void choose_rank_splitters(Sorter *sorter, const GlobalSample *global)
{
    size_t ranks = ranks_of(sorter);
    const uint64_t *starts = sorter->options.share_starts;
    if (sorter->options.same_ranges_as) {
        memcpy(sorter->rank_splitters, sorter->options.same_ranges_as->rank_splitters,
               (ranks - 1) * sizeof(Pair));
        return;
    }
    if (sorter->options.key_starts) {
        for (size_t rank = 1; rank < ranks; rank++)
            sorter->rank_splitters[rank - 1] = (Pair){sorter->options.key_starts[rank], 0};
        return;
    }
    /* Uneven shares can be smaller than any slack, which would put the splitters out of order. */
    size_t slack = starts ? 0 : global->count / ranks / SLACK_DIVISOR;
    for (size_t rank = 1; rank < ranks && global->count > 0; rank++) {
        size_t at = starts ? scale_u64(global->count, starts[rank], max_u64(starts[ranks], 1))
                           : scale_u64(global->count, rank, ranks);
        at = min_u64(at, global->count - 1);
        sorter->rank_splitters[rank - 1] =
            sorter->options.parts_no_key ? (Pair){global->pairs[at].key, 0}
                                         : splitter_near(global->pairs, global->count, at, slack);
    }
}

/* An eighth of the area is half of what one of two readers can sort. */
static size_t buckets_for(const Workspace *work, uint64_t pairs)
{
    uint64_t bucket_bytes = min_u64(TARGET_BUCKET_BYTES, work->area_bytes / 8);
    return clamp_u64(divide_up(pairs * sizeof(Pair), bucket_bytes), 1, work->max_buckets);
}

static skerry_status open_buckets(Sorter *sorter, const GlobalSample *global)
{
    Workspace *work = sorter->work;
    size_t rank = (size_t)work->comm->rank;
    size_t first = 0;
    size_t end = global->count;
    if (rank > 0)
        first = count_not_above(global->pairs, global->count, sorter->rank_splitters[rank - 1]);
    if (rank + 1 < ranks_of(sorter))
        end = count_not_above(global->pairs, global->count, sorter->rank_splitters[rank]);

    uint64_t records = scale_u64(global->records, end - first, max_u64(global->count, 1));
    size_t ranges = buckets_for(work, records * sorter->options.width);

    Pair *splitters = NULL;
    TRY_ALLOC(work->budget, splitters, ranges);
    size_t count = splitters_pick(global->pairs + first, end - first, ranges, splitters);
    ChunkWriter writer = {work->store, .width = sorter->options.width};
    skerry_status status = buckets_open(&sorter->buckets, writer, splitters, count);
    budget_free(work->budget, splitters);
    return status;
}

/* A new owner joins these buckets to those of the rank below. */
static void bound_first_bucket(Sorter *sorter)
{
    int rank = sorter->work->comm->rank;
    if (rank > 0)
        sorter->buckets.lower_bounds[0] = sorter->rank_splitters[rank - 1];
}

static size_t filter_slot(Pair pair, size_t slots)
{
    return (pair.key * HASH_A + pair.value) * HASH_B >> 40 & (slots - 1);
}

/* Every slot starts with a pair that belongs in another, so that nothing matches by accident. */
static skerry_status open_filter(Sorter *sorter)
{
    size_t slots = sorter->work->filter_pairs;
    assert((slots & (slots - 1)) == 0);
    TRY_ALLOC(sorter->work->budget, sorter->filter, slots);
    while (filter_slot(sorter->filter[0], slots) == 0)
        sorter->filter[0].value++;
    return SKERRY_OK;
}

/* Names the keys whose groups may go on beyond this rank. */
static void watch_boundary(Sorter *sorter)
{
    size_t rank = (size_t)sorter->work->comm->rank;
    sorter->first.key = sorter->rank_splitters[rank > 0 ? rank - 1 : rank].key;
    sorter->last.key = sorter->rank_splitters[rank].key;
    sorter->shares_keys = sorter->rank_splitters[rank].value != 0 ||
                          (rank > 0 && sorter->rank_splitters[rank - 1].value != 0);
}

static skerry_status open_router(Sorter *sorter)
{
    TRY(classifier_open(&sorter->router, sorter->work->budget, sorter->rank_splitters,
                        ranks_of(sorter) - 1));
    return sorter->options.drop_repeats ? open_filter(sorter) : SKERRY_OK;
}

static skerry_status open_writer(Sorter *sorter, const GlobalSample *global)
{
    Workspace *work = sorter->work;
    TRY_ALLOC(work->budget, sorter->rank_splitters, ranks_of(sorter));
    choose_rank_splitters(sorter, global);
    watch_boundary(sorter);
    TRY(open_router(sorter));
    TRY(sample_open(&sorter->sample, work->budget, work->sample_pairs));
    TRY(open_buckets(sorter, global));
    bound_first_bucket(sorter);
    return SKERRY_OK;
}

/* After a checkpoint was loaded. */
static skerry_status reopen_writer(Sorter *sorter)
{
    TRY(open_router(sorter));
    TRY(buckets_start(&sorter->buckets, sorter->work->max_buckets));
    bound_first_bucket(sorter);
    return SKERRY_OK;
}

skerry_status sorter_open(Sorter *sorter, Workspace *work, SortOptions options, Sample *estimate)
{
    assert(!options.drop_repeats || options.width == 1);
    *sorter = (Sorter){.stage = SORTER_FILLING,
                       .work = work,
                       .options = options,
                       .has_fixed_ranges = options.same_ranges_as || options.share_starts ||
                                           options.key_starts || options.parts_no_key};
    GlobalSample global;
    skerry_status status = global_sample_take(&global, work, estimate, options.drop_repeats);
    sample_free(estimate);
    if (status == SKERRY_OK)
        status = open_writer(sorter, &global);
    budget_free(work->budget, global.pairs);
    return status;
}

SPECIALISED skerry_status route(Sorter *sorter, const Pair *records, size_t count, size_t width)
{
    const Classifier router = sorter->router;
    Cursor *send_buffers = sorter->channel.send_buffers;
    sample_offer(&sorter->sample, records, count, width);
    for (size_t i = 0; i < count; i++) {
        Cursor *send_buffer = &send_buffers[classify(&router, records[i * width])];
        Pair *at = send_buffer->at;
        __builtin_prefetch(at + PREFETCH_PAIRS, 1);
        memcpy(at, &records[i * width], width * sizeof(Pair));
        send_buffer->at = at + width;
        if (at + width == send_buffer->end)
            TRY(channel_flush(&sorter->channel, send_buffer));
    }
    return SKERRY_OK;
}

/* No splitter can part equal records, so a frequent one would all land on one rank. A small
 * direct-mapped cache of recent pairs stops exactly those. */
static size_t filter_repeats(Sorter *sorter, const Pair *pairs, size_t count, Pair *fresh)
{
    Pair *filter = sorter->filter;
    size_t slots = sorter->work->filter_pairs;
    size_t passed = 0;
    for (size_t i = 0; i < count; i++) {
        Pair pair = pairs[i];
        Pair *slot = &filter[filter_slot(pair, slots)];
        fresh[passed] = pair;
        passed += !pair_equal(*slot, pair);
        *slot = pair;
    }
    return passed;
}

static skerry_status route_filtered(Sorter *sorter, const Pair *pairs, size_t count)
{
    Pair fresh[ROUTE_RECORDS];
    size_t passed = filter_repeats(sorter, pairs, count, fresh);
    if (count > ROUTE_RECORDS / 2 && count - passed < WORTHWHILE_REPEATS)
        sorter->unfiltered = UNFILTERED_RECORDS;
    return passed > 0 ? route(sorter, fresh, passed, 1) : SKERRY_OK;
}

skerry_status sorter_push(void *sorter, const Pair *records, size_t count)
{
    Sorter *to = sorter;
    assert(count == 0 || to->channel.exchange);
    if (to->options.width == MAX_WIDTH)
        return route(to, records, count, MAX_WIDTH);
    if (!to->filter)
        return route(to, records, count, 1);
    size_t done = min_u64(count, to->unfiltered);
    to->unfiltered -= done;
    TRY(route(to, records, done, 1));
    for (; done < count; done += ROUTE_RECORDS)
        TRY(route_filtered(to, records + done, min_u64(count - done, ROUTE_RECORDS)));
    return SKERRY_OK;
}

/* Only the keys of this rank's two splitters can occur on other ranks too. */
static void tally_boundary(Sorter *sorter, const Pair *records, size_t count)
{
    size_t width = sorter->options.width;
    uint64_t first_key = sorter->first.key;
    uint64_t last_key = sorter->last.key;
    for (const Pair *at = records; at < records + count * width; at += width) {
        if (at->key == first_key || at->key == last_key) {
            group_absorb(&sorter->first, group_of(at->key, at->value));
            group_absorb(&sorter->last, group_of(at->key, at->value));
        }
    }
}

static skerry_status receive(void *state, const Pair *records, size_t count)
{
    Sorter *sorter = state;
    if (sorter->shares_keys)
        tally_boundary(sorter, records, count);
    sorter->count += count;
    return buckets_push(&sorter->buckets, records, count);
}

static void free_writer(Sorter *sorter)
{
    classifier_free(&sorter->router, sorter->work->budget);
    budget_free(sorter->work->budget, sorter->filter);
    sorter->filter = NULL;
}

skerry_status sorter_channel(Sorter *sorter, Channel **channel)
{
    sorter->channel =
        (Channel){.width = sorter->options.width, .consume = receive, .state = sorter};
    *channel = &sorter->channel;
    return sorter->router.cells ? SKERRY_OK : reopen_writer(sorter);
}

skerry_status sorters_exchange(Sorter *first, Sorter *second, Producer produce, void *state)
{
    Channel *channels[2];
    TRY(sorter_channel(first, &channels[0]));
    if (second)
        TRY(sorter_channel(second, &channels[1]));
    return workspace_exchange(first->work, channels, second ? 2 : 1, produce, state);
}

static skerry_status close_writer(Sorter *sorter)
{
    free_writer(sorter);
    TRY(buckets_seal(&sorter->buckets));
    sorter->stage = SORTER_REPARTITIONING;
    sorter->total = sorter->count;
    return comm_reduce(sorter->work->comm, &sorter->total, 1, MPI_SUM);
}

typedef struct {
    Sorter *from;
    Sorter to;
} Repartition;

static skerry_status push_again(void *state)
{
    Repartition *pass = state;
    return sorter_drain_unsorted(pass->from, sorter_push, &pass->to);
}

static skerry_status serialise_repartition(Serialiser *serialiser, void *state)
{
    Repartition *pass = state;
    return sorter_serialise(serialiser, &pass->to, pass->from->work);
}

static skerry_status find_uneven(Sorter *sorter, bool *uneven)
{
    Workspace *work = sorter->work;
    uint64_t fullest = sorter->count;
    TRY(comm_reduce(work->comm, &fullest, 1, MPI_MAX));
    double ranks = (double)ranks_of(sorter);
    double noise = sqrt(ranks / (double)global_sample_capacity(work));
    double tolerated = (double)sorter->total / ranks * (1 + TOLERATED_EXCESS + 3 * noise);
    *uneven = (double)fullest > tolerated && fullest > store_page_pairs(work->store);
    return SKERRY_OK;
}

static skerry_status repartition(Repartition *pass, CheckpointSection *section)
{
    Sorter *from = pass->from;
    TRY(checkpoint_enter(from->work->checkpoints, section));
    if (!section->restored) {
        bool uneven = false;
        TRY(find_uneven(from, &uneven));
        if (!uneven)
            return SKERRY_OK;
        TRY(sorter_open(&pass->to, from->work, from->options, &from->sample));
    }
    TRY(sorters_exchange(&pass->to, NULL, push_again, pass));
    TRY(close_writer(&pass->to));
    sorter_free(from);
    *from = pass->to;
    pass->to = (Sorter){0};
    return SKERRY_OK;
}

static skerry_status rebalance(Sorter *sorter)
{
    Repartition pass = {.from = sorter};
    CheckpointSection section = {"redeal", serialise_repartition, .state = &pass};
    skerry_status status = repartition(&pass, &section);
    checkpoint_leave(sorter->work->checkpoints, &section);
    sorter_free(&pass.to);
    return status;
}

skerry_status sorter_seal(Sorter *sorter)
{
    Comm *comm = sorter->work->comm;
    if (sorter->stage == SORTER_SEALED)
        return SKERRY_OK;
    if (sorter->stage == SORTER_FILLING)
        TRY(close_writer(sorter));
    if (!sorter->has_fixed_ranges)
        TRY(rebalance(sorter));
    sorter->below = sorter->count;
    TRY(comm_sum_below(comm, &sorter->below, 1));
    sorter->stage = SORTER_SEALED;
    return boundary_scan(comm, sorter->first, sorter->last, &sorter->boundary);
}

skerry_status sorters_fill(Sorter *first, Sorter *second, Producer produce, void *state)
{
    if (first->stage == SORTER_FILLING)
        TRY(sorters_exchange(first, second, produce, state));
    TRY(sorter_seal(first));
    return second ? sorter_seal(second) : SKERRY_OK;
}

skerry_status sorter_read(Sorter *sorter, size_t readers)
{
    return reader_open(&sorter->reader, sorter->work, &sorter->buckets,
                       sorter->work->area_bytes / readers);
}

skerry_status sorter_read_beside(Sorter *sorter, const Sorter *other)
{
    size_t area_bytes = sorter->work->area_bytes;
    uint64_t own = buckets_fullest(&sorter->buckets);
    uint64_t share = scale_u64(area_bytes, own, own + buckets_fullest(&other->buckets) + 1);
    return reader_open(&sorter->reader, sorter->work, &sorter->buckets,
                       clamp_u64(share, area_bytes / 4, area_bytes / 4 * 3));
}

void sorter_end_reading(Sorter *sorter)
{
    if (!sorter->reader.retains)
        buckets_release(&sorter->buckets, sorter->buckets.count);
    reader_close(&sorter->reader);
}

skerry_status sorter_drain(Sorter *sorter, Consumer consume, void *state)
{
    TRY(sorter_read(sorter, 1));
    TRY(reader_drain(&sorter->reader, consume, state));
    sorter_end_reading(sorter);
    return SKERRY_OK;
}

skerry_status sorter_drain_unsorted(Sorter *sorter, Consumer consume, void *state)
{
    for (size_t i = 0; i < sorter->buckets.count; i++) {
        bool has_records = !page_list_is_bare(&sorter->buckets.lists[i]);
        TRY(buckets_scan(&sorter->buckets, i, consume, state));
        buckets_release(&sorter->buckets, i + 1);
        TRY(progress_advance(sorter->work->progress, 0));
        if (has_records)
            TRY(checkpoint_safe_point(sorter->work->checkpoints));
    }
    return SKERRY_OK;
}

/* A new owner's range is the union of the ranges of the shards that it inherits, and a rank with
 * none gets an empty one, so the records stay where they are. */
static skerry_status serialise_common(Serialiser *serialiser, Sorter *sorter, Workspace *work)
{
    sorter->stage = (SorterStage)serialiser_common_word(serialiser, sorter->stage);
    if (sorter->stage == SORTER_CLOSED)
        return serialiser_status(serialiser);
    SortOptions *options = &sorter->options;
    options->width = serialiser_common_word(serialiser, options->width);
    options->drop_repeats = serialiser_common_word(serialiser, options->drop_repeats);
    sorter->has_fixed_ranges = serialiser_common_word(serialiser, sorter->has_fixed_ranges);
    serialiser_common(serialiser, &sorter->total, sizeof sorter->total);
    if (serialiser->loading) {
        sorter->work = work;
        sorter->buckets.writer = (ChunkWriter){work->store, .width = options->width};
        TRY_ALLOC(work->budget, sorter->rank_splitters, (size_t)work->comm->size);
    }
    serialiser_rank_bounds(serialiser, sorter->rank_splitters, sizeof(Pair), work->comm->size);
    if (serialiser->loading)
        watch_boundary(sorter);
    return serialiser_status(serialiser);
}

static skerry_status serialise_own(Serialiser *serialiser, Sorter *sorter)
{
    struct {
        uint64_t below;
        Boundary boundary;
        Group first, last;
    } own = {sorter->below, sorter->boundary, sorter->first, sorter->last};
    serialiser_own(serialiser, &own, sizeof own);
    uint64_t count_before = sorter->count;
    serialiser_sum(serialiser, &sorter->count);
    if (serialiser->loading) {
        /* A shard without records may have inherited none itself, and then knows no place. */
        if (count_before == 0) {
            sorter->below = own.below;
            sorter->boundary.before = own.boundary.before;
        }
        if (count_before == 0 || sorter->count > count_before)
            sorter->boundary.after = own.boundary.after;
        group_absorb(&sorter->first, own.first);
        group_absorb(&sorter->last, own.last);
    }
    return buckets_serialise(serialiser, &sorter->buckets, sorter->stage == SORTER_FILLING);
}

skerry_status sorter_serialise(Serialiser *serialiser, Sorter *sorter, Workspace *work)
{
    if (!serialiser->own)
        TRY(serialise_common(serialiser, sorter, work));
    if (sorter->stage == SORTER_CLOSED)
        return SKERRY_OK;
    if (serialiser->own)
        TRY(serialise_own(serialiser, sorter));
    return sample_serialise(serialiser, &sorter->sample, work->sample_pairs);
}

void sorter_free(Sorter *sorter)
{
    if (!sorter->work)
        return;
    reader_close(&sorter->reader);
    buckets_free(&sorter->buckets);
    free_writer(sorter);
    sample_free(&sorter->sample);
    budget_free(sorter->work->budget, sorter->rank_splitters);
    *sorter = (Sorter){0};
}
