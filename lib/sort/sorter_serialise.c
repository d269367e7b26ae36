/* A sorter's part in checkpoints. An heir's range is the union of its bequests' ranges, and a rank
 * with none gets an empty one, so the records stay where they are. */
#include "lib/sort/sorter.h"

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
        sorter->buckets = (Buckets){.store = work->store, .width = options->width};
        TRY_ALLOC(work->budget, sorter->rank_splitters, (size_t)work->comm->size);
    }
    serialiser_rank_bounds(serialiser, sorter->rank_splitters, sizeof(Pair), work->comm->size);
    if (serialiser->loading)
        sorter_watch_boundary(sorter);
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
        /* A bequest without records may have had no bequest itself, and then knows no place. */
        if (count_before == 0) {
            sorter->below = own.below;
            sorter->boundary.before = own.boundary.before;
        }
        if (count_before == 0 || sorter->count > count_before)
            sorter->boundary.after = own.boundary.after;
        group_absorb(&sorter->first, own.first);
        group_absorb(&sorter->last, own.last);
    }
    return buckets_serialise(serialiser, &sorter->buckets, sorter->stage != SORTER_FILLING);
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
