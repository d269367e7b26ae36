#include "lib/sort/keys/entry_sort.h"

#include <stdlib.h>

#include "lib/base/hash.h"

skerry_status entry_backlog_open(EntryBacklog *backlog, Workspace *work)
{
    *backlog = (EntryBacklog){.spool = spool_make(work->store, 1),
                              .sample_size = work->sample_pairs * sizeof(Pair) / sizeof(KeyStart)};
    TRY_ALLOC(work->budget, backlog->sample, backlog->sample_size);
    return SKERRY_OK;
}

skerry_status entry_backlog_add(EntryBacklog *backlog, const Pair *entries, size_t pairs)
{
    for (size_t at = 0; at < pairs;) {
        const Entry *entry = entry_at(entries + at);
        size_t slot = backlog->count++;
        if (slot >= backlog->sample_size)
            slot = hash_reduce(hash_next(&backlog->random), backlog->count);
        if (slot < backlog->sample_size) {
            backlog->sample[slot] = (KeyStart){{0}};
            memcpy(backlog->sample[slot].bytes, entry->key, min_u64(entry->length, SPLITTER_BYTES));
        }
        backlog->longest_key = max_u64(backlog->longest_key, entry->length);
        at += entry_pairs(entry->length);
    }
    return spool_write(&backlog->spool, entries, pairs);
}

/* Each slot of the reservoir takes a loaded key with the chance that the loaded entries deserve. */
static void merge_sample(Archive *archive, EntryBacklog *backlog, uint64_t count, size_t keys)
{
    uint64_t before = backlog->count;
    backlog->count += count;
    for (size_t key = 0; key < keys; key++) {
        KeyStart start;
        archive_own(archive, &start, sizeof start);
        for (size_t slot = key; slot < min_u64(backlog->count, backlog->sample_size); slot += keys)
            if (slot >= before || hash_reduce(hash_next(&backlog->random), backlog->count) < count)
                backlog->sample[slot] = start;
    }
}

skerry_status entry_backlog_keep(Archive *archive, EntryBacklog *backlog, Workspace *work)
{
    bool is_open = archive_common_word(archive, backlog->sample != NULL);
    if (!is_open)
        entry_backlog_free(backlog);
    else if (!backlog->sample)
        TRY(entry_backlog_open(backlog, work));
    if (!is_open || !archive->own)
        return SKERRY_OK;
    uint64_t count = archive_own_word(archive, backlog->count);
    size_t keys = archive_own_word(archive, min_u64(backlog->count, backlog->sample_size));
    if (archive->loading)
        merge_sample(archive, backlog, count, keys);
    else
        archive_own(archive, backlog->sample, keys * sizeof(KeyStart));
    archive_max(archive, &backlog->longest_key);
    return spool_keep(archive, &backlog->spool);
}

void entry_backlog_free(EntryBacklog *backlog)
{
    if (backlog->sample)
        budget_free(backlog->spool.file.store->budget, backlog->sample);
    spool_clear(&backlog->spool);
    *backlog = (EntryBacklog){0};
}

/* A box must hold whole entries, since messages may overtake each other. */
skerry_status entries_exchange(Runs *runs, Lane *lane, Producer produce, void *state)
{
    Workspace *work = runs->work;
    size_t box_bytes = (entry_pairs(runs->longest_key) + MAX_WIDTH) * sizeof(Pair);
    size_t bytes = max_u64(work->exchange_bytes, exchange_boxes(work->comm->size) * box_bytes);
    *lane = (Lane){.width = 1, .consume = runs_add, .state = runs};
    return exchange_run(work->comm, work->budget, bytes, &lane, 1, produce, state);
}

skerry_status entry_send(Lane *lane, size_t rank, const Entry *entry)
{
    Cursor *outbox = &lane->outboxes[rank];
    size_t pairs = entry_pairs(entry->length);
    if (pairs > (size_t)(outbox->end - outbox->at))
        TRY(lane_flush(lane, outbox));
    return lane_send(lane, (int)rank, (const Pair *)entry, pairs);
}

typedef struct {
    Workspace *work;
    EntryBacklog *backlog;
    uint64_t *starts; /* of each rank's entries among those of all */
    KeyStart *census, *splitters;
    EntryStream stream;
    Lane lane;
} Deal;

static int compare_starts(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(KeyStart));
}

/* Each rank fills a part of the census in proportion to its entries. */
static skerry_status choose_splitters(Deal *deal)
{
    Workspace *work = deal->work;
    EntryBacklog *backlog = deal->backlog;
    size_t ranks = (size_t)work->comm->size;
    size_t rank = (size_t)work->comm->rank;
    TRY_ALLOC(work->budget, deal->starts, ranks + 1);
    TRY(comm_starts(work->comm, backlog->count, deal->starts));
    uint64_t total = deal->starts[ranks];
    if (ranks == 1 || total == 0)
        return SKERRY_OK;

    size_t size = min_u64(backlog->sample_size * ranks, work->area_bytes / 2 / sizeof(KeyStart));
    TRY_ALLOC(work->budget, deal->census, size);
    size_t held = min_u64(backlog->count, backlog->sample_size);
    size_t first = scale_u64(deal->starts[rank], size, total);
    size_t picks = scale_u64(deal->starts[rank + 1], size, total) - first;
    for (size_t i = 0; i < picks; i++)
        deal->census[first + i] = backlog->sample[scale_u64(i, held, picks)];
    TRY(comm_reduce(work->comm, (uint64_t *)deal->census,
                    size * sizeof(KeyStart) / sizeof(uint64_t), MPI_BOR));
    qsort(deal->census, size, sizeof(KeyStart), compare_starts);
    for (size_t i = 1; i < ranks; i++)
        deal->splitters[i - 1] = deal->census[scale_u64(size, i, ranks)];
    return SKERRY_OK;
}

static inline bool reaches(const Entry *entry, const KeyStart *splitter)
{
    for (size_t depth = 0; depth < SPLITTER_BYTES; depth += 8) {
        uint64_t word = entry_word(entry, depth);
        uint64_t bound = key_get_word(splitter->bytes + depth);
        if (word != bound)
            return word > bound;
    }
    return true;
}

static size_t rank_of(const Deal *deal, const Entry *entry)
{
    size_t below = 0;
    for (size_t count = (size_t)deal->work->comm->size - 1; count > 0; count /= 2)
        below += reaches(entry, &deal->splitters[below + count / 2]) ? count - count / 2 : 0;
    return below;
}

static skerry_status read_spool(void *spool, Block *block)
{
    return spool_read(spool, block);
}

static skerry_status send_all(void *state)
{
    Deal *deal = state;
    for (uint64_t sent = 1;; sent++) {
        const Entry *entry = NULL;
        TRY(entry_stream_next(&deal->stream, &entry));
        if (!entry)
            return SKERRY_OK;
        TRY(entry_send(&deal->lane, rank_of(deal, entry), entry));
        if (sent % CHANCE_ENTRIES > 0)
            continue;
        deal->backlog->spool.unread = deal->stream.rest;
        deal->stream.rest = (Block){0};
        TRY(progress_advance(deal->work->progress, CHANCE_ENTRIES));
        TRY(checkpoint_chance(deal->work->checkpoints));
    }
}

static skerry_status keep_deal(Archive *archive, void *state)
{
    Deal *deal = state;
    archive_rank_bounds(archive, deal->splitters, sizeof(KeyStart), deal->work->comm->size);
    return SKERRY_OK;
}

static skerry_status deal_out(Deal *deal, Keeper *keeper, Runs *runs)
{
    Workspace *work = deal->work;
    TRY_ALLOC(work->budget, deal->splitters, (size_t)work->comm->size);
    TRY(checkpoint_enter(work->checkpoints, keeper));
    if (!keeper->restored) {
        uint64_t longest_key = deal->backlog->longest_key;
        TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
        TRY(choose_splitters(deal));
        TRY(runs_open(runs, work, longest_key, deal->starts[work->comm->size]));
    }
    deal->stream = (EntryStream){.next_block = read_spool, .source = &deal->backlog->spool};
    TRY_ALLOC(work->budget, deal->stream.joined, entry_pairs(runs->longest_key));
    return entries_exchange(runs, &deal->lane, send_all, deal);
}

skerry_status entry_backlog_sort(EntryBacklog *backlog, Workspace *work, Runs *runs)
{
    Deal deal = {.work = work, .backlog = backlog};
    Keeper keeper = {"deal", keep_deal, .state = &deal};
    skerry_status status = backlog->sample ? deal_out(&deal, &keeper, runs) : SKERRY_OK;
    checkpoint_leave(work->checkpoints, &keeper);
    budget_free(work->budget, deal.stream.joined);
    budget_free(work->budget, deal.census);
    budget_free(work->budget, deal.splitters);
    budget_free(work->budget, deal.starts);
    entry_backlog_free(backlog);
    TRY(status);
    return runs_seal(runs);
}
