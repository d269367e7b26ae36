/* Turns edges and vertices that are given by id back into chains of keys, in the same order. */
#ifndef SKERRY_GRAPH_SPELLING_H
#define SKERRY_GRAPH_SPELLING_H

#include "lib/graph/dictionary.h"
#include "lib/graph/rules.h"
#include "lib/graph/tickets.h"

typedef struct {
    Workspace *work;
    Backlog requests; /* (id, a ticket whose last bit is the step) */
    Tickets slots;
    bool looked_up;
    Runs answers;
} Spelling;

typedef struct {
    const unsigned char *key; /* NULL at the end */
    size_t length;
    Step step;
} SpeltKey;

/* The key in an answer of dictionary_look_up. */
static inline SpeltKey spelt_answer(const Entry *answer)
{
    return (SpeltKey){answer->key + ANSWER_SLOT_BYTES, answer->length - (size_t)ANSWER_SLOT_BYTES,
                      (Step)(key_get_word(answer->key) % 2)};
}

/* Call spelling_free whatever this returns. A spelling must not be moved. */
skerry_status spelling_open(Spelling *spelling, Workspace *work);

/* Both are Consumers, with the spelling as their state. A vertex is the key of its pair. */
skerry_status spelling_add_edges(void *spelling, const Pair *edges, size_t count);
skerry_status spelling_add_vertices(void *spelling, const Pair *vertices, size_t count);

/* Collective. Ends the adding. */
skerry_status spelling_look_up(Spelling *spelling, Dictionary *dictionary);

/* The key stays valid until the next call. */
skerry_status spelling_next(Spelling *spelling, SpeltKey *next);

skerry_status spelling_keep(Archive *archive, Spelling *spelling);

/* Accepts a zeroed or already freed spelling. */
void spelling_free(Spelling *spelling);

#endif
