/* One rank's file of a checkpoint: a stream of words in checksummed blocks.
 *
 * The same function describes a state for saving and for loading, so the two cannot drift apart.
 * It runs once for the part that all ranks have in common, and once for the rank's own part; each
 * call below acts in one of them, and does nothing in the other.
 *
 * The ranks that load need not be as many as those that saved. Each old rank has one heir, and a
 * rank's bequests are consecutive, so whatever was in rank order stays so. An heir loads the own
 * part of each bequest in turn, into the same state: loading must add to what is there.
 *
 * A failure goes to the fault, after which loading yields zeros.
 */
#ifndef SKERRY_STORE_ARCHIVE_H
#define SKERRY_STORE_ARCHIVE_H

#include <limits.h>

#include "lib/base/budget.h"
#include "lib/comm/exchange.h"

enum { ARCHIVE_BLOCK_WORDS = 4096, ARCHIVE_PAYLOAD_WORDS = ARCHIVE_BLOCK_WORDS - 1 };

typedef struct {
    Budget *budget;
    bool drops_cache; /* a file leaves the page cache when it is closed */
    bool loading, own;
    bool is_first; /* of the bequests that this rank loads */
    int old_ranks; /* that saved */

    char path[PATH_MAX];
    int descriptor, rank;
    uint64_t position; /* in words of payload */
    uint64_t *block, block_index;
} Archive;

/* Rank r inherits from the old ranks from archive_first_bequest(r) up to that of r + 1. */
static inline int archive_first_bequest(int rank, int ranks, int old_ranks)
{
    return (int)scale_u64((uint64_t)rank, (uint64_t)old_ranks, (uint64_t)ranks);
}

static inline skerry_status archive_status(const Archive *archive)
{
    return archive->budget->fault->status;
}

/* `data` is made of 64-bit words alone. Loading overwrites it. */
void archive_common(Archive *archive, void *data, size_t bytes);
void archive_own(Archive *archive, void *data, size_t bytes);

/* Each returns what it saved or loaded, or `value` in the other part. */
uint64_t archive_common_word(Archive *archive, uint64_t value);
uint64_t archive_own_word(Archive *archive, uint64_t value);

/* Keeps the lower bounds of the ranks from the second on, which are common. A rank that loads them
 * starts where its first bequest did, or at zero. */
void archive_rank_bounds(Archive *archive, void *bounds, size_t bound_bytes, int ranks);

/* For a rank's own figures. */
void archive_sum(Archive *archive, uint64_t *value);
void archive_max(Archive *archive, uint64_t *value);

/* Loads `count` records of the own part, and passes them to a consumer in batches. */
skerry_status archive_load_records(Archive *archive, uint64_t count, size_t width, Consumer consume,
                                   void *state);

/* A Consumer of single pairs, which saves them. */
skerry_status archive_save_pairs(void *archive, const Pair *pairs, size_t count);

/* For checkpoint.c. The first block is the head, which is written last. */

skerry_status archive_create(Archive *archive, int rank);
skerry_status archive_commit(Archive *archive, const void *head, size_t bytes, const char *path);

/* Call archive_close whatever this returns. */
skerry_status archive_open(Archive *archive, int rank, void *head, size_t bytes);
void archive_close(Archive *archive);

skerry_status archive_damaged(const Archive *archive);

#endif
