#include "lib/debruijn/partition_log.h"

skerry_status partition_log_open(PartitionLog *log, Workspace *work)
{
    *log = (PartitionLog){provisional_ids_open(work->comm), spill_make(work->store, 1),
                          .members = spill_make(work->store, 1)};
    return sample_open(&log->sample, work->budget, work->sample_pairs);
}

skerry_status partition_log_serialise(Serialiser *serialiser, PartitionLog *log, Workspace *work)
{
    if (serialiser->loading && !serialiser->own)
        log->list = log->members = spill_make(work->store, 1);
    provisional_ids_serialise(serialiser, &log->numbers);
    TRY(sample_serialise(serialiser, &log->sample, work->sample_pairs));
    TRY(spill_serialise(serialiser, &log->list));
    return spill_serialise(serialiser, &log->members);
}

void partition_log_free(PartitionLog *log)
{
    spill_clear(&log->list);
    spill_clear(&log->members);
    sample_free(&log->sample);
}

static skerry_status into_sample(void *sample, const Pair *pairs, size_t count)
{
    sample_offer(sample, pairs, count, 1);
    return SKERRY_OK;
}

void partition_writer_open(PartitionWriter *writer, SpillStream *list, SpillStream *members,
                           Sample *sample)
{
    *writer = (PartitionWriter){.next_number = NO_PROVISIONAL_ID,
                                .list = {into_spill, .state = list},
                                .members = {into_spill, .state = members},
                                .sampled = {into_sample, .state = sample}};
}

skerry_status partition_writer_end(PartitionWriter *writer)
{
    const OpenPartition open = writer->open;
    if (open.size == 0)
        return SKERRY_OK;
    uint64_t last = open.held[(open.size - 1) % 2];
    TRY(batch_add(&writer->members, max_u64(open.held[0], last), min_u64(open.held[0], last)));
    if (open.number != writer->next_number)
        TRY(batch_add(&writer->list, open.number, 0));
    writer->next_number = open.number + 1;
    writer->open.size = 0;
    return batch_add(&writer->list, open.least, open.size);
}

skerry_status partition_writer_flush(PartitionWriter *writer)
{
    TRY(batch_flush(&writer->list));
    TRY(batch_flush(&writer->members));
    return batch_flush(&writer->sampled);
}
