/* Records that wait for a sort, with a sample of them.
 *
 * Where the keys cannot be estimated before the records are made, they are spilled first. That
 * costs a sequential write and read, and yields splitters that are right the first time.
 */
#ifndef SKERRY_SORT_SAMPLED_STREAM_H
#define SKERRY_SORT_SAMPLED_STREAM_H

#include "lib/sort/sorter.h"
#include "lib/store/spill_stream.h"

typedef struct {
    SpillStream spill;
    Sample sample;
} SampledStream;

skerry_status sampled_stream_open(SampledStream *stream, Workspace *work, size_t width);

skerry_status sampled_stream_add(SampledStream *stream, const Pair *records, size_t count);

/* Passes the records to a consumer in the order added, and empties the stream. It has safe
 * points. */
skerry_status sampled_stream_drain(SampledStream *stream, Workspace *work, Consumer consume,
                                   void *state);

/* Collective. Fills a sorter with the records of all ranks, and empties the stream. The sorter is
 * zeroed, or comes from a checkpoint that was made during this call. */
skerry_status sampled_stream_sort(SampledStream *stream, Workspace *work, SortOptions options,
                                  Sorter *sorter);

skerry_status sampled_stream_serialise(Serialiser *serialiser, SampledStream *stream,
                                       Workspace *work, size_t width);

/* Accepts a zeroed or already freed sampled stream. */
void sampled_stream_free(SampledStream *stream);

#endif
