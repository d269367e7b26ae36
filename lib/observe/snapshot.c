#include "lib/observe/snapshot.h"

#include <assert.h>

#include "lib/sort/bucket_update.h"

/* In this order, so that the greatest role in a partition says whether it is live. */
typedef enum { FINISHED_MEMBER, LIVE_MEMBER, LIVE_MARK } Role;

/* A record of the greatest width. */
typedef struct {
    uint64_t partition, vertex;
    uint64_t role;
    uint64_t size; /* of its partition, if it is the one record that reports that; else 0 */
} Member;

static size_t width_of(SnapshotTable table)
{
    return table == SNAPSHOT_VERTICES ? 1 : MAX_WIDTH;
}

skerry_status snapshot_open(Snapshot *snapshot, Workspace *work)
{
    *snapshot = (Snapshot){.work = work};
    return sampled_stream_open(&snapshot->unsorted[SNAPSHOT_TUPLES], work, MAX_WIDTH);
}

skerry_status snapshot_add_tuple(Snapshot *snapshot, uint64_t p, uint64_t q, uint64_t r)
{
    assert(snapshot_is_open(snapshot));
    return sampled_stream_add(&snapshot->unsorted[SNAPSHOT_TUPLES], (Pair[]){{r, p}, {q, 0}}, 1);
}

static skerry_status sort_table(Snapshot *snapshot, SnapshotTable table)
{
    TRY(sampled_stream_sort(&snapshot->unsorted[table], snapshot->work,
                            (SortOptions){.width = width_of(table)}, &snapshot->tables[table]));
    sample_free(&snapshot->tables[table].sample);
    return SKERRY_OK;
}

skerry_status snapshot_end_tuples(Snapshot *snapshot)
{
    TRY(sort_table(snapshot, SNAPSHOT_TUPLES));
    return sampled_stream_open(&snapshot->members, snapshot->work, MAX_WIDTH);
}

skerry_status snapshot_add_members(Snapshot *snapshot, const Pair *members, size_t count, bool live)
{
    assert(snapshot->tables[SNAPSHOT_TUPLES].stage == SORTER_SEALED);
    Pair role = {live ? LIVE_MEMBER : FINISHED_MEMBER, 0};
    for (size_t i = 0; i < count; i++)
        TRY(sampled_stream_add(&snapshot->members, (Pair[]){members[i], role}, 1));
    return SKERRY_OK;
}

skerry_status snapshot_mark_live(Snapshot *snapshot, uint64_t partition)
{
    return sampled_stream_add(&snapshot->members, (Pair[]){{partition, partition}, {LIVE_MARK, 0}},
                              1);
}

static Group describe_member(const Pair *record)
{
    return (Group){record[0].key, 1, .least = record[0].value, .greatest = record[1].key};
}

/* The first record of a partition reports it, and its role then says if that is live. */
static void settle_member(void *state, Pair *record, Group bucket, bool leads)
{
    (void)state;
    if (bucket.greatest == FINISHED_MEMBER)
        record[0].key = bucket.least;
    else if (record[1].key == FINISHED_MEMBER)
        record[1].key = LIVE_MEMBER;
    record[1].value = leads ? bucket.count - (bucket.greatest == LIVE_MARK) : 0;
}

static skerry_status list_member(Snapshot *snapshot, Member member)
{
    bool finished = member.role == FINISHED_MEMBER;
    if (member.size > 0) {
        snapshot->finished_vertices += finished ? member.size : 0;
        snapshot->largest_partition = max_u64(snapshot->largest_partition, member.size);
        TRY(sampled_stream_add(&snapshot->unsorted[SNAPSHOT_PARTITIONS],
                               (Pair[]){{member.partition, member.size}, {finished, 0}}, 1));
    }
    if (member.role == LIVE_MARK)
        return SKERRY_OK;
    return sampled_stream_add(&snapshot->unsorted[SNAPSHOT_VERTICES],
                              &(Pair){member.vertex, member.partition}, 1);
}

static skerry_status list_members(void *snapshot, const Pair *records, size_t count)
{
    for (const Pair *at = records; at < records + count * MAX_WIDTH; at += MAX_WIDTH)
        TRY(list_member(snapshot, (Member){at[0].key, at[0].value, at[1].key, at[1].value}));
    return SKERRY_OK;
}

skerry_status snapshot_sort(Snapshot *snapshot)
{
    Workspace *work = snapshot->work;
    for (SnapshotTable table = 0; table < SNAPSHOT_TUPLES; table++)
        TRY(sampled_stream_open(&snapshot->unsorted[table], work, width_of(table)));
    BucketUpdate update = {describe_member, settle_member, list_members, snapshot, true};
    TRY(bucket_update(work, &snapshot->members, update));
    sampled_stream_free(&snapshot->members);
    for (SnapshotTable table = 0; table < SNAPSHOT_TUPLES; table++)
        TRY(sort_table(snapshot, table));
    TRY(comm_reduce(work->comm, &snapshot->finished_vertices, 1, MPI_SUM));
    return comm_reduce(work->comm, &snapshot->largest_partition, 1, MPI_MAX);
}

skerry_status snapshot_serialise(Serialiser *serialiser, Snapshot *snapshot, Workspace *work)
{
    if (!serialiser_common_word(serialiser, snapshot_is_open(snapshot)))
        return serialiser_status(serialiser);
    snapshot->work = work;
    return sampled_stream_serialise(serialiser, &snapshot->unsorted[SNAPSHOT_TUPLES], work,
                                    MAX_WIDTH);
}

void snapshot_free(Snapshot *snapshot)
{
    sampled_stream_free(&snapshot->members);
    for (size_t table = 0; table < SNAPSHOT_TABLES; table++) {
        sampled_stream_free(&snapshot->unsorted[table]);
        sorter_free(&snapshot->tables[table]);
    }
    *snapshot = (Snapshot){0};
}
