/* Looks up the keys of one sorter in another, by merging the two in sorted order.
 *
 * Cost: one read of each. A key that is asked for on several ranks is answered on all of them
 * from the table's boundary, so a hub costs no more than any other key.
 */
#ifndef SKERRY_SORT_JOIN_H
#define SKERRY_SORT_JOIN_H

#include "lib/sort/sort_cursor.h"

enum { JOIN_BATCH_PAIRS = 512 };

typedef struct {
    /* Gets (the request's value, the table's value for the request's key), in batches. It may
     * change them. */
    skerry_status (*emit)(void *state, Pair *answers, size_t count);
    /* Supplies the value of a key that the table lacks. It is called once for each such key on
     * each rank that asks for it, before that batch is emitted; `first` is true on the lowest. */
    uint64_t (*missing)(void *state, uint64_t key, bool first);
    void *state;
    bool retains_requests; /* they can be joined again */
} Join;

/* Local. Both sorters hold single pairs and have the same ranges, and the table holds a key at
 * most once. Consumes both. */
skerry_status join_lookup(Sorter *requests, Sorter *table, Join join);

/* Begins the cursors for join_resumable. */
skerry_status join_begin(ResumeCursors *cursors, const Sorter *requests, const Sorter *table);

/* The same as join_lookup, for a producer, with safe points. */
skerry_status join_resumable(ResumeCursors *cursors, Sorter *requests, Sorter *table, Join join);

#endif
