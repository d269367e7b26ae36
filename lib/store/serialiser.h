/* One rank's file of a checkpoint: a stream of words in checksummed blocks.
 *
 * The same function describes a state for saving and for loading, so the two cannot drift apart. It
 * runs once for the part that all ranks have in common, and once for the rank's own part; each call
 * below acts in one of them, and does nothing in the other.
 *
 * The ranks that load need not be as many as those that saved. Each old rank's file, its shard, has
 * one new owner, and a rank inherits consecutive shards, so whatever was in rank order stays so. It
 * loads the own part of each shard in turn, into the same state: loading must add to what is there.
 *
 * A failure sets the error, after which loading yields zeros.
 */
#ifndef SKERRY_STORE_SERIALISER_H
#define SKERRY_STORE_SERIALISER_H

#include <limits.h>

#include "lib/base/budget.h"
#include "lib/comm/exchange.h"

enum { SERIALISER_BLOCK_WORDS = 4096, SERIALISER_PAYLOAD_WORDS = SERIALISER_BLOCK_WORDS - 1 };

typedef struct {
    Budget *budget;
    bool drops_cache; /* a file leaves the page cache when it is closed */
    bool loading, own;
    int cause;        /* the errno value of its own failure, or 0 */
    bool is_first;    /* of the shards that this rank loads */
    int old_ranks;    /* that saved */
    uint64_t version; /* of the file's format */

    char path[PATH_MAX];
    int descriptor, rank;
    uint64_t position; /* in words of payload */
    uint64_t *block, block_index;
} Serialiser;

/* Rank r inherits from the old ranks from serialiser_first_shard(r) up to that of r + 1. */
static inline int serialiser_first_shard(int rank, int ranks, int old_ranks)
{
    return (int)scale_u64((uint64_t)rank, (uint64_t)old_ranks, (uint64_t)ranks);
}

static inline skerry_status serialiser_status(const Serialiser *serialiser)
{
    return serialiser->budget->error->status;
}

/* `data` is made of 64-bit words alone. Loading overwrites it. */
void serialiser_common(Serialiser *serialiser, void *data, size_t bytes);
void serialiser_own(Serialiser *serialiser, void *data, size_t bytes);

/* Each returns what it saved or loaded, or `value` in the other part. */
uint64_t serialiser_common_word(Serialiser *serialiser, uint64_t value);
uint64_t serialiser_own_word(Serialiser *serialiser, uint64_t value);

/* Serialises the lower bounds of the ranks from the second on, which are common. A rank that loads
 * them starts where its first inherited shard did, or at zero. */
void serialiser_rank_bounds(Serialiser *serialiser, void *bounds, size_t bound_bytes, int ranks);

/* For a rank's own figures. */
void serialiser_sum(Serialiser *serialiser, uint64_t *value);
void serialiser_max(Serialiser *serialiser, uint64_t *value);

/* Loads `count` records of the own part, and passes them to a consumer in batches. */
skerry_status serialiser_load_records(Serialiser *serialiser, uint64_t count, size_t width,
                                      Consumer consume, void *state);

/* A Consumer of single pairs, which saves them. */
skerry_status serialiser_save_pairs(void *serialiser, const Pair *pairs, size_t count);

/* For checkpoint.c. The first block is the head, which is written last. */

skerry_status serialiser_create(Serialiser *serialiser, int rank);
skerry_status serialiser_flush(Serialiser *serialiser); /* after that it needs no more room */
skerry_status serialiser_commit(Serialiser *serialiser, const void *head, size_t bytes,
                                const char *path);

/* Call serialiser_close whatever this returns. */
skerry_status serialiser_open(Serialiser *serialiser, int rank, void *head, size_t bytes);
void serialiser_close(Serialiser *serialiser);

skerry_status serialiser_damaged(const Serialiser *serialiser);

#endif
