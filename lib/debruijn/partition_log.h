/* The vertices of each partition that the groups leave, in the order of the partitions' numbers.
 *
 * The list has (least vertex, size) for each partition. Numbers count up by one, unless a
 * (number, 0) comes between. The members lie two to a pair: rising if more of the partition follow,
 * and else falling, or twice the same.
 *
 * Cost: eight bytes a vertex, and about twenty a partition.
 */
#ifndef SKERRY_DEBRUIJN_PARTITION_LOG_H
#define SKERRY_DEBRUIJN_PARTITION_LOG_H

#include "lib/graph/provisional_id.h"
#include "lib/sort/batch.h"

typedef struct {
    ProvisionalIds numbers;
    SpillStream list, members;
    Sample sample; /* of (vertex, number) */
} PartitionLog;

/* Call partition_log_free whatever this returns. */
skerry_status partition_log_open(PartitionLog *log, Workspace *work);

/* The log may be closed, if it is so on all ranks. */
skerry_status partition_log_serialise(Serialiser *serialiser, PartitionLog *log, Workspace *work);

/* Accepts a zeroed or already freed log. */
void partition_log_free(PartitionLog *log);

/* The partition that is being written. Zeroed, there is none. */
typedef struct {
    uint64_t number, least, size;
    uint64_t held[2]; /* the latest one or two members */
} OpenPartition;

typedef struct {
    OpenPartition open;
    uint64_t next_number; /* that the list implies; NO_PROVISIONAL_ID at first */
    Batch list, members, sampled;
} PartitionWriter;

void partition_writer_open(PartitionWriter *writer, SpillStream *list, SpillStream *members,
                           Sample *sample);

/* Adds a vertex to the open partition, whose number the caller sets. Each must come once. */
static inline skerry_status partition_writer_add(PartitionWriter *writer, uint64_t vertex)
{
    OpenPartition *open = &writer->open;
    if (open->size % 2 == 0 && open->size > 0)
        TRY(batch_add(&writer->members, min_u64(open->held[0], open->held[1]),
                      max_u64(open->held[0], open->held[1])));
    open->least = open->size > 0 ? min_u64(open->least, vertex) : vertex;
    open->held[open->size++ % 2] = vertex;
    return batch_add(&writer->sampled, vertex, open->number);
}

/* A partition without vertices is left out. */
skerry_status partition_writer_end(PartitionWriter *writer);

/* Writes all but the open partition. */
skerry_status partition_writer_flush(PartitionWriter *writer);

#endif
