#include "lib/graph/numbering.h"

#include <assert.h>

#include "lib/graph/overlaps.h"
#include "lib/sort/batch.h"
#include "lib/sort/sort_cursor.h"

typedef enum { SORTING_KEYS, COUNTING, OVERLAPPING, REPLAYING } Stage;

/* Its output is its part of the dictionary. */
typedef struct {
    uint64_t entries; /* that are left */
    uint64_t next_id;
} CountingCursor;

typedef struct {
    Workspace *work;
    GraphRules rules;
    Dictionary *dictionary;
    Stage stage;
    uint64_t has_chains; /* on any rank */
    ProvisionalPlaces places;
    Runs sorted; /* the keys, and then the junctions */
    ResumeCursors cursors;
    ResumeCursor *cursor;
    Sorter replies;
    SampledEntries junctions;

    /* The key that is being counted. Its provisional ids wait until it is known to be a vertex, and
     * each counts at least once, so fewer than min_count of them do. */
    Entry *current;
    uint64_t count, id;
    bool is_vertex;
    uint64_t *waiting;
    size_t waiting_count;

    Batch batch; /* of replies */
} Numbering;

static skerry_status make_vertex(Numbering *numbering)
{
    const Entry *entry = numbering->current;
    Dictionary *dictionary = numbering->dictionary;
    numbering->is_vertex = true;
    if (dictionary) {
        numbering->id = ((CountingCursor *)numbering->cursor->state)->next_id++;
        TRY(dictionary_add_to(dictionary, numbering->cursor->outputs, entry));
    } else {
        numbering->id = key_get_word(entry->key);
    }
    if (!numbering->rules.overlaps)
        return SKERRY_OK;
    return overlaps_add(&numbering->junctions, numbering->rules.vertices, entry->key,
                        numbering->id);
}

static skerry_status count_entry(Numbering *numbering, const Entry *entry)
{
    if (numbering->count == 0 || !entry_same_key(numbering->current, entry)) {
        entry_copy(numbering->current, entry);
        numbering->count = numbering->waiting_count = 0;
        numbering->is_vertex = false;
    }
    assert(numbering->waiting_count <= numbering->rules.min_count);
    numbering->count += entry->count;
    numbering->waiting[numbering->waiting_count++] = entry->value;
    if (numbering->count < numbering->rules.min_count)
        return SKERRY_OK;
    if (!numbering->is_vertex)
        TRY(make_vertex(numbering));
    while (numbering->waiting_count > 0) {
        uint64_t provisional = numbering->waiting[--numbering->waiting_count];
        if (numbering->has_chains)
            TRY(batch_add(&numbering->batch, provisional, numbering->id));
    }
    return SKERRY_OK;
}

/* A safe point comes only before a new key. */
static skerry_status count_cursor(void *state, ResumeCursor *walked)
{
    Numbering *numbering = state;
    CountingCursor *cursor = (CountingCursor *)walked->state;
    numbering->cursor = walked;
    for (uint64_t since_safe_point = 0; cursor->entries > 0; since_safe_point++) {
        const Entry *entry = NULL;
        TRY(runs_next(&numbering->sorted, &entry));
        if (since_safe_point < SAFE_POINT_ENTRIES || entry_same_key(numbering->current, entry)) {
            cursor->entries--;
            TRY(count_entry(numbering, entry));
            continue;
        }
        since_safe_point = 0;
        runs_put_back(&numbering->sorted);
        TRY(batch_flush(&numbering->batch));
        TRY(checkpoint_safe_point(numbering->work->checkpoints));
    }
    return batch_flush(&numbering->batch);
}

static skerry_status count_all(void *numbering)
{
    return resume_cursors_walk(&((Numbering *)numbering)->cursors, count_cursor, numbering);
}

static skerry_status open_replies(Numbering *numbering, InternTable *interned)
{
    Workspace *work = numbering->work;
    if (!numbering->has_chains) {
        sample_free(&interned->issued);
        TRY(sample_open(&interned->issued, work->budget, work->sample_pairs));
    }
    uint64_t *starts = budget_alloc(work->budget, (size_t)work->comm->size * sizeof *starts);
    skerry_status status =
        starts ? provisional_ids_starts(interned->provisional_ids, work->comm, starts)
               : SKERRY_ERROR_MEMORY;
    if (status == SKERRY_OK)
        status = sorter_open(&numbering->replies, work,
                             (SortOptions){.width = 1, .key_starts = starts}, &interned->issued);
    budget_free(work->budget, starts);
    return status;
}

static skerry_status sort_keys(Numbering *numbering, InternTable *interned)
{
    Workspace *work = numbering->work;
    TRY(sampled_entries_sort(&interned->keys, work, &numbering->sorted));
    numbering->has_chains = interned->has_chains;
    TRY(comm_reduce(work->comm, &numbering->has_chains, 1, MPI_MAX));
    TRY(sampled_entries_open(&numbering->junctions, work));
    TRY(open_replies(numbering, interned));
    numbering->stage = COUNTING;
    numbering->places.ranks = (uint64_t)work->comm->size;
    CountingCursor cursor = {numbering->sorted.count, provisional_ids_open(work->comm).first};
    return resume_cursors_begin(&numbering->cursors, work, &cursor, sizeof cursor, 1);
}

static skerry_status place_ids(Numbering *numbering)
{
    Workspace *work = numbering->work;
    ProvisionalPlaces *places = &numbering->places;
    TRY(provisional_places_open(places, work->budget));
    for (const ResumeCursor *cursor = numbering->cursors.first; cursor; cursor = cursor->next)
        provisional_places_note(*places, ((const CountingCursor *)cursor->state)->next_id);
    TRY(provisional_places_sum(*places, work->comm));
    TRY(resume_cursors_collect(&numbering->cursors, 0, &numbering->dictionary->entries));
    return dictionary_seal(numbering->dictionary, work);
}

static skerry_status count_keys(Numbering *numbering)
{
    Workspace *work = numbering->work;
    TRY(runs_seal(&numbering->sorted));
    if (!numbering->sorted.buffer) /* the dictionary cannot fit, and the engine needs its pages */
        work->store->cache_limit = 0;
    progress_expect(work->progress, numbering->sorted.count + 1);
    numbering->current =
        budget_alloc(work->budget, entry_pairs(numbering->sorted.longest_key) * sizeof(Pair));
    if (!numbering->current)
        return SKERRY_ERROR_MEMORY;
    TRY_ALLOC(work->budget, numbering->waiting, numbering->rules.min_count + 1);
    numbering->batch = (Batch){sorter_push, .state = &numbering->replies};
    TRY(sorters_fill(&numbering->replies, NULL, count_all, numbering));
    runs_free(&numbering->sorted);
    if (numbering->dictionary)
        TRY(place_ids(numbering));
    resume_cursors_free(&numbering->cursors);
    numbering->stage = numbering->rules.overlaps ? OVERLAPPING : REPLAYING;
    return SKERRY_OK;
}

/* The replay reads the edge log with the final ids of its keys, batch by batch. */

enum { PAIR_OPCODES = sizeof(Pair) / sizeof(uint32_t) };

/* Safe points come between batches, when no ids need to be saved. */
typedef struct {
    SortCursor replies;
    uint64_t edge_log_pairs; /* that are left */
    ChainEnd chain;
} ReplayCursor;

typedef struct {
    InternTable *interned;
    Sorter *replies;
    ResumeCursors *cursors;
    ProvisionalPlaces places;
    Chain *chain;
    ReplayCursor *cursor;
    Block block, unread;           /* of the replies */
    uint64_t first_provisional_id; /* of the batch */
    size_t known; /* keys of the batch whose replies, if they have any, were read */
    uint64_t *ids;
    bool *present;
} Replay;

/* Skips the replies below a provisional id. */
static skerry_status skip_replies(Replay *replay, uint64_t provisional)
{
    Block *unread = &replay->unread;
    for (;; *unread = (Block){unread->records + 1, unread->count - 1}) {
        if (unread->count == 0) {
            TRY(sort_cursor_next(&replay->cursor->replies, replay->replies, &replay->block));
            *unread = replay->block;
        }
        if (unread->count == 0 || unread->records->key >= provisional)
            return SKERRY_OK;
    }
}

/* Keys are indexed in order of first use, so their replies can be read as they are needed. */
static skerry_status read_replies(Replay *replay, size_t keys)
{
    const Block *unread = &replay->unread;
    assert(keys <= replay->interned->largest_batch);
    for (; replay->known < keys; replay->known++) {
        size_t index = replay->known;
        TRY(skip_replies(replay, replay->first_provisional_id + index));
        replay->present[index] =
            unread->count > 0 && unread->records->key == replay->first_provisional_id + index;
        if (replay->present[index])
            replay->ids[index] = provisional_place(replay->places, unread->records->value);
    }
    return SKERRY_OK;
}

static skerry_status replay_opcode(Replay *replay, Opcode opcode, size_t operand)
{
    if (opcode == OPCODE_MARK && operand % (1U << OPCODE_BITS) == MARK_PROVISIONAL_ID) {
        replay->first_provisional_id =
            replay->first_provisional_id << PROVISIONAL_ID_MARK_BITS | operand >> OPCODE_BITS;
        replay->known = 0;
    } else if (opcode == OPCODE_MARK) {
        chain_mark(replay->chain, (Mark)operand);
    } else if (opcode != OPCODE_END_BATCH) {
        if (operand >= replay->known)
            TRY(read_replies(replay, operand + 1));
        return replay->present[operand]
                   ? chain_step(replay->chain, replay->ids[operand], (Step)opcode)
                   : chain_break(replay->chain);
    }
    return SKERRY_OK;
}

/* Replays the part of the edge log that is in memory, up to the end of a batch. */
static skerry_status replay_block(Replay *replay, bool *batch_ended)
{
    Block *edge_log = &replay->interned->edge_log.unread;
    size_t most = min_u64(edge_log->count, replay->cursor->edge_log_pairs);
    size_t pairs = 0;
    for (*batch_ended = false; pairs < most && !*batch_ended; pairs++) {
        uint32_t opcodes[PAIR_OPCODES];
        memcpy(opcodes, &edge_log->records[pairs], sizeof opcodes);
        for (size_t i = 0; i < PAIR_OPCODES; i++)
            TRY(replay_opcode(replay, (Opcode)(opcodes[i] % (1U << OPCODE_BITS)),
                              opcodes[i] >> OPCODE_BITS));
        *batch_ended = opcodes[PAIR_OPCODES - 1] == OPCODE_END_BATCH;
    }
    *edge_log = (Block){edge_log->records + pairs, edge_log->count - pairs};
    replay->cursor->edge_log_pairs -= pairs;
    return progress_advance(replay->interned->work->progress, pairs);
}

static skerry_status replay_cursor(void *state, ResumeCursor *cursor)
{
    Replay *replay = state;
    Chain *chain = replay->chain;
    replay->cursor = (ReplayCursor *)cursor->state;
    replay->block = replay->unread = (Block){0};
    chain->end = replay->cursor->chain;
    while (replay->cursor->edge_log_pairs > 0) {
        bool batch_ended = false;
        TRY(spill_refill(&replay->interned->edge_log));
        TRY(replay_block(replay, &batch_ended));
        if (!batch_ended)
            continue;
        replay->cursor->chain = chain->end;
        TRY(chain_flush(chain));
        TRY(checkpoint_safe_point(replay->interned->work->checkpoints));
    }
    TRY(chain_break(chain));
    return chain_flush(chain);
}

static skerry_status replay_all(void *state)
{
    Replay *replay = state;
    Budget *budget = replay->interned->work->budget;
    TRY_ALLOC(budget, replay->ids, replay->interned->largest_batch);
    TRY_ALLOC(budget, replay->present, replay->interned->largest_batch);
    TRY(sorter_read(replay->replies, 1));
    return resume_cursors_walk(replay->cursors, replay_cursor, replay);
}

/* Collective. `replies` holds (provisional id, id) for those of this rank's keys that are vertices.
 * The caller serialises the cursors. */
static skerry_status replay_edge_log(InternTable *interned, Sorter *replies, ResumeCursors *cursors,
                                     ProvisionalPlaces places, Chain *chain)
{
    Workspace *work = interned->work;
    ReplayCursor cursor = {sort_cursor_of(replies), .edge_log_pairs = interned->edge_log.count};
    if (!resume_cursors_begun(cursors))
        TRY(resume_cursors_begin(cursors, work, &cursor, sizeof cursor, 1));
    progress_begin(work->progress, "linking", replies->count + interned->edge_log.count + 1);
    Replay replay = {interned, replies, cursors, places, .chain = chain};
    skerry_status status = workspace_run(work, replay_all, &replay);
    budget_free(work->budget, replay.present);
    budget_free(work->budget, replay.ids);
    return status;
}

static skerry_status serialise_numbering(Serialiser *serialiser, void *state)
{
    Numbering *numbering = state;
    Workspace *work = numbering->work;
    ProvisionalPlaces *places = &numbering->places;
    numbering->stage = (Stage)serialiser_common_word(serialiser, numbering->stage);
    serialiser_common(serialiser, &numbering->has_chains, sizeof numbering->has_chains);
    serialiser_common(serialiser, &places->ranks, sizeof places->ranks);
    if (numbering->stage > COUNTING && numbering->dictionary) {
        TRY(provisional_places_open(places, work->budget));
        serialiser_common(serialiser, places->starts, places->ranks * sizeof *places->starts);
    }
    TRY(runs_serialise(serialiser, &numbering->sorted, work));
    TRY(sorter_serialise(serialiser, &numbering->replies, work));
    TRY(sampled_entries_serialise(serialiser, &numbering->junctions, work));
    return resume_cursors_serialise(serialiser, &numbering->cursors, work);
}

static skerry_status make_graph(Numbering *numbering, CheckpointSection *section,
                                InternTable *interned, Chain *chain)
{
    Workspace *work = numbering->work;
    progress_begin(work->progress, "numbering", 2 * interned->keys.count + 1);
    TRY(checkpoint_enter(work->checkpoints, section));
    if (numbering->stage == SORTING_KEYS)
        TRY(sort_keys(numbering, interned));
    if (numbering->stage == COUNTING)
        TRY(count_keys(numbering));
    if (numbering->stage == OVERLAPPING)
        TRY(overlaps_link(&numbering->junctions, &numbering->sorted, work, numbering->places,
                          chain));
    runs_free(&numbering->sorted);
    numbering->stage = REPLAYING;
    chain->all_declared = numbering->rules.overlaps;
    return replay_edge_log(interned, &numbering->replies, &numbering->cursors, numbering->places,
                           chain);
}

skerry_status numbering_run(InternTable *interned, GraphRules rules, Dictionary *dictionary,
                            Chain *chain)
{
    Workspace *work = interned->work;
    Numbering numbering = {.work = work, .rules = rules, .dictionary = dictionary};
    CheckpointSection section = {"numbering", serialise_numbering, .state = &numbering};
    skerry_status status = make_graph(&numbering, &section, interned, chain);
    checkpoint_leave(work->checkpoints, &section);
    resume_cursors_free(&numbering.cursors);
    sampled_entries_free(&numbering.junctions);
    sorter_free(&numbering.replies);
    runs_free(&numbering.sorted);
    budget_free(work->budget, numbering.places.starts);
    budget_free(work->budget, numbering.waiting);
    budget_free(work->budget, numbering.current);
    return status;
}
