/* Turns edges and vertices that are given by id back into chains of keys, in the same order. */
#ifndef SKERRY_GRAPH_KEY_LOOKUP_H
#define SKERRY_GRAPH_KEY_LOOKUP_H

#include "lib/graph/dictionary.h"
#include "lib/graph/provisional_id.h"
#include "lib/graph/rules.h"

typedef struct {
    Workspace *work;
    SampledStream requests; /* (id, a slot whose last bit is the step) */
    ProvisionalIds slots;
    bool looked_up;
    Runs answers;
} KeyLookup;

typedef struct {
    const unsigned char *key; /* NULL at the end */
    size_t length;
    Step step;
} FoundKey;

/* The key in an answer of dictionary_look_up. */
static inline FoundKey found_key(const Entry *answer)
{
    return (FoundKey){answer->key + ANSWER_SLOT_BYTES, answer->length - (size_t)ANSWER_SLOT_BYTES,
                      (Step)(key_get_word(answer->key) % 2)};
}

/* Call key_lookup_free whatever this returns. A lookup must not be moved. */
skerry_status key_lookup_open(KeyLookup *lookup, Workspace *work);

/* Both are Consumers, with the lookup as their state. A vertex is the key of its pair. */
skerry_status key_lookup_add_edges(void *lookup, const Pair *edges, size_t count);
skerry_status key_lookup_add_vertices(void *lookup, const Pair *vertices, size_t count);

/* Collective. Ends the adding. */
skerry_status key_lookup_look_up(KeyLookup *lookup, Dictionary *dictionary);

/* The key stays valid until the next call. */
skerry_status key_lookup_next(KeyLookup *lookup, FoundKey *next);

skerry_status key_lookup_serialise(Serialiser *serialiser, KeyLookup *lookup);

/* Accepts a zeroed or already freed lookup. */
void key_lookup_free(KeyLookup *lookup);

#endif
