/* Gathers pairs that are made one at a time, for a consumer that wants many. */
#ifndef SKERRY_SORT_BATCH_H
#define SKERRY_SORT_BATCH_H

#include "lib/sort/sampled_stream.h"

enum { BATCH_CAPACITY = 512 };

typedef struct {
    Consumer consume;
    void *state;
    size_t count;
    Pair pairs[BATCH_CAPACITY];
} Batch;

static inline skerry_status batch_flush(Batch *batch)
{
    size_t count = batch->count;
    batch->count = 0;
    return batch->consume(batch->state, batch->pairs, count);
}

static inline skerry_status batch_add(Batch *batch, uint64_t key, uint64_t value)
{
    batch->pairs[batch->count++] = (Pair){key, value};
    return batch->count < BATCH_CAPACITY ? SKERRY_OK : batch_flush(batch);
}

/* Consumers, with a sampled stream and a spill stream as their state. */
static inline skerry_status into_sampled_stream(void *stream, const Pair *pairs, size_t count)
{
    return sampled_stream_add(stream, pairs, count);
}

static inline skerry_status into_spill(void *spill, const Pair *pairs, size_t count)
{
    return spill_write(spill, pairs, count);
}

#endif
