/* Takes a rank's keys as they are read, without talking to other ranks.
 *
 * Keys go into a hash table that compares them whole, so two never merge through a hash. Each new
 * one gets a ticket. When the table is full, its keys go to a backlog and a new batch begins, so a
 * key has one ticket for each batch that it occurs in. A script records the chains, with each key
 * as its index in the batch. Once every ticket has its id, the script is replayed as edges.
 *
 * Cost: one entry per key and batch, and four bytes of script per occurrence.
 */
#ifndef SKERRY_GRAPH_ROSTER_H
#define SKERRY_GRAPH_ROSTER_H

#include "lib/graph/rules.h"
#include "lib/graph/tickets.h"
#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sample.h"

enum { ROSTER_STAGE_KEYS = 32, ROSTER_STAGE_PAIRS = 1024, ROSTER_SCRIPT_WORDS = 1024 };

/* A word of the script is an operand above two bits that say what it is. */
typedef enum {
    CUE_START = STEP_START, /* the index of a key */
    CUE_NEXT = STEP_NEXT,   /* the same */
    CUE_MARK,               /* a Mark, or MARK_TICKET */
    CUE_END_BATCH           /* none; these also fill the batch's last pair */
} Cue;

/* A batch starts with its first ticket, as a few marks that each have the next bits of it. */
enum { CUE_BITS = 2, MARK_TICKET = 3, TICKET_MARKS = 3, TICKET_MARK_BITS = 32 - 2 * CUE_BITS };

typedef struct {
    EntryBacklog keys; /* with the ticket as value, and how often the key was counted */
    Spool script;
    Tickets tickets;
    Sample issued;          /* of (ticket, 0) */
    uint64_t largest_batch; /* in keys */
    uint64_t has_chains;

    Workspace *work;
    size_t limit_bytes;
    Pair *entries;
    size_t used_pairs, capacity_pairs;
    uint64_t *slots; /* half of the hash, above the entry's offset plus one; 0 if empty */
    size_t slot_count, count;

    /* Keys wait here, so that their cache misses overlap. The value of each is its step. */
    Pair stage[ROSTER_STAGE_PAIRS];
    size_t staged, staged_pairs;
    uint32_t cues[ROSTER_SCRIPT_WORDS];
    size_t cue_count;
} Roster;

/* The roster must be zeroed. Call roster_free whatever this returns. */
skerry_status roster_open(Roster *roster, Workspace *work);

/* `count` is added to that of the key. */
skerry_status roster_add(Roster *roster, const void *key, size_t length, Step step, unsigned count);

skerry_status roster_mark(Roster *roster, Mark mark);

/* Changes the memory of the table. A table that is too large ends its batch. */
skerry_status roster_resize(Roster *roster, size_t limit_bytes);

/* Ends the last batch, and frees the table. */
skerry_status roster_close(Roster *roster);

/* Saving ends the batch, so that a replay can pause as often as the reading did. */
skerry_status roster_keep(Archive *archive, Roster *roster);

/* Accepts a zeroed or already freed roster. */
void roster_free(Roster *roster);

#endif
