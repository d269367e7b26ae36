/* Turns rows that are given as keys into rows of ids, in the same order.
 *
 * The keys are sorted along with those of the dictionary, whose order makes the ids, and the ids
 * are sorted back to the rows. A label that came a few rows before is not sent again, so that a
 * giant component swamps no rank.
 *
 * Cost: a sort of up to three keys a row, and one of up to two pairs.
 */
#ifndef SKERRY_VERIFY_TRANSLATION_H
#define SKERRY_VERIFY_TRANSLATION_H

#include "lib/graph/dictionary.h"

typedef struct {
    const void *bytes;
    size_t length; /* from 1 to NAME_MAX_BYTES */
} Key;

typedef struct RecentLabel RecentLabel;

typedef struct {
    Workspace *work;
    SampledEntries keys;
    RecentLabel *recent;
    uint64_t rows;
    /* After translation_finish, on all ranks: the least key that the dictionary lacks, if there is
     * one, as an entry. A vertex comes before any label. */
    Pair *unknown_key;
    bool has_unknown_vertex, has_unknown_label;
    uint64_t vertex_of_unknown_label; /* the id in a row with that label */
} Translation;

/* Call translation_free whatever this returns. */
skerry_status translation_open(Translation *translation, Workspace *work);

skerry_status translation_add(Translation *translation, Key vertex, Key label);

/* Collective. Passes this rank's rows to a consumer. They mean nothing if a key is unknown. */
skerry_status translation_finish(Translation *translation, Dictionary *dictionary, Consumer consume,
                                 void *state);

/* Accepts a zeroed or already freed translation. */
void translation_free(Translation *translation);

#endif
