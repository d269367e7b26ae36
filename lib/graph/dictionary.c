#include "graph/dictionary.h"

#include "sort/census.h"

enum { FREQUENT_PER_RANK = 16 }; /* any other id then adds at most a sixteenth to a rank's share */

skerry_status dictionary_add(Dictionary *dictionary, const Entry *entry)
{
    dictionary->count++;
    dictionary->key_bytes += entry->length;
    dictionary->longest_key = max_u64(dictionary->longest_key, entry->length);
    return entry_spool(&dictionary->entries, entry);
}

skerry_status dictionary_seal(Dictionary *dictionary, Workspace *work)
{
    uint64_t longest_key = dictionary->longest_key;
    TRY(chunk_file_close(&dictionary->entries.file));
    TRY_ALLOC(work->budget, dictionary->starts, (size_t)work->comm->size + 1);
    TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
    dictionary->longest_key = longest_key;
    return comm_starts(work->comm, dictionary->count, dictionary->starts);
}

void dictionary_free(Dictionary *dictionary)
{
    if (dictionary->starts)
        budget_free(dictionary->entries.file.store->budget, dictionary->starts);
    spool_clear(&dictionary->entries);
    *dictionary = (Dictionary){0};
}

typedef struct {
    Workspace *work;
    Dictionary *dictionary;
    Backlog *requests;
    Pair *slot_bounds; /* (the first slot of each rank but the first, 0) */
    size_t entry_pairs;
    Pair *answer;
    Lane lane;

    Pair *frequent_ids; /* (id, 0), sorted */
    Pair *frequent_entries;
    size_t frequent_count;
    Backlog rare;
    Sorter sorted;

    EntryWalk walk;
    const Entry *entry;
    uint64_t next_id;
} Lookup;

/* Moves on to an id on this rank. */
static skerry_status seek(Lookup *lookup, uint64_t id)
{
    for (; lookup->next_id <= id; lookup->next_id++)
        TRY(entry_walk_next(&lookup->walk, &lookup->entry));
    return SKERRY_OK;
}

static skerry_status rewind_keys(Lookup *lookup)
{
    Dictionary *dictionary = lookup->dictionary;
    entry_walk_close(&lookup->walk);
    lookup->next_id = dictionary->starts[lookup->work->comm->rank];
    return entry_walk_open(&lookup->walk, &dictionary->entries, dictionary->longest_key);
}

static skerry_status answer(Lookup *lookup, Pair request, const Entry *entry)
{
    Entry *reply = entry_start(lookup->answer, request.key, ANSWER_SLOT_BYTES + entry->length, 0);
    key_put_word(reply->key, request.value);
    memcpy(reply->key + ANSWER_SLOT_BYTES, entry->key, entry->length);
    size_t ranks = (size_t)lookup->work->comm->size;
    return entry_send(&lookup->lane,
                      count_not_above(lookup->slot_bounds, ranks - 1, (Pair){request.value, 0}),
                      reply);
}

/* Evenly spaced picks from the sorted census meet every id that fills a space. */
static skerry_status pick_frequent(Lookup *lookup, uint64_t *total)
{
    Workspace *work = lookup->work;
    size_t picks = min_u64(FREQUENT_PER_RANK * (size_t)work->comm->size,
                           work->area_bytes / 4 / (lookup->entry_pairs * sizeof(Pair)));
    TRY_ALLOC(work->budget, lookup->frequent_ids, picks);
    Census census;
    skerry_status status = census_take(&census, work, &lookup->requests->sample, false);
    for (size_t i = 0; status == SKERRY_OK && i < picks && census.count > 0; i++) {
        Pair id = {census.pairs[scale_u64(census.count, 2 * i + 1, 2 * picks)].key, 0};
        if (count_not_above(lookup->frequent_ids, lookup->frequent_count, id) == 0 ||
            lookup->frequent_ids[lookup->frequent_count - 1].key < id.key)
            lookup->frequent_ids[lookup->frequent_count++] = id;
    }
    *total = census.records;
    budget_free(work->budget, census.pairs);
    return status;
}

static skerry_status share_frequent(Lookup *lookup)
{
    Workspace *work = lookup->work;
    const uint64_t *own = &lookup->dictionary->starts[work->comm->rank];
    size_t pairs = lookup->frequent_count * lookup->entry_pairs;
    TRY_ALLOC(work->budget, lookup->frequent_entries, pairs);
    TRY(rewind_keys(lookup));
    for (size_t i = 0; i < lookup->frequent_count; i++) {
        uint64_t id = lookup->frequent_ids[i].key;
        if (id < own[0] || id >= own[1])
            continue;
        TRY(seek(lookup, id));
        memcpy(lookup->frequent_entries + i * lookup->entry_pairs, lookup->entry,
               entry_pairs(lookup->entry->length) * sizeof(Pair));
    }
    return comm_reduce(work->comm, &lookup->frequent_entries->key, 2 * pairs, MPI_BOR);
}

static skerry_status answer_frequent(void *state, const Pair *requests, size_t count)
{
    Lookup *lookup = state;
    for (size_t i = 0; i < count; i++) {
        Pair id = {requests[i].key, 0};
        size_t after = count_not_above(lookup->frequent_ids, lookup->frequent_count, id);
        if (after > 0 && lookup->frequent_ids[after - 1].key == id.key)
            TRY(answer(lookup, requests[i],
                       entry_at(lookup->frequent_entries + (after - 1) * lookup->entry_pairs)));
        else
            TRY(backlog_add(&lookup->rare, &requests[i], 1));
    }
    return SKERRY_OK;
}

static skerry_status sift_requests(void *state)
{
    Lookup *lookup = state;
    return backlog_drain(lookup->requests, lookup->work, answer_frequent, lookup);
}

static skerry_status answer_sorted(void *state, const Pair *requests, size_t count)
{
    Lookup *lookup = state;
    for (size_t i = 0; i < count; i++) {
        TRY(seek(lookup, requests[i].key));
        TRY(answer(lookup, requests[i], lookup->entry));
    }
    return SKERRY_OK;
}

static skerry_status answer_rare(void *state)
{
    Lookup *lookup = state;
    TRY(rewind_keys(lookup));
    return sorter_drain(&lookup->sorted, answer_sorted, lookup);
}

static skerry_status look_up(Lookup *lookup, const uint64_t *slot_starts, Runs *answers)
{
    Workspace *work = lookup->work;
    size_t longest_answer = ANSWER_SLOT_BYTES + lookup->dictionary->longest_key;
    TRY_ALLOC(work->budget, lookup->answer, entry_pairs(longest_answer));
    TRY_ALLOC(work->budget, lookup->slot_bounds, (size_t)work->comm->size);
    for (int rank = 1; rank < work->comm->size; rank++)
        lookup->slot_bounds[rank - 1].key = slot_starts[rank];

    uint64_t total = 0;
    TRY(pick_frequent(lookup, &total));
    TRY(share_frequent(lookup));
    TRY(backlog_open(&lookup->rare, work, 1));
    TRY(runs_open(answers, work, longest_answer, total));
    progress_expect(work->progress, 3 * lookup->requests->spool.count);
    TRY(entries_exchange(answers, &lookup->lane, sift_requests, lookup));
    budget_free(work->budget, lookup->frequent_entries);
    lookup->frequent_entries = NULL;

    SortOptions by_owner = {.width = 1, .key_starts = lookup->dictionary->starts};
    TRY(backlog_sort(&lookup->rare, work, by_owner, &lookup->sorted));
    progress_expect(work->progress, lookup->sorted.count);
    return entries_exchange(answers, &lookup->lane, answer_rare, lookup);
}

skerry_status dictionary_look_up(Dictionary *dictionary, Workspace *work, Backlog *requests,
                                 const uint64_t *slot_starts, Runs *answers)
{
    Lookup lookup = {.work = work,
                     .dictionary = dictionary,
                     .requests = requests,
                     .entry_pairs = entry_pairs(dictionary->longest_key)};
    skerry_status status = look_up(&lookup, slot_starts, answers);
    entry_walk_close(&lookup.walk);
    sorter_free(&lookup.sorted);
    backlog_free(&lookup.rare);
    backlog_free(requests);
    budget_free(work->budget, lookup.frequent_entries);
    budget_free(work->budget, lookup.frequent_ids);
    budget_free(work->budget, lookup.slot_bounds);
    budget_free(work->budget, lookup.answer);
    TRY(status);
    return runs_seal(answers);
}
