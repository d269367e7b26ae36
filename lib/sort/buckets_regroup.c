/* Moves whole piles from bucket to bucket. No record is read or written for that. */
#include "lib/sort/buckets.h"

#include <string.h>

static skerry_status make_room(Buckets *buckets, size_t count, size_t piles)
{
    TRY_ALLOC(buckets->store->budget, buckets->piles, piles);
    TRY_ALLOC(buckets->store->budget, buckets->firsts, count + 1);
    return SKERRY_OK;
}

skerry_status buckets_detach(Buckets *from, size_t index, bool lend, Buckets *to)
{
    Pile *piles = from->piles + from->firsts[index];
    size_t pile_count = from->firsts[index + 1] - from->firsts[index];
    *to = (Buckets){.store = from->store, .width = from->width, .is_borrowed = lend};
    TRY(make_room(to, 1, pile_count));
    to->count = 1;
    to->firsts[1] = pile_count;
    memcpy(to->piles, piles, pile_count * sizeof *piles);
    if (!lend)
        memset(piles, 0, pile_count * sizeof *piles);
    return SKERRY_OK;
}

/* Each new bucket starts with an empty pile, so that it has one to write to. */
static void deal_piles(const Buckets *from, unsigned shift, Buckets *to)
{
    size_t *ends = to->firsts + 1;
    for (size_t i = 0; i < from->count; i++)
        ends[from->lower_bounds[i].key >> shift] += from->firsts[i + 1] - from->firsts[i];
    for (size_t i = 0, start = 0; i < to->count; i++) {
        size_t piles = ends[i];
        ends[i] = start + 1;
        start += 1 + piles;
        to->lower_bounds[i] = (Pair){i << shift, 0};
    }
    for (size_t i = 0; i < from->count; i++)
        for (size_t pile = from->firsts[i]; pile < from->firsts[i + 1]; pile++)
            to->piles[ends[from->lower_bounds[i].key >> shift]++] = from->piles[pile];
}

/* A file's piles are no longer neighbours, so it stays until the last is released. */
skerry_status buckets_gather(Buckets *buckets, unsigned shift, size_t count)
{
    Budget *budget = buckets->store->budget;
    size_t piles = count + (buckets->count ? buckets->firsts[buckets->count] : 0);
    Buckets other = {.store = buckets->store, .width = buckets->width, .count = count};
    skerry_status status = make_room(&other, count, piles);
    if (status == SKERRY_OK)
        other.lower_bounds = budget_alloc(budget, count * sizeof(Pair));
    if (other.lower_bounds) {
        deal_piles(buckets, shift, &other);
        other.files = buckets->files;
        for (size_t i = 0; i < other.files.count; i++)
            other.files.at[i].mark = piles;
        Buckets gathered = other;
        other = *buckets;
        *buckets = gathered;
    }
    budget_free(budget, other.piles);
    budget_free(budget, other.firsts);
    budget_free(budget, other.lower_bounds);
    return budget->fault->status;
}
