/* Moves whole piles from bucket to bucket. No record is read or written for that. */
#include "lib/sort/buckets.h"

#include <string.h>

static skerry_status make_room(Buckets *buckets, size_t count, size_t lists)
{
    TRY_ALLOC(buckets->store->budget, buckets->lists, lists);
    TRY_ALLOC(buckets->store->budget, buckets->firsts, count + 1);
    return SKERRY_OK;
}

skerry_status buckets_detach(Buckets *from, size_t index, bool lend, Buckets *to)
{
    PageList *lists = from->lists + from->firsts[index];
    size_t page_list_count = from->firsts[index + 1] - from->firsts[index];
    *to = (Buckets){.store = from->store, .width = from->width, .is_borrowed = lend};
    TRY(make_room(to, 1, page_list_count));
    to->count = 1;
    to->firsts[1] = page_list_count;
    memcpy(to->lists, lists, page_list_count * sizeof *lists);
    if (!lend)
        memset(lists, 0, page_list_count * sizeof *lists);
    return SKERRY_OK;
}

/* Each new bucket starts with an empty pile, so that it has one to write to. */
static void fill_page_lists(const Buckets *from, unsigned shift, Buckets *to)
{
    size_t *ends = to->firsts + 1;
    for (size_t i = 0; i < from->count; i++)
        ends[from->lower_bounds[i].key >> shift] += from->firsts[i + 1] - from->firsts[i];
    for (size_t i = 0, start = 0; i < to->count; i++) {
        size_t lists = ends[i];
        ends[i] = start + 1;
        start += 1 + lists;
        to->lower_bounds[i] = (Pair){i << shift, 0};
    }
    for (size_t i = 0; i < from->count; i++)
        for (size_t list = from->firsts[i]; list < from->firsts[i + 1]; list++)
            to->lists[ends[from->lower_bounds[i].key >> shift]++] = from->lists[list];
}

/* A file's piles are no longer neighbours, so it stays until the last is released. */
skerry_status buckets_gather(Buckets *buckets, unsigned shift, size_t count)
{
    Budget *budget = buckets->store->budget;
    size_t lists = count + (buckets->count ? buckets->firsts[buckets->count] : 0);
    Buckets other = {.store = buckets->store, .width = buckets->width, .count = count};
    skerry_status status = make_room(&other, count, lists);
    if (status == SKERRY_OK)
        other.lower_bounds = budget_alloc(budget, count * sizeof(Pair));
    if (other.lower_bounds) {
        fill_page_lists(buckets, shift, &other);
        other.files = buckets->files;
        for (size_t i = 0; i < other.files.count; i++)
            other.files.at[i].mark = lists;
        Buckets gathered = other;
        other = *buckets;
        *buckets = gathered;
    }
    budget_free(budget, other.lists);
    budget_free(budget, other.firsts);
    budget_free(budget, other.lower_bounds);
    return budget->error->status;
}
