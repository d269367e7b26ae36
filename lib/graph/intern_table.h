/* Interns a rank's keys as they are read, without talking to other ranks.
 *
 * Keys go into a hash table that compares them whole, so two never merge through a hash. Each new
 * one gets a provisional id. When the table is full, its keys are spilled and a new batch begins,
 * so a key has one provisional id for each batch that it occurs in. An edge log records the chains,
 * with each key as its index in the batch. Once every provisional id has its final id, the log is
 * replayed as edges.
 *
 * If a batch has few repeats, its cache misses were in vain. The next batches are then small, and
 * a key takes the slot of any other, so that only frequent ones are noticed.
 *
 * Cost: one entry per key and batch, and four bytes of log per occurrence.
 */
#ifndef SKERRY_GRAPH_INTERN_TABLE_H
#define SKERRY_GRAPH_INTERN_TABLE_H

#include "lib/graph/provisional_id.h"
#include "lib/graph/rules.h"
#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sample.h"

enum { INTERN_TABLE_STAGE_KEYS = 32, INTERN_TABLE_STAGE_PAIRS = 1024, EDGE_LOG_WORDS = 1024 };

/* A word of the edge log is an operand above two bits that say what it is. */
typedef enum {
    OPCODE_START = STEP_START, /* the index of a key */
    OPCODE_NEXT = STEP_NEXT,   /* the same */
    OPCODE_MARK,               /* a Mark, or MARK_PROVISIONAL_ID */
    OPCODE_END_BATCH           /* none; these also fill the batch's last pair */
} Opcode;

/* A batch starts with its first provisional id, as a few marks that each hold its next bits. */
enum {
    OPCODE_BITS = 2,
    MARK_PROVISIONAL_ID = 3,
    PROVISIONAL_ID_MARKS = 3,
    PROVISIONAL_ID_MARK_BITS = 32 - 2 * OPCODE_BITS
};

typedef struct {
    SampledEntries keys; /* each with its provisional id as value, and its count */
    SpillStream edge_log;
    ProvisionalIds provisional_ids;
    Sample issued;          /* of (provisional id, 0) */
    uint64_t largest_batch; /* in keys */
    uint64_t has_chains;

    Workspace *work;
    size_t limit_bytes;
    Pair *entries;
    size_t used_pairs, capacity_pairs;
    uint64_t *slots; /* half of the hash, above the entry's offset plus one; 0 if empty */
    size_t slot_count, count;
    uint64_t repeats;      /* in the batch */
    uint64_t bypass_count; /* the keys that are still to go into small batches */

    /* Keys wait here, so that their cache misses overlap. The value of each is its step. */
    Pair stage[INTERN_TABLE_STAGE_PAIRS];
    size_t staged, staged_pairs;
    uint32_t opcodes[EDGE_LOG_WORDS];
    size_t opcode_count;
} InternTable;

/* The table must be zeroed. Call intern_table_free whatever this returns. */
skerry_status intern_table_open(InternTable *interned, Workspace *work);

/* `count` is added to that of the key. */
skerry_status intern_table_add(InternTable *interned, const void *key, size_t length, Step step,
                               unsigned count);

skerry_status intern_table_mark(InternTable *interned, Mark mark);

/* Changes the memory of the table. A table that is too large ends its batch. */
skerry_status intern_table_resize(InternTable *interned, size_t limit_bytes);

/* Ends the last batch, and frees the table. */
skerry_status intern_table_close(InternTable *interned);

/* Saving ends the batch, so that a replay can pause as often as the reading did. */
skerry_status intern_table_serialise(Serialiser *serialiser, InternTable *interned);

/* Accepts a zeroed or already freed table. */
void intern_table_free(InternTable *interned);

#endif
