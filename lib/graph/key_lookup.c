#include "lib/graph/key_lookup.h"

skerry_status key_lookup_open(KeyLookup *lookup, Workspace *work)
{
    *lookup = (KeyLookup){.work = work, .slots = provisional_ids_open(work->comm)};
    return sampled_stream_open(&lookup->requests, work, 1);
}

static skerry_status add_chains(KeyLookup *lookup, const Pair *pairs, size_t count, size_t ends)
{
    for (size_t i = 0; i < count; i++, lookup->slots.next += 2) {
        Pair requests[] = {{pairs[i].key, lookup->slots.next + STEP_START},
                           {pairs[i].value, lookup->slots.next + STEP_NEXT}};
        TRY(sampled_stream_add(&lookup->requests, requests, ends));
    }
    return SKERRY_OK;
}

skerry_status key_lookup_add_edges(void *lookup, const Pair *edges, size_t count)
{
    return add_chains(lookup, edges, count, 2);
}

skerry_status key_lookup_add_vertices(void *lookup, const Pair *vertices, size_t count)
{
    return add_chains(lookup, vertices, count, 1);
}

skerry_status key_lookup_look_up(KeyLookup *lookup, Dictionary *dictionary)
{
    Workspace *work = lookup->work;
    progress_begin(work->progress, "naming", lookup->requests.spill.count + 1);
    if (lookup->looked_up)
        return runs_seal(&lookup->answers);
    uint64_t *starts = NULL;
    TRY_ALLOC(work->budget, starts, (size_t)work->comm->size);
    skerry_status status = provisional_ids_starts(lookup->slots, work->comm, starts);
    if (status == SKERRY_OK)
        status = dictionary_look_up(dictionary, work, &lookup->requests, starts, &lookup->answers);
    budget_free(work->budget, starts);
    lookup->looked_up = true;
    progress_expect(work->progress, lookup->answers.count + 1);
    return status;
}

skerry_status key_lookup_serialise(Serialiser *serialiser, KeyLookup *lookup)
{
    lookup->looked_up = serialiser_common_word(serialiser, lookup->looked_up);
    provisional_ids_serialise(serialiser, &lookup->slots);
    TRY(sampled_stream_serialise(serialiser, &lookup->requests, lookup->work, 1));
    return runs_serialise(serialiser, &lookup->answers, lookup->work);
}

skerry_status key_lookup_next(KeyLookup *lookup, FoundKey *next)
{
    const Entry *entry = NULL;
    TRY(runs_next(&lookup->answers, &entry));
    *next = entry ? found_key(entry) : (FoundKey){0};
    return SKERRY_OK;
}

void key_lookup_free(KeyLookup *lookup)
{
    runs_free(&lookup->answers);
    sampled_stream_free(&lookup->requests);
}
