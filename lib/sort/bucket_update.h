/* Sorts an array, and updates each record from a summary of all records with its key.
 *
 * A bucket may be larger than memory or span ranks, so the sorted records are scanned twice: once
 * to sum up each bucket, and, after the boundary scans, once to update. Sampled splitters give a
 * rank only roughly its share, so each record then goes to the rank that owns its exact position.
 *
 * Cost: a sort, two more writes and reads per record, and an exchange that moves few of them.
 */
#ifndef SKERRY_SORT_BUCKET_UPDATE_H
#define SKERRY_SORT_BUCKET_UPDATE_H

#include "lib/sort/sampled_stream.h"

typedef struct {
    /* A record as a group of one. The bucket's summary is the union of these. */
    Group (*describe)(const Pair *record);
    /* Changes a record. `leads` is true for the first of its bucket on any rank. */
    void (*update)(void *state, Pair *record, Group bucket, bool leads);
    /* Takes the updated records at their owner, in no order, and adds to the array what it will. */
    Consumer consume;
    void *state;
    /* Ranks own equal shares of the sorted array, and not as many records as they had. */
    bool even_shares;
} BucketUpdate;

/* Collective. The array holds records of the greatest width. It is emptied before `consume` runs.
 * The caller serialises the array in checkpoints. */
skerry_status bucket_update(Workspace *work, SampledStream *array, BucketUpdate update);

#endif
