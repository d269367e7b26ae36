#include "lib/sort/sampled_stream.h"

skerry_status sampled_stream_open(SampledStream *stream, Workspace *work, size_t width)
{
    stream->spill = spill_make(work->store, width);
    return sample_open(&stream->sample, work->budget, work->sample_pairs);
}

skerry_status sampled_stream_add(SampledStream *stream, const Pair *records, size_t count)
{
    sample_offer(&stream->sample, records, count, stream->spill.writer.width);
    return spill_write(&stream->spill, records, count);
}

skerry_status sampled_stream_drain(SampledStream *stream, Workspace *work, Consumer consume,
                                   void *state)
{
    for (;;) {
        Block block;
        TRY(spill_read(&stream->spill, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
        TRY(progress_advance(work->progress, block.count));
        TRY(checkpoint_safe_point(work->checkpoints));
    }
}

typedef struct {
    SampledStream *from;
    Sorter *to;
} Move;

static skerry_status push_all(void *state)
{
    const Move *move = state;
    return sampled_stream_drain(move->from, move->to->work, sorter_push, move->to);
}

skerry_status sampled_stream_sort(SampledStream *stream, Workspace *work, SortOptions options,
                                  Sorter *sorter)
{
    if (sorter->stage == SORTER_CLOSED)
        TRY(sorter_open(sorter, work, options, &stream->sample));
    return sorters_fill(sorter, NULL, push_all, &(Move){stream, sorter});
}

skerry_status sampled_stream_serialise(Serialiser *serialiser, SampledStream *stream,
                                       Workspace *work, size_t width)
{
    if (!stream->spill.writer.store)
        stream->spill = spill_make(work->store, width);
    TRY(sample_serialise(serialiser, &stream->sample, work->sample_pairs));
    return spill_serialise(serialiser, &stream->spill);
}

void sampled_stream_free(SampledStream *stream)
{
    spill_clear(&stream->spill);
    sample_free(&stream->sample);
}
