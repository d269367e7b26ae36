/* A parallel external distribution into buckets that is read, a stage at a time, while it is still
 * being filled.
 *
 * The keys are cut into equal ranges, the stages, which all ranks take in rising order. Records may
 * be added to any stage that is still to come. A hash of the key chooses the rank, so each rank has
 * a part of every stage, and all the records of a key. That suits keys that are spread evenly, with
 * none much more frequent than the others; other keys only leave the ranks uneven.
 *
 * Cost: one exchange, one write and one read per record; a page for each bucket until stages_rest.
 */
#ifndef SKERRY_SV_STAGES_H
#define SKERRY_SV_STAGES_H

#include "lib/sort/sorter.h"

typedef struct {
    unsigned key_bits, stage_bits;
    size_t buckets; /* that may be open; each stage gets at least one */
} StageOptions;

/* Zeroed, it is closed. It must not be moved while it is filled. */
typedef struct {
    Workspace *work;
    uint64_t key_bits, stage_bits;
    /* The hash picks a share. There is one for each rank that the job had at stages_open. */
    uint64_t shares, *share_bounds;
    Buckets buckets;
    bool is_raw; /* the buckets are as a checkpoint had them */
    /* While it is filled: */
    uint32_t *owners;
    Channel channel;
} Stages;

static inline size_t stages_count(const Stages *stages)
{
    return (size_t)1 << stages->stage_bits;
}

/* The greatest key of a stage. */
static inline uint64_t stages_last_key(const Stages *stages, uint64_t stage)
{
    return ((stage + 1) << (stages->key_bits - stages->stage_bits)) - 1;
}

/* Local, with the same options on all ranks. Call stages_free whatever this returns. */
skerry_status stages_open(Stages *stages, Workspace *work, StageOptions options);

/* The same, with the ranks and the buckets of a model, so that the two can be joined. */
skerry_status stages_open_like(Stages *stages, Stages *model);

/* The channel for an exchange whose producer calls stages_push. Stages that come from a checkpoint
 * make do with `pages`. */
skerry_status stages_channel(Stages *stages, size_t pages, Channel **channel);

skerry_status stages_push(Stages *stages, const Pair *records, size_t count);

/* Ends the filling, and gives up its pages and descriptors. */
skerry_status stages_rest(Stages *stages);

/* For a producer. Ends the filling of a stage, and visits those of its buckets that are left, here
 * or in a `partner` that is at rest and may be NULL. A safe point follows each. */
skerry_status stages_walk(Stages *stages, Stages *partner, uint64_t stage,
                          skerry_status (*visit)(void *state, size_t bucket), void *state);

/* For the visitor. Moves a bucket into a sorter of this rank alone, which the caller frees. With
 * `lend`, stages at rest stay as they are; no checkpoint may then be made. */
skerry_status stages_take(Stages *stages, size_t bucket, bool lend, Sorter *sorter);

/* The stages may be closed, if they are so on all ranks. */
skerry_status stages_serialise(Serialiser *serialiser, Stages *stages, Workspace *work);

/* Accepts zeroed or already freed stages. */
void stages_free(Stages *stages);

#endif
