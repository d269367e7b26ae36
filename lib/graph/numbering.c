#include "lib/graph/numbering.h"

#include "lib/graph/overlaps.h"
#include "lib/graph/replay.h"

enum { BATCH_PAIRS = 512 };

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

    /* The key that is being counted. Its tickets wait until it is known to be a vertex, and each
     * counts at least once, so fewer than min_count of them do. */
    Entry *current;
    uint64_t count, id;
    bool is_vertex;
    uint64_t *waiting;
    size_t waiting_count;

    Pair batch[BATCH_PAIRS];
    size_t batched;
} Numbering;

static skerry_status send_replies(Numbering *numbering)
{
    size_t count = numbering->batched;
    numbering->batched = 0;
    return numbering->has_chains ? sorter_push(&numbering->replies, numbering->batch, count)
                                 : SKERRY_OK;
}

static skerry_status admit(Numbering *numbering)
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

static skerry_status take_entry(Numbering *numbering, const Entry *entry)
{
    if (numbering->count == 0 || !entry_same_key(numbering->current, entry)) {
        memcpy(numbering->current, entry, entry_pairs(entry->length) * sizeof(Pair));
        numbering->current->value = 0; /* zeros compress */
        numbering->count = numbering->waiting_count = 0;
        numbering->is_vertex = false;
    }
    numbering->count += entry->count;
    numbering->waiting[numbering->waiting_count++] = entry->value;
    if (numbering->count < numbering->rules.min_count)
        return SKERRY_OK;
    if (!numbering->is_vertex)
        TRY(admit(numbering));
    while (numbering->waiting_count > 0) {
        uint64_t provisional = numbering->waiting[--numbering->waiting_count];
        numbering->batch[numbering->batched++] = (Pair){provisional, numbering->id};
        if (numbering->batched == BATCH_PAIRS)
            TRY(send_replies(numbering));
    }
    return SKERRY_OK;
}

/* A chance comes only before a new key. */
static skerry_status take_cursor(void *state, ResumeCursor *walked)
{
    Numbering *numbering = state;
    CountingCursor *cursor = (CountingCursor *)walked->state;
    numbering->cursor = walked;
    for (uint64_t unbroken = 0; cursor->entries > 0; unbroken++) {
        const Entry *entry = NULL;
        TRY(runs_next(&numbering->sorted, &entry));
        if (unbroken < SAFE_POINT_ENTRIES || entry_same_key(numbering->current, entry)) {
            cursor->entries--;
            TRY(take_entry(numbering, entry));
            continue;
        }
        unbroken = 0;
        runs_put_back(&numbering->sorted);
        TRY(send_replies(numbering));
        TRY(checkpoint_safe_point(numbering->work->checkpoints));
    }
    return send_replies(numbering);
}

static skerry_status take_all(void *numbering)
{
    return resume_cursors_walk(&((Numbering *)numbering)->cursors, take_cursor, numbering);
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
    unsigned bits = provisional_serial_bits(places->ranks);
    TRY_ALLOC(work->budget, places->starts, places->ranks + 1);
    for (const ResumeCursor *cursor = numbering->cursors.first; cursor; cursor = cursor->next) {
        uint64_t end = ((const CountingCursor *)cursor->state)->next_id;
        places->starts[(end >> bits) + 1] = end - (end >> bits << bits);
    }
    TRY(comm_reduce(work->comm, places->starts, places->ranks + 1, MPI_SUM));
    for (size_t rank = 0; rank < places->ranks; rank++)
        places->starts[rank + 1] += places->starts[rank];
    TRY(resume_cursors_collect(&numbering->cursors, 0, &numbering->dictionary->entries));
    return dictionary_seal(numbering->dictionary, work);
}

static skerry_status count_keys(Numbering *numbering)
{
    Workspace *work = numbering->work;
    TRY(runs_seal(&numbering->sorted));
    progress_expect(work->progress, numbering->sorted.count + 1);
    numbering->current =
        budget_alloc(work->budget, entry_pairs(numbering->sorted.longest_key) * sizeof(Pair));
    if (!numbering->current)
        return SKERRY_ERROR_MEMORY;
    TRY_ALLOC(work->budget, numbering->waiting, numbering->rules.min_count + 1);
    TRY(sorters_fill(&numbering->replies, NULL, take_all, numbering));
    runs_free(&numbering->sorted);
    if (numbering->dictionary)
        TRY(place_ids(numbering));
    resume_cursors_free(&numbering->cursors);
    numbering->stage = numbering->rules.overlaps ? OVERLAPPING : REPLAYING;
    return SKERRY_OK;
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
        TRY_GROW(work->budget, places->starts, places->ranks + 1);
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
