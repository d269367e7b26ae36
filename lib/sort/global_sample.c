#include "lib/sort/global_sample.h"

#include <limits.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/sort/radix.h"
#include "lib/sort/splitters.h"

/* Per rank: the records that it stands for, and its place in the global sample in words. */
typedef struct {
    uint64_t *records;
    int *counts, *offsets;
} Shares;

size_t global_sample_capacity(const Workspace *work)
{
    size_t wanted = work->sample_pairs * (size_t)work->comm->size;
    return min_u64(min_u64(wanted, work->area_bytes / sizeof(Pair) / 4), INT_MAX / 32);
}

static skerry_status sort_pairs(Budget *budget, Pair *pairs, size_t count)
{
    Pair *spare = NULL;
    TRY_ALLOC(budget, spare, count);
    radix_sort(pairs, spare, count, 1);
    budget_free(budget, spare);
    return SKERRY_OK;
}

static void drop_repeats(Sample *sorted)
{
    size_t distinct = 0;
    for (size_t i = 0; i < sorted->count; i++)
        if (distinct == 0 || !pair_equal(sorted->pairs[distinct - 1], sorted->pairs[i]))
            sorted->pairs[distinct++] = sorted->pairs[i];
    if (distinct < sorted->count)
        sorted->seen = scale_u64(sorted->seen, distinct, sorted->count);
    sorted->count = distinct;
}

/* Evenly spaced picks from a random start: far less noisy than independent ones. */
static void contribute(const Sample *sorted, uint64_t seed, Pair *picks, size_t count)
{
    uint64_t start = hash_reduce(hash_next(&seed), sorted->count);
    for (size_t i = 0; i < count; i++)
        picks[i] = sorted->pairs[(i * sorted->count + start) / count];
}

static skerry_status gather(GlobalSample *global, Workspace *work, const Sample *sorted,
                            Shares *shares)
{
    Comm *comm = work->comm;
    size_t ranks = (size_t)comm->size;
    TRY_ALLOC(work->budget, shares->records, ranks);
    TRY_ALLOC(work->budget, shares->counts, ranks);
    TRY_ALLOC(work->budget, shares->offsets, ranks);
    TRY(comm_gather(comm, sorted->seen, shares->records));
    for (size_t rank = 0; rank < ranks; rank++)
        global->records += shares->records[rank];
    global->count = min_u64(global->records, global_sample_capacity(work));
    TRY_ALLOC(work->budget, global->pairs, global->count);
    if (global->records == 0)
        return SKERRY_OK;

    uint64_t records = 0;
    for (size_t rank = 0; rank < ranks; rank++) {
        size_t first = scale_u64(records, global->count, global->records);
        records += shares->records[rank];
        size_t count = scale_u64(records, global->count, global->records) - first;
        shares->offsets[rank] = (int)(2 * first);
        shares->counts[rank] = (int)(2 * count);
        if (rank == (size_t)comm->rank)
            contribute(sorted, rank, global->pairs + first, count);
    }
    return comm_share(comm, &global->pairs->key, shares->counts, shares->offsets);
}

skerry_status global_sample_take(GlobalSample *global, Workspace *work, Sample *sample,
                                 bool distinct)
{
    *global = (GlobalSample){0};
    TRY(sort_pairs(work->budget, sample->pairs, sample->count));
    if (distinct)
        drop_repeats(sample);

    Shares shares = {0};
    skerry_status status = gather(global, work, sample, &shares);
    budget_free(work->budget, shares.offsets);
    budget_free(work->budget, shares.counts);
    budget_free(work->budget, shares.records);
    TRY(status);
    return sort_pairs(work->budget, global->pairs, global->count);
}

skerry_status global_sample_key_starts(Workspace *work, Sample *sample, uint64_t *starts)
{
    GlobalSample global;
    skerry_status status = global_sample_take(&global, work, sample, false);
    if (status == SKERRY_OK && global.count > 0) {
        char *keys = (char *)global.pairs; /* packed at the front of the pairs */
        for (size_t i = 0; i < global.count; i++)
            memmove(keys + i * sizeof *starts, &global.pairs[i].key, sizeof *starts);
        splitters_at_quantiles(keys, global.count, sizeof *starts, (size_t)work->comm->size,
                               starts + 1);
    }
    budget_free(work->budget, global.pairs);
    return status;
}
