#include "lib/sv/sampled_vertices.h"

#include <assert.h>
#include <string.h>

#include "lib/sort/radix.h"
#include "lib/sort/splitters.h"

skerry_status share_by_offers(Comm *comm, const Sample *sample, uint64_t whole, uint64_t *first,
                              uint64_t *count)
{
    uint64_t own = sample->seen;
    uint64_t below = own;
    uint64_t all = own;
    TRY(comm_sum_below(comm, &below, 1));
    TRY(comm_reduce(comm, &all, 1, MPI_SUM));
    *first = scale_u64(whole, below, max_u64(all, 1));
    *count = scale_u64(whole, below + own, max_u64(all, 1)) - *first;
    return SKERRY_OK;
}

static skerry_status make_room(SampledVertices *sampled, Budget *budget, size_t count)
{
    TRY_ALLOC(budget, sampled->hashed_ids, 2 * count);
    sampled->answers = sampled->hashed_ids + count;
    sampled->count = count;
    return SKERRY_OK;
}

/* Sorts the hashed ids, joins equal ones, and drops those that no sampled vertex has. */
static void sort_and_merge(SampledVertices *sampled)
{
    Pair *hashed_ids = sampled->hashed_ids;
    size_t merged = 0;
    radix_sort(hashed_ids, sampled->answers, sampled->count, 1);
    for (size_t i = 0; i < sampled->count; i++) {
        if (merged > 0 && hashed_ids[merged - 1].key == hashed_ids[i].key)
            hashed_ids[merged - 1].value += hashed_ids[i].value;
        else if (hashed_ids[i].value > 0)
            hashed_ids[merged++] = hashed_ids[i];
    }
    sampled->count = merged;
    memset(sampled->answers, 0, merged * sizeof(Pair));
}

/* Each vertex is drawn from its own stratum of the log's sample. */
skerry_status sampled_vertices_start(SampledVertices *sampled, Workspace *work, const Sample *log,
                                     uint64_t vertices)
{
    uint64_t first = 0;
    uint64_t own = 0;
    sampled->vertices = vertices;
    TRY(make_room(sampled, work->budget, min_u64(vertices, MAX_SAMPLED_VERTICES)));
    TRY(share_by_offers(work->comm, log, sampled->count, &first, &own));
    for (size_t i = 0; i < own && log->count > 0; i++) {
        uint64_t place = i * log->count + hash_reduce(hash_mix(first + i), log->count);
        sampled->hashed_ids[first + i] =
            (Pair){log->pairs[own == log->count ? i : place / own].key, 1};
    }
    sampled->exact = vertices <= MAX_SAMPLED_VERTICES && log->stride == 1 && own == log->count;
    TRY(comm_reduce(work->comm, &sampled->exact, 1, MPI_MIN));
    TRY(comm_reduce(work->comm, &sampled->hashed_ids->key, 2 * sampled->count, MPI_BOR));
    sort_and_merge(sampled);
    for (size_t i = 0; i < sampled->count; i++)
        sampled->total += sampled->hashed_ids[i].value;
    return SKERRY_OK;
}

void sampled_vertices_note(SampledVertices *sampled, const Pair *logged, size_t count)
{
    if (count == 0)
        return;
    assert(logged[0].value <= logged[count - 1].value);
    size_t at = count_not_above(sampled->hashed_ids, sampled->count, (Pair){logged[0].value, 0});
    for (size_t i = 0;
         at < sampled->count && sampled->hashed_ids[at].key <= logged[count - 1].value; at++) {
        while (logged[i].value < sampled->hashed_ids[at].key)
            i++;
        if (logged[i].value == sampled->hashed_ids[at].key)
            sampled->answers[at] = (Pair){logged[i].key, 1};
    }
}

skerry_status sampled_vertices_advance(SampledVertices *sampled, Comm *comm)
{
    TRY(comm_reduce(comm, &sampled->answers->key, 2 * sampled->count, MPI_BOR));
    for (size_t i = 0; i < sampled->count; i++) {
        uint64_t weight = sampled->hashed_ids[i].value;
        bool live = sampled->answers[i].value;
        sampled->finished += live ? 0 : weight;
        sampled->hashed_ids[i] = (Pair){sampled->answers[i].key, live ? weight : 0};
    }
    sort_and_merge(sampled);
    return SKERRY_OK;
}

skerry_status sampled_vertices_serialise(Serialiser *serialiser, SampledVertices *sampled)
{
    if (!serialiser_common_word(serialiser, sampled->hashed_ids != NULL))
        return serialiser_status(serialiser);
    uint64_t *words[] = {&sampled->vertices, &sampled->total, &sampled->finished, &sampled->exact};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        serialiser_common(serialiser, words[i], sizeof(uint64_t));
    size_t count = serialiser_common_word(serialiser, sampled->count);
    if (!sampled->hashed_ids)
        TRY(make_room(sampled, serialiser->budget, min_u64(count, MAX_SAMPLED_VERTICES)));
    serialiser_common(serialiser, sampled->hashed_ids, sampled->count * sizeof(Pair));
    for (size_t i = 0; i < sampled->count; i++) {
        serialiser_max(serialiser, &sampled->answers[i].key);
        serialiser_max(serialiser, &sampled->answers[i].value);
    }
    return serialiser_status(serialiser);
}

void sampled_vertices_free(SampledVertices *sampled, Budget *budget)
{
    budget_free(budget, sampled->hashed_ids);
    *sampled = (SampledVertices){0};
}
