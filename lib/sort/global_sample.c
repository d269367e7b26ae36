#include "lib/sort/global_sample.h"

#include <limits.h>

#include "lib/base/hash.h"
#include "lib/sort/radix.h"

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

/* `starts` has a word for each rank and one more, and `counts` two ints for each. */
static skerry_status gather(GlobalSample *global, Workspace *work, const Sample *sorted,
                            uint64_t *starts, int *counts)
{
    Comm *comm = work->comm;
    int *offsets = counts + comm->size;
    TRY(comm_starts(comm, sorted->seen, starts));
    global->records = starts[comm->size];
    global->count = min_u64(global->records, global_sample_capacity(work));
    TRY_ALLOC(work->budget, global->pairs, global->count);
    if (global->records == 0)
        return SKERRY_OK;
    for (int rank = 0; rank < comm->size; rank++) {
        size_t first = scale_u64(starts[rank], global->count, global->records);
        size_t count = scale_u64(starts[rank + 1], global->count, global->records) - first;
        offsets[rank] = (int)(2 * first);
        counts[rank] = (int)(2 * count);
        if (rank == comm->rank)
            contribute(sorted, (uint64_t)rank, global->pairs + first, count);
    }
    return comm_share(comm, &global->pairs->key, counts, offsets);
}

skerry_status global_sample_take(GlobalSample *global, Workspace *work, Sample *sample,
                                 bool distinct)
{
    *global = (GlobalSample){0};
    TRY(sort_pairs(work->budget, sample->pairs, sample->count));
    if (distinct)
        drop_repeats(sample);

    size_t words = (size_t)work->comm->size + 1;
    uint64_t *tables = NULL;
    TRY_ALLOC(work->budget, tables, 2 * words);
    skerry_status status = gather(global, work, sample, tables, (int *)(tables + words));
    budget_free(work->budget, tables);
    TRY(status);
    return sort_pairs(work->budget, global->pairs, global->count);
}

skerry_status global_sample_key_starts(Workspace *work, Sample *sample, uint64_t *starts)
{
    GlobalSample global;
    skerry_status status = global_sample_take(&global, work, sample, false);
    const size_t ranks = (size_t)work->comm->size;
    for (size_t rank = 1; rank < ranks && status == SKERRY_OK && global.count > 0; rank++)
        starts[rank] = global.pairs[scale_u64(global.count, rank, ranks)].key;
    budget_free(work->budget, global.pairs);
    return status;
}
