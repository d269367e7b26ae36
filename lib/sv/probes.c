#include "lib/sv/probes.h"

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

static skerry_status make_room(Probes *probes, Budget *budget, size_t count)
{
    TRY_ALLOC(budget, probes->names, 2 * count);
    probes->answers = probes->names + count;
    probes->count = count;
    return SKERRY_OK;
}

/* Sorts the names, joins equal ones, and drops those that no probe has. */
static void tidy(Probes *probes)
{
    Pair *names = probes->names;
    size_t kept = 0;
    radix_sort(names, probes->answers, probes->count, 1);
    for (size_t i = 0; i < probes->count; i++) {
        if (kept > 0 && names[kept - 1].key == names[i].key)
            names[kept - 1].value += names[i].value;
        else if (names[i].value > 0)
            names[kept++] = names[i];
    }
    probes->count = kept;
    memset(probes->answers, 0, kept * sizeof(Pair));
}

/* Each probe is drawn from a stretch of the sample of its own. */
skerry_status probes_start(Probes *probes, Workspace *work, const Sample *log, uint64_t vertices)
{
    uint64_t first = 0;
    uint64_t own = 0;
    probes->vertices = vertices;
    TRY(make_room(probes, work->budget, min_u64(vertices, MAX_PROBES)));
    TRY(share_by_offers(work->comm, log, probes->count, &first, &own));
    for (size_t i = 0; i < own && log->count > 0; i++) {
        uint64_t place = i * log->count + hash_reduce(hash_mix(first + i), log->count);
        probes->names[first + i] = (Pair){log->pairs[own == log->count ? i : place / own].key, 1};
    }
    probes->exact = vertices <= MAX_PROBES && log->stride == 1 && own == log->count;
    TRY(comm_reduce(work->comm, &probes->exact, 1, MPI_MIN));
    TRY(comm_reduce(work->comm, &probes->names->key, 2 * probes->count, MPI_BOR));
    tidy(probes);
    for (size_t i = 0; i < probes->count; i++)
        probes->total += probes->names[i].value;
    return SKERRY_OK;
}

void probes_note(Probes *probes, const Pair *logged, size_t count)
{
    if (count == 0)
        return;
    size_t at = count_not_above(probes->names, probes->count, (Pair){logged[0].value, 0});
    for (size_t i = 0; at < probes->count && probes->names[at].key <= logged[count - 1].value;
         at++) {
        while (logged[i].value < probes->names[at].key)
            i++;
        if (logged[i].value == probes->names[at].key)
            probes->answers[at] = (Pair){logged[i].key, 1};
    }
}

skerry_status probes_advance(Probes *probes, Comm *comm, uint64_t first, uint64_t last)
{
    TRY(comm_reduce(comm, &probes->answers->key, 2 * probes->count, MPI_BOR));
    for (size_t i = 0; i < probes->count; i++) {
        if (probes->names[i].key < first || probes->names[i].key > last)
            continue;
        uint64_t weight = probes->names[i].value;
        bool live = probes->answers[i].value;
        probes->finished += live ? 0 : weight;
        probes->names[i] = (Pair){probes->answers[i].key, live ? weight : 0};
    }
    tidy(probes);
    return SKERRY_OK;
}

void probes_rename(Probes *probes, Permutation renaming)
{
    for (size_t i = 0; i < probes->count; i++)
        probes->names[i].key = permutation_apply(renaming, probes->names[i].key);
    tidy(probes);
}

skerry_status probes_keep(Archive *archive, Probes *probes)
{
    if (!archive_common_word(archive, probes->names != NULL))
        return archive_status(archive);
    uint64_t *words[] = {&probes->vertices, &probes->total, &probes->finished, &probes->exact};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        archive_common(archive, words[i], sizeof(uint64_t));
    size_t count = archive_common_word(archive, probes->count);
    if (!probes->names)
        TRY(make_room(probes, archive->budget, min_u64(count, MAX_PROBES)));
    archive_common(archive, probes->names, probes->count * sizeof(Pair));
    for (size_t i = 0; i < probes->count; i++) {
        archive_max(archive, &probes->answers[i].key);
        archive_max(archive, &probes->answers[i].value);
    }
    return archive_status(archive);
}

void probes_free(Probes *probes, Budget *budget)
{
    budget_free(budget, probes->names);
    *probes = (Probes){0};
}
