#include "lib/debruijn/long_kmers.h"

enum { ENTRY_PAIRS = 1 + sizeof(Kmer) / sizeof(Pair) };

/* Its output is its part of the dictionary. */
typedef struct {
    uint64_t entries; /* that are left */
    uint64_t next_id;
} NumberingCursor;

/* Its outputs are its parts of the log's list and members. */
typedef struct {
    SortCursor members;
    OpenPartition open;
} LoggingCursor;

typedef struct {
    LongKmers *kmers;
    Builder *builder;
    PartitionLog *log;
    ResumeCursor *cursor;
    Batch members;
    PartitionWriter writer;
} Scan;

skerry_status long_kmers_open(LongKmers *kmers, Workspace *work)
{
    return sampled_entries_open(&kmers->entries, work);
}

skerry_status long_kmers_add(LongKmers *kmers, const Kmer *kmer, KmerShape shape,
                             uint64_t partition, bool is_owned)
{
    Pair room[ENTRY_PAIRS];
    Entry *entry = entry_start(room, partition, kmer_key_bytes(shape), is_owned);
    kmer_to_key(kmer, shape, entry->key);
    return sampled_entries_add(&kmers->entries, room, entry_pairs(entry->length));
}

/* `latest` is the entry before, or has no key. */
static skerry_status number_entry(Scan *scan, const Entry *entry, Pair *latest)
{
    NumberingCursor *cursor = (NumberingCursor *)scan->cursor->state;
    Entry *copy = (Entry *)latest;
    cursor->entries--;
    if (entry_same_key(copy, entry))
        TRY(chain_edge(&scan->builder->chain, copy->value, entry->value));
    memcpy(latest, entry, entry_pairs(entry->length) * sizeof(Pair));
    if (entry->count == 0)
        return SKERRY_OK;
    copy->value = 0; /* zeros compress */
    TRY(dictionary_add_to(scan->builder->dictionary, scan->cursor->outputs, copy));
    copy->value = entry->value;
    return batch_add(&scan->members, entry->value, cursor->next_id++);
}

static skerry_status flush(Scan *scan)
{
    TRY(batch_flush(&scan->members));
    return builder_flush(scan->builder);
}

/* A safe point comes only before a new key. */
static skerry_status number_cursor(void *state, ResumeCursor *walked)
{
    Scan *scan = state;
    const NumberingCursor *cursor = (NumberingCursor *)walked->state;
    Runs *sorted = &scan->kmers->sorted;
    Pair latest[ENTRY_PAIRS] = {{0}};
    scan->cursor = walked;
    for (uint64_t since_safe_point = 0; cursor->entries > 0; since_safe_point++) {
        const Entry *entry = NULL;
        TRY(runs_next(sorted, &entry));
        if (since_safe_point < SAFE_POINT_ENTRIES || entry_same_key(entry_at(latest), entry)) {
            TRY(number_entry(scan, entry, latest));
            continue;
        }
        since_safe_point = 0;
        runs_put_back(sorted);
        TRY(flush(scan));
        TRY(checkpoint_safe_point(sorted->work->checkpoints));
    }
    return flush(scan);
}

static skerry_status number_all(void *state)
{
    Scan *scan = state;
    scan->members = (Batch){into_sampled_stream, .state = &scan->kmers->members};
    return resume_cursors_walk(&scan->kmers->cursors, number_cursor, scan);
}

static skerry_status sort_entries(LongKmers *kmers, Workspace *work)
{
    progress_begin(work->progress, "numbering", 2 * kmers->entries.count + 1);
    TRY(sampled_entries_sort(&kmers->entries, work, &kmers->sorted));
    TRY(sampled_stream_open(&kmers->members, work, 1));
    kmers->stage = LONG_NUMBERING;
    kmers->places.ranks = (uint64_t)work->comm->size;
    NumberingCursor cursor = {kmers->sorted.count, provisional_ids_open(work->comm).first};
    return resume_cursors_begin(&kmers->cursors, work, &cursor, sizeof cursor, 1);
}

static skerry_status number_entries(Scan *scan, Workspace *work)
{
    LongKmers *kmers = scan->kmers;
    Dictionary *dictionary = scan->builder->dictionary;
    TRY(runs_seal(&kmers->sorted));
    progress_begin(work->progress, "numbering", kmers->sorted.count + 1);
    TRY(workspace_run(work, number_all, scan));
    runs_free(&kmers->sorted);
    TRY(provisional_places_open(&kmers->places, work->budget));
    for (const ResumeCursor *cursor = kmers->cursors.first; cursor; cursor = cursor->next)
        provisional_places_note(kmers->places, ((const NumberingCursor *)cursor->state)->next_id);
    TRY(provisional_places_sum(kmers->places, work->comm));
    TRY(resume_cursors_collect(&kmers->cursors, 0, &dictionary->entries));
    resume_cursors_free(&kmers->cursors);
    kmers->stage = LONG_LOGGING;
    return dictionary_seal(dictionary, work);
}

static skerry_status log_block(void *state, const Pair *members, size_t count)
{
    Scan *scan = state;
    PartitionWriter *writer = &scan->writer;
    for (size_t i = 0; i < count; i++) {
        if (members[i].key != writer->open.number)
            TRY(partition_writer_end(writer));
        writer->open.number = members[i].key;
        TRY(partition_writer_add(writer, provisional_place(scan->kmers->places, members[i].value)));
    }
    ((LoggingCursor *)scan->cursor->state)->open = writer->open;
    return partition_writer_flush(writer);
}

static skerry_status log_cursor(void *state, ResumeCursor *walked)
{
    Scan *scan = state;
    LoggingCursor *cursor = (LoggingCursor *)walked->state;
    scan->cursor = walked;
    partition_writer_open(&scan->writer, &walked->outputs[0], &walked->outputs[1],
                          &scan->log->sample);
    scan->writer.open = cursor->open;
    TRY(sort_cursor_scan(&cursor->members, &scan->kmers->by_partition, log_block, scan));
    TRY(partition_writer_end(&scan->writer));
    return partition_writer_flush(&scan->writer);
}

static skerry_status log_all(void *scan)
{
    return resume_cursors_walk(&((Scan *)scan)->kmers->cursors, log_cursor, scan);
}

static skerry_status log_partitions(Scan *scan, Workspace *work, uint64_t *starts)
{
    LongKmers *kmers = scan->kmers;
    progress_begin(work->progress, "linking", 2 * kmers->members.spill.count + 1);
    TRY(provisional_ids_starts(scan->log->numbers, work->comm, starts));
    TRY(sampled_stream_sort(&kmers->members, work, (SortOptions){.width = 1, .key_starts = starts},
                            &kmers->by_partition));
    LoggingCursor cursor = {.members = sort_cursor_of(&kmers->by_partition)};
    if (!resume_cursors_begun(&kmers->cursors))
        TRY(resume_cursors_begin(&kmers->cursors, work, &cursor, sizeof cursor, 1));
    TRY(workspace_run(work, log_all, scan));
    TRY(resume_cursors_collect(&kmers->cursors, 0, &scan->log->list));
    return resume_cursors_collect(&kmers->cursors, 1, &scan->log->members);
}

skerry_status long_kmers_number(LongKmers *kmers, Builder *builder, PartitionLog *log)
{
    Workspace *work = builder->work;
    Scan scan = {kmers, builder, .log = log};
    if (kmers->stage == LONG_SORTING)
        TRY(sort_entries(kmers, work));
    if (kmers->stage == LONG_NUMBERING)
        TRY(number_entries(&scan, work));
    uint64_t *starts = NULL;
    TRY_ALLOC(work->budget, starts, (size_t)work->comm->size);
    skerry_status status = log_partitions(&scan, work, starts);
    budget_free(work->budget, starts);
    long_kmers_free(kmers, work->budget);
    return status;
}

skerry_status long_kmers_serialise(Serialiser *serialiser, LongKmers *kmers, Workspace *work)
{
    ProvisionalPlaces *places = &kmers->places;
    kmers->stage = (LongStage)serialiser_common_word(serialiser, kmers->stage);
    serialiser_common(serialiser, &places->ranks, sizeof places->ranks);
    if (kmers->stage == LONG_LOGGING) {
        TRY(provisional_places_open(places, work->budget));
        serialiser_common(serialiser, places->starts, places->ranks * sizeof *places->starts);
    }
    TRY(sampled_entries_serialise(serialiser, &kmers->entries, work));
    TRY(runs_serialise(serialiser, &kmers->sorted, work));
    TRY(sampled_stream_serialise(serialiser, &kmers->members, work, 1));
    TRY(sorter_serialise(serialiser, &kmers->by_partition, work));
    return resume_cursors_serialise(serialiser, &kmers->cursors, work);
}

void long_kmers_free(LongKmers *kmers, Budget *budget)
{
    resume_cursors_free(&kmers->cursors);
    sorter_free(&kmers->by_partition);
    sampled_stream_free(&kmers->members);
    runs_free(&kmers->sorted);
    sampled_entries_free(&kmers->entries);
    budget_free(budget, kmers->places.starts);
    *kmers = (LongKmers){0};
}
