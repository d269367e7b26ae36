/* The keys of a graph's vertices, spread over the ranks in order. A key's id is its position. */
#ifndef SKERRY_GRAPH_DICTIONARY_H
#define SKERRY_GRAPH_DICTIONARY_H

#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sampled_stream.h"

typedef struct {
    SpillStream entries;
    uint64_t count, key_bytes; /* on this rank */
    size_t longest_key;        /* on all ranks, once sealed */
    uint64_t *starts;          /* once sealed: each rank's first id, and the total */
    uint64_t pairs_below;      /* once sealed: the length of the lower ranks' entries */
} Dictionary;

static inline Dictionary dictionary_make(Store *store)
{
    return (Dictionary){.entries = spill_make(store, 1)};
}

/* The entries of another stream must join the dictionary's own, in order, before it is sealed. */
skerry_status dictionary_add_to(Dictionary *dictionary, SpillStream *entries, const Entry *entry);

static inline skerry_status dictionary_add(Dictionary *dictionary, const Entry *entry)
{
    return dictionary_add_to(dictionary, &dictionary->entries, entry);
}

/* Collective. */
skerry_status dictionary_seal(Dictionary *dictionary, Workspace *work);

skerry_status dictionary_serialise(Serialiser *serialiser, Dictionary *dictionary, Workspace *work);

/* Collective. Looks up the id of each (id, slot) in `requests`, and frees those. Rank r gets the
 * answers for the slots from slot_starts[r] on, in order: entries whose value is the id and whose
 * key is the slot, as a word, and then the id's own key. The caller serialises the requests and the
 * answers. Call runs_free whatever this returns.
 *
 * Cost: a sort of the requests and one of the answers. Ids that a sample shows to be frequent are
 * answered where they were asked, so that a giant component's label swamps no rank. */
skerry_status dictionary_look_up(Dictionary *dictionary, Workspace *work, SampledStream *requests,
                                 const uint64_t *slot_starts, Runs *answers);

enum { ANSWER_SLOT_BYTES = sizeof(uint64_t) };

/* Accepts a zeroed or already freed dictionary. */
void dictionary_free(Dictionary *dictionary);

#endif
