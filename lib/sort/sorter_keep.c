/* A sorter's part in checkpoints. An heir's range is the union of its bequests' ranges, and a rank
 * with none gets an empty one, so the records stay where they are. */
#include "lib/sort/sorter.h"

static skerry_status keep_common(Archive *archive, Sorter *sorter, Workspace *work)
{
    sorter->stage = (SorterStage)archive_common_word(archive, sorter->stage);
    if (sorter->stage == SORTER_CLOSED)
        return archive_status(archive);
    SortOptions *options = &sorter->options;
    options->width = archive_common_word(archive, options->width);
    options->drop_repeats = archive_common_word(archive, options->drop_repeats);
    sorter->has_fixed_ranges = archive_common_word(archive, sorter->has_fixed_ranges);
    archive_common(archive, &sorter->total, sizeof sorter->total);
    if (archive->loading) {
        sorter->work = work;
        sorter->buckets = (Buckets){.store = work->store, .width = options->width};
        TRY_ALLOC(work->budget, sorter->rank_splitters, (size_t)work->comm->size);
    }
    archive_rank_bounds(archive, sorter->rank_splitters, sizeof(Pair), work->comm->size);
    if (archive->loading)
        sorter_watch_boundary(sorter);
    return archive_status(archive);
}

static skerry_status keep_own(Archive *archive, Sorter *sorter)
{
    struct {
        uint64_t below;
        Boundary boundary;
        Group first, last;
    } own = {sorter->below, sorter->boundary, sorter->first, sorter->last};
    archive_own(archive, &own, sizeof own);
    uint64_t count_before = sorter->count;
    archive_sum(archive, &sorter->count);
    if (archive->loading) {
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
    return buckets_keep(archive, &sorter->buckets, sorter->stage != SORTER_FILLING);
}

skerry_status sorter_keep(Archive *archive, Sorter *sorter, Workspace *work)
{
    if (!archive->own)
        TRY(keep_common(archive, sorter, work));
    if (sorter->stage == SORTER_CLOSED)
        return SKERRY_OK;
    if (archive->own)
        TRY(keep_own(archive, sorter));
    return sample_keep(archive, &sorter->sample, work->sample_pairs);
}
