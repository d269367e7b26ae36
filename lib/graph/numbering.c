#include "graph/numbering.h"

#include "graph/overlaps.h"
#include "graph/replay.h"
#include "graph/tickets.h"

enum { BATCH_PAIRS = 512 };

typedef struct {
    Workspace *work;
    GraphRules rules;
    Dictionary *dictionary;
    uint64_t has_chains; /* on any rank */
    Runs keys;
    Sorter replies;
    EntryBacklog junctions;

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
    const Comm *comm = numbering->work->comm;
    numbering->is_vertex = true;
    if (dictionary) {
        numbering->id = ticket_first(comm, comm->rank) + dictionary->count;
        TRY(dictionary_add(dictionary, entry));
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
        uint64_t ticket = numbering->waiting[--numbering->waiting_count];
        numbering->batch[numbering->batched++] = (Pair){ticket, numbering->id};
        if (numbering->batched == BATCH_PAIRS)
            TRY(send_replies(numbering));
    }
    return SKERRY_OK;
}

static skerry_status take_all(void *state)
{
    Numbering *numbering = state;
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&numbering->keys, &entry));
        if (!entry)
            return send_replies(numbering);
        TRY(take_entry(numbering, entry));
    }
}

static skerry_status open_replies(Numbering *numbering, const Roster *roster)
{
    Workspace *work = numbering->work;
    uint64_t tickets = numbering->has_chains ? roster->next_ticket - roster->first_ticket : 0;
    uint64_t stride = divide_up(tickets, work->sample_pairs);
    Sample forecast;
    TRY(sample_open(&forecast, work->budget, work->sample_pairs));
    for (uint64_t serial = 0; serial < tickets; serial += stride)
        sample_offer_copies(&forecast, (Pair){roster->first_ticket + serial, 0}, stride);

    uint64_t *starts = budget_alloc(work->budget, ((size_t)work->comm->size + 1) * sizeof *starts);
    skerry_status status = SKERRY_ERROR_MEMORY;
    if (starts) {
        ticket_starts(work->comm, starts);
        status = sorter_open(&numbering->replies, work,
                             (SortOptions){.width = 1, .key_starts = starts}, &forecast);
    }
    budget_free(work->budget, starts);
    sample_free(&forecast);
    return status;
}

static skerry_status number_keys(Numbering *numbering, Roster *roster)
{
    Workspace *work = numbering->work;
    progress_begin(work->progress, "numbering", 2 * roster->keys.count);
    TRY(comm_reduce(work->comm, &numbering->has_chains, 1, MPI_MAX));
    TRY(entry_backlog_sort(&roster->keys, work, &numbering->keys));
    progress_expect(work->progress, numbering->keys.count);

    numbering->current =
        budget_alloc(work->budget, entry_pairs(numbering->keys.longest_key) * sizeof(Pair));
    if (!numbering->current)
        return SKERRY_ERROR_MEMORY;
    TRY_ALLOC(work->budget, numbering->waiting, numbering->rules.min_count + 1);
    TRY(entry_backlog_open(&numbering->junctions, work));
    TRY(open_replies(numbering, roster));
    TRY(sorters_fill(&numbering->replies, NULL, take_all, numbering));
    runs_free(&numbering->keys);
    return numbering->dictionary ? dictionary_seal(numbering->dictionary, work) : SKERRY_OK;
}

static skerry_status make_graph(Numbering *numbering, Roster *roster, Chain *chain)
{
    TRY(number_keys(numbering, roster));
    const uint64_t *starts = numbering->dictionary ? numbering->dictionary->starts : NULL;
    if (numbering->rules.overlaps)
        TRY(overlaps_link(&numbering->junctions, numbering->work, starts, chain));
    chain->all_declared = numbering->rules.overlaps;
    return replay_script(roster, &numbering->replies, starts, chain);
}

skerry_status numbering_run(Roster *roster, GraphRules rules, Dictionary *dictionary, Chain *chain)
{
    Workspace *work = roster->work;
    Numbering numbering = {
        .work = work, .rules = rules, .dictionary = dictionary, .has_chains = roster->has_chains};
    skerry_status status = make_graph(&numbering, roster, chain);
    entry_backlog_free(&numbering.junctions);
    sorter_free(&numbering.replies);
    runs_free(&numbering.keys);
    budget_free(work->budget, numbering.waiting);
    budget_free(work->budget, numbering.current);
    return status;
}
