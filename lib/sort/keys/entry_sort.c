#include "lib/sort/keys/entry_sort.h"

#include <stdlib.h>

#include "lib/base/hash.h"
#include "lib/sort/splitters.h"

skerry_status sampled_entries_open(SampledEntries *stream, Workspace *work)
{
    *stream = (SampledEntries){.spill = spill_make(work->store, 1),
                               .sample_size = work->sample_pairs * sizeof(Pair) / sizeof(KeyStart)};
    TRY_ALLOC(work->budget, stream->sample, stream->sample_size);
    return SKERRY_OK;
}

skerry_status sampled_entries_add(SampledEntries *stream, const Pair *entries, size_t pairs)
{
    for (size_t at = 0; at < pairs;) {
        const Entry *entry = entry_at(entries + at);
        size_t slot = stream->count++;
        if (slot >= stream->sample_size)
            slot = hash_reduce(hash_next(&stream->random), stream->count);
        if (slot < stream->sample_size) {
            stream->sample[slot] = (KeyStart){{0}};
            memcpy(stream->sample[slot].bytes, entry->key, min_u64(entry->length, SPLITTER_BYTES));
        }
        stream->longest_key = max_u64(stream->longest_key, entry->length);
        at += entry_pairs(entry->length);
    }
    return spill_write(&stream->spill, entries, pairs);
}

/* Each slot of the reservoir takes a loaded key with a probability of the loaded entries' share. */
static void merge_sample(Serialiser *serialiser, SampledEntries *stream, uint64_t count,
                         size_t keys)
{
    uint64_t before = stream->count;
    stream->count += count;
    for (size_t key = 0; key < keys; key++) {
        KeyStart start;
        serialiser_own(serialiser, &start, sizeof start);
        for (size_t slot = key; slot < min_u64(stream->count, stream->sample_size); slot += keys)
            if (slot >= before || hash_reduce(hash_next(&stream->random), stream->count) < count)
                stream->sample[slot] = start;
    }
}

skerry_status sampled_entries_serialise(Serialiser *serialiser, SampledEntries *stream,
                                        Workspace *work)
{
    bool is_open = serialiser_common_word(serialiser, stream->sample != NULL);
    if (!is_open)
        sampled_entries_free(stream);
    else if (!stream->sample)
        TRY(sampled_entries_open(stream, work));
    if (!is_open || !serialiser->own)
        return SKERRY_OK;
    uint64_t count = serialiser_own_word(serialiser, stream->count);
    size_t keys = serialiser_own_word(serialiser, min_u64(stream->count, stream->sample_size));
    if (serialiser->loading)
        merge_sample(serialiser, stream, count, keys);
    else
        serialiser_own(serialiser, stream->sample, keys * sizeof(KeyStart));
    serialiser_max(serialiser, &stream->longest_key);
    return spill_serialise(serialiser, &stream->spill);
}

void sampled_entries_free(SampledEntries *stream)
{
    if (stream->sample)
        budget_free(stream->spill.writer.store->budget, stream->sample);
    spill_clear(&stream->spill);
    *stream = (SampledEntries){0};
}

/* A send buffer must hold whole entries, since messages may overtake each other. */
skerry_status entries_exchange(Runs *runs, Channel *channel, Producer produce, void *state)
{
    Workspace *work = runs->work;
    size_t buffer_bytes = (entry_pairs(runs->longest_key) + MAX_WIDTH) * sizeof(Pair);
    size_t bytes =
        max_u64(work->exchange_bytes, exchange_buffer_count(work->comm->size) * buffer_bytes);
    *channel = (Channel){.width = 1, .consume = runs_add, .state = runs};
    return exchange_run(work->comm, work->budget, bytes, &channel, 1, produce, state);
}

skerry_status entry_send(Channel *channel, size_t rank, const Entry *entry)
{
    Cursor *send_buffer = &channel->send_buffers[rank];
    size_t pairs = entry_pairs(entry->length);
    if (pairs > (size_t)(send_buffer->end - send_buffer->at))
        TRY(channel_flush(channel, send_buffer));
    return channel_send(channel, (int)rank, (const Pair *)entry, pairs);
}

typedef struct {
    Workspace *work;
    SampledEntries *stream;
    uint64_t *starts; /* of each rank's entries among those of all */
    KeyStart *global, *splitters;
    EntryStream unsent;
    Channel channel;
} Repartition;

static int compare_starts(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(KeyStart));
}

/* Each rank fills a part of the global sample in proportion to its entries. */
static skerry_status choose_splitters(Repartition *pass)
{
    Workspace *work = pass->work;
    SampledEntries *stream = pass->stream;
    size_t ranks = (size_t)work->comm->size;
    size_t rank = (size_t)work->comm->rank;
    TRY_ALLOC(work->budget, pass->starts, ranks + 1);
    TRY(comm_starts(work->comm, stream->count, pass->starts));
    uint64_t total = pass->starts[ranks];
    if (ranks == 1 || total == 0)
        return SKERRY_OK;

    size_t size = min_u64(stream->sample_size * ranks, work->area_bytes / 2 / sizeof(KeyStart));
    TRY_ALLOC(work->budget, pass->global, size);
    size_t held = min_u64(stream->count, stream->sample_size);
    size_t first = scale_u64(pass->starts[rank], size, total);
    size_t picks = scale_u64(pass->starts[rank + 1], size, total) - first;
    for (size_t i = 0; i < picks; i++)
        pass->global[first + i] = stream->sample[scale_u64(i, held, picks)];
    TRY(comm_reduce(work->comm, (uint64_t *)pass->global,
                    size * sizeof(KeyStart) / sizeof(uint64_t), MPI_BOR));
    qsort(pass->global, size, sizeof(KeyStart), compare_starts);
    splitters_at_quantiles(pass->global, size, sizeof(KeyStart), ranks, pass->splitters);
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

static size_t rank_of(const Repartition *pass, const Entry *entry)
{
    size_t below = 0;
    for (size_t count = (size_t)pass->work->comm->size - 1; count > 0; count /= 2)
        below += reaches(entry, &pass->splitters[below + count / 2]) ? count - count / 2 : 0;
    return below;
}

static skerry_status read_spill(void *spill, Block *block)
{
    return spill_read(spill, block);
}

static skerry_status send_all(void *state)
{
    Repartition *pass = state;
    for (uint64_t sent = 1;; sent++) {
        const Entry *entry = NULL;
        TRY(entry_stream_next(&pass->unsent, &entry));
        if (!entry)
            return SKERRY_OK;
        TRY(entry_send(&pass->channel, rank_of(pass, entry), entry));
        if (sent % SAFE_POINT_ENTRIES > 0)
            continue;
        pass->stream->spill.unread = pass->unsent.rest;
        pass->unsent.rest = (Block){0};
        TRY(progress_advance(pass->work->progress, SAFE_POINT_ENTRIES));
        TRY(checkpoint_safe_point(pass->work->checkpoints));
    }
}

static skerry_status serialise_repartition(Serialiser *serialiser, void *state)
{
    Repartition *pass = state;
    serialiser_rank_bounds(serialiser, pass->splitters, sizeof(KeyStart), pass->work->comm->size);
    return SKERRY_OK;
}

static skerry_status repartition(Repartition *pass, CheckpointSection *section, Runs *runs)
{
    Workspace *work = pass->work;
    TRY_ALLOC(work->budget, pass->splitters, (size_t)work->comm->size);
    TRY(checkpoint_enter(work->checkpoints, section));
    if (!section->restored) {
        uint64_t longest_key = pass->stream->longest_key;
        TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
        TRY(choose_splitters(pass));
        TRY(runs_open(runs, work, longest_key, pass->starts[work->comm->size]));
    }
    pass->unsent = (EntryStream){.next_block = read_spill, .source = &pass->stream->spill};
    TRY_ALLOC(work->budget, pass->unsent.joined, entry_pairs(runs->longest_key));
    return entries_exchange(runs, &pass->channel, send_all, pass);
}

skerry_status sampled_entries_sort(SampledEntries *stream, Workspace *work, Runs *runs)
{
    Repartition pass = {.work = work, .stream = stream};
    CheckpointSection section = {"deal", serialise_repartition, .state = &pass};
    skerry_status status = stream->sample ? repartition(&pass, &section, runs) : SKERRY_OK;
    checkpoint_leave(work->checkpoints, &section);
    budget_free(work->budget, pass.unsent.joined);
    budget_free(work->budget, pass.global);
    budget_free(work->budget, pass.splitters);
    budget_free(work->budget, pass.starts);
    sampled_entries_free(stream);
    TRY(status);
    return runs_seal(runs);
}
