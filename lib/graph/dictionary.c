#include "lib/graph/dictionary.h"

#include <assert.h>

#include "lib/sort/batch.h"
#include "lib/sort/global_sample.h"
#include "lib/sort/sort_cursor.h"

skerry_status dictionary_add_to(Dictionary *dictionary, SpillStream *entries, const Entry *entry)
{
    assert(!dictionary->starts);
    dictionary->count++;
    dictionary->key_bytes += entry->length;
    dictionary->longest_key = max_u64(dictionary->longest_key, entry->length);
    return entry_spill(entries, entry);
}

skerry_status dictionary_seal(Dictionary *dictionary, Workspace *work)
{
    uint64_t longest_key = dictionary->longest_key;
    dictionary->pairs_below = dictionary->entries.count;
    TRY(comm_sum_below(work->comm, &dictionary->pairs_below, 1));
    TRY_ALLOC(work->budget, dictionary->starts, (size_t)work->comm->size + 1);
    TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
    dictionary->longest_key = longest_key;
    return comm_starts(work->comm, dictionary->count, dictionary->starts);
}

skerry_status dictionary_serialise(Serialiser *serialiser, Dictionary *dictionary, Workspace *work)
{
    int ranks = work->comm->size;
    if (serialiser_common_word(serialiser, dictionary->starts != NULL)) {
        TRY_GROW(work->budget, dictionary->starts, (size_t)ranks + 1);
        serialiser_rank_bounds(serialiser, dictionary->starts + 1, sizeof(uint64_t), ranks);
        serialiser_common(serialiser, &dictionary->starts[ranks], sizeof(uint64_t));
        serialiser_common(serialiser, &dictionary->longest_key, sizeof dictionary->longest_key);
    }
    uint64_t pairs_below = serialiser_own_word(serialiser, dictionary->pairs_below);
    if (dictionary->count == 0) /* an inherited shard without entries has no position */
        dictionary->pairs_below = pairs_below;
    serialiser_sum(serialiser, &dictionary->count);
    serialiser_sum(serialiser, &dictionary->key_bytes);
    serialiser_max(serialiser, &dictionary->longest_key);
    return spill_serialise(serialiser, &dictionary->entries);
}

void dictionary_free(Dictionary *dictionary)
{
    if (dictionary->starts)
        budget_free(dictionary->entries.writer.store->budget, dictionary->starts);
    spill_clear(&dictionary->entries);
    *dictionary = (Dictionary){0};
}

/* The rest of this file is dictionary_look_up, which finds the keys of ids. */

enum { FREQUENT_PER_RANK = 16 }; /* any other id then adds at most a sixteenth to a rank's share */

/* An entry of the dictionary, and the length of all that come before it. */
typedef struct {
    uint64_t id, pairs;
} EntryPosition;

typedef struct {
    SortCursor requests;
    EntryPosition position;
} LookupCursor;

typedef struct {
    Workspace *work;
    Dictionary *dictionary;
    SampledStream *requests;
    Runs *answers;
    Pair *slot_bounds; /* (the first slot of each rank but the first, 0) */
    size_t entry_pairs;
    Channel channel;

    Pair *frequent_ids; /* (id, 0), sorted */
    Pair *frequent_entries;
    size_t frequent_count;
    Classifier frequent;
    Batch batch; /* of the other requests */
    SampledStream rare;
    Sorter sorted;
    ResumeCursors cursors;
    bool answered;

    EntryWalk walk;
    const Entry *entry; /* the one at `position`; NULL if it is still to be read */
    EntryPosition *position;
} Lookup;

/* Moves on to an id on this rank. */
static skerry_status seek(Lookup *lookup, uint64_t id)
{
    assert(lookup->position->id <= id);
    if (!lookup->entry)
        TRY(entry_walk_next(&lookup->walk, &lookup->entry));
    for (EntryPosition *at = lookup->position; at->id < id; at->id++) {
        at->pairs += entry_pairs(lookup->entry->length);
        TRY(entry_walk_next(&lookup->walk, &lookup->entry));
    }
    return SKERRY_OK;
}

static EntryPosition first_entry(const Lookup *lookup)
{
    return (EntryPosition){lookup->dictionary->starts[lookup->work->comm->rank],
                           lookup->dictionary->pairs_below};
}

static skerry_status open_at(Lookup *lookup, EntryPosition *position)
{
    Dictionary *dictionary = lookup->dictionary;
    entry_walk_close(&lookup->walk);
    lookup->entry = NULL;
    lookup->position = position;
    TRY(entry_walk_open(&lookup->walk, &dictionary->entries, dictionary->longest_key));
    entry_walk_skip(&lookup->walk, position->pairs - dictionary->pairs_below);
    return SKERRY_OK;
}

static skerry_status answer(Lookup *lookup, Pair request, const Entry *entry)
{
    size_t ranks = (size_t)lookup->work->comm->size;
    size_t rank = count_not_above(lookup->slot_bounds, ranks - 1, (Pair){request.value, 0});
    size_t length = ANSWER_SLOT_BYTES + entry->length;
    Pair *room = NULL;
    TRY(entry_reserve(&lookup->channel, rank, entry_pairs(length), &room));
    Entry *reply = entry_start(room, request.key, length, 0);
    key_put_word(reply->key, request.value);
    memcpy(reply->key + ANSWER_SLOT_BYTES, entry->key, entry->length);
    return SKERRY_OK;
}

/* Evenly spaced picks from the global sample meet every id that is at least as frequent as the
 * picks. */
static skerry_status pick_frequent(Lookup *lookup, uint64_t *total)
{
    Workspace *work = lookup->work;
    size_t picks = min_u64(FREQUENT_PER_RANK * (size_t)work->comm->size,
                           work->area_bytes / 4 / (lookup->entry_pairs * sizeof(Pair)));
    TRY_ALLOC(work->budget, lookup->frequent_ids, picks);
    GlobalSample global;
    skerry_status status = global_sample_take(&global, work, &lookup->requests->sample, false);
    for (size_t i = 0; status == SKERRY_OK && i < picks && global.count > 0; i++) {
        Pair id = {global.pairs[scale_u64(global.count, 2 * i + 1, 2 * picks)].key, 0};
        if (count_not_above(lookup->frequent_ids, lookup->frequent_count, id) == 0 ||
            lookup->frequent_ids[lookup->frequent_count - 1].key < id.key)
            lookup->frequent_ids[lookup->frequent_count++] = id;
    }
    *total = global.records;
    budget_free(work->budget, global.pairs);
    return status;
}

static skerry_status share_frequent(Lookup *lookup, EntryPosition *position)
{
    Workspace *work = lookup->work;
    const uint64_t *own = &lookup->dictionary->starts[work->comm->rank];
    size_t pairs = lookup->frequent_count * lookup->entry_pairs;
    TRY_ALLOC(work->budget, lookup->frequent_entries, pairs);
    TRY(open_at(lookup, position));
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

/* The id's place among the frequent ones, counted from 1; or 0. */
static inline size_t find_frequent(const Lookup *lookup, uint64_t id)
{
    size_t after = classify(&lookup->frequent, (Pair){id, 0});
    return after > 0 && lookup->frequent_ids[after - 1].key == id ? after : 0;
}

static skerry_status answer_frequent(void *state, const Pair *requests, size_t count)
{
    Lookup *lookup = state;
    Batch *rare = &lookup->batch;
    for (const Pair *request = requests; request < requests + count; request++) {
        size_t place = find_frequent(lookup, request->key);
        TRY(place ? answer(lookup, *request,
                           entry_at(lookup->frequent_entries + (place - 1) * lookup->entry_pairs))
                  : batch_add(rare, request->key, request->value));
    }
    return batch_flush(rare);
}

static skerry_status split_requests(void *state)
{
    Lookup *lookup = state;
    return sampled_stream_drain(lookup->requests, lookup->work, answer_frequent, lookup);
}

static skerry_status open_sorter(Lookup *lookup, Sample *estimate)
{
    SortOptions by_owner = {.width = 1, .key_starts = lookup->dictionary->starts};
    size_t rare = 0;
    for (size_t i = 0; i < estimate->count; i++)
        if (!find_frequent(lookup, estimate->pairs[i].key))
            estimate->pairs[rare++] = estimate->pairs[i];
    estimate->seen = scale_u64(estimate->seen, rare, max_u64(estimate->count, 1));
    estimate->count = rare;
    return sorter_open(&lookup->sorted, lookup->work, by_owner, estimate);
}

/* Answers the frequent ids, and sorts the other requests. If long keys have enlarged the send
 * buffers, there is no room for a second channel, and those requests wait in a stream first. */
static skerry_status sort_requests(Lookup *lookup)
{
    SampledStream *requests = lookup->requests;
    Sorter *sorted = &lookup->sorted;
    TRY(classifier_open(&lookup->frequent, lookup->work->budget, lookup->frequent_ids,
                        lookup->frequent_count));
    if (sorted->stage == SORTER_CLOSED)
        TRY(open_sorter(lookup, requests->sample.pairs ? &requests->sample : &lookup->rare.sample));
    if (sorted->stage != SORTER_FILLING)
        return sorter_seal(sorted);
    Channel *channel = NULL;
    TRY(sorter_channel(sorted, &channel));
    bool is_direct = entries_exchange_bytes(lookup->answers) == lookup->work->exchange_bytes;
    lookup->batch = is_direct ? (Batch){sorter_push, .state = sorted}
                              : (Batch){into_spill, .state = &lookup->rare.spill};
    TRY(entries_exchange(lookup->answers, &lookup->channel, is_direct ? channel : NULL,
                         split_requests, lookup));
    return sampled_stream_sort(&lookup->rare, lookup->work, sorted->options, sorted);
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

static skerry_status answer_cursor(void *state, ResumeCursor *walked)
{
    Lookup *lookup = state;
    LookupCursor *cursor = (LookupCursor *)walked->state;
    TRY(open_at(lookup, &cursor->position));
    return sort_cursor_scan(&cursor->requests, &lookup->sorted, answer_sorted, lookup);
}

static skerry_status answer_rare(void *lookup)
{
    return resume_cursors_walk(&((Lookup *)lookup)->cursors, answer_cursor, lookup);
}

static skerry_status serialise_lookup(Serialiser *serialiser, void *state)
{
    Lookup *lookup = state;
    Workspace *work = lookup->work;
    size_t count = serialiser_common_word(serialiser, lookup->frequent_count);
    TRY_GROW(work->budget, lookup->frequent_ids, count);
    TRY_GROW(work->budget, lookup->frequent_entries, count * lookup->entry_pairs);
    lookup->frequent_count = count;
    serialiser_common(serialiser, lookup->frequent_ids, count * sizeof(Pair));
    serialiser_common(serialiser, lookup->frequent_entries,
                      count * lookup->entry_pairs * sizeof(Pair));
    lookup->answered = serialiser_common_word(serialiser, lookup->answered);
    TRY(sampled_stream_serialise(serialiser, &lookup->rare, work, 1));
    TRY(sorter_serialise(serialiser, &lookup->sorted, work));
    return resume_cursors_serialise(serialiser, &lookup->cursors, work);
}

static skerry_status begin_lookup(Lookup *lookup)
{
    Workspace *work = lookup->work;
    EntryPosition position = first_entry(lookup);
    uint64_t total = 0;
    TRY(pick_frequent(lookup, &total));
    TRY(share_frequent(lookup, &position));
    return runs_open(lookup->answers, work, ANSWER_SLOT_BYTES + lookup->dictionary->longest_key,
                     total);
}

static skerry_status answer_all(Lookup *lookup, const uint64_t *slot_starts)
{
    Workspace *work = lookup->work;
    TRY_ALLOC(work->budget, lookup->slot_bounds, (size_t)work->comm->size);
    for (int rank = 1; rank < work->comm->size; rank++)
        lookup->slot_bounds[rank - 1].key = slot_starts[rank];

    progress_expect(work->progress, 2 * lookup->requests->spill.count + 1);
    TRY(sort_requests(lookup));
    lookup->frequent_count = 0;
    budget_free(work->budget, lookup->frequent_entries);
    lookup->frequent_entries = NULL;
    progress_expect(work->progress, lookup->sorted.count + 1);
    LookupCursor cursor = {sort_cursor_of(&lookup->sorted), first_entry(lookup)};
    if (!resume_cursors_begun(&lookup->cursors))
        TRY(resume_cursors_begin(&lookup->cursors, work, &cursor, sizeof cursor, 1));
    return entries_exchange(lookup->answers, &lookup->channel, NULL, answer_rare, lookup);
}

static void free_requests(Lookup *lookup)
{
    entry_walk_close(&lookup->walk);
    resume_cursors_free(&lookup->cursors);
    sorter_free(&lookup->sorted);
    sampled_stream_free(&lookup->rare);
    sampled_stream_free(lookup->requests);
}

static skerry_status look_up(Lookup *lookup, CheckpointSection *section,
                             const uint64_t *slot_starts)
{
    TRY(checkpoint_enter(lookup->work->checkpoints, section));
    if (!section->restored)
        TRY(begin_lookup(lookup));
    if (!lookup->answered)
        TRY(answer_all(lookup, slot_starts));
    lookup->answered = true;
    free_requests(lookup);
    return runs_seal(lookup->answers);
}

skerry_status dictionary_look_up(Dictionary *dictionary, Workspace *work, SampledStream *requests,
                                 const uint64_t *slot_starts, Runs *answers)
{
    assert(dictionary->starts);
    Lookup lookup = {work,
                     dictionary,
                     requests,
                     answers,
                     .rare.spill = spill_make(work->store, 1),
                     .entry_pairs = entry_pairs(dictionary->longest_key)};
    CheckpointSection section = {"lookup", serialise_lookup, .state = &lookup};
    skerry_status status = look_up(&lookup, &section, slot_starts);
    checkpoint_leave(work->checkpoints, &section);
    free_requests(&lookup);
    budget_free(work->budget, lookup.frequent_entries);
    classifier_free(&lookup.frequent, work->budget);
    budget_free(work->budget, lookup.frequent_ids);
    budget_free(work->budget, lookup.slot_bounds);
    return status;
}
