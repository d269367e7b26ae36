#include "lib/sort/keys/entry_sort.h"

#include <stdlib.h>

#include "lib/base/hash.h"
#include "lib/sort/splitters.h"

enum {
    CROWDED_SHARE = 16, /* a rank may get this part of a share too much, to save a read of all */
    LEAST_PICKS = 4     /* for each rank; splitters are cut rather than drawn from fewer */
};

skerry_status sampled_entries_open(SampledEntries *stream, Workspace *work)
{
    *stream = (SampledEntries){.spill.writer = entry_writer(work->store),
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
size_t entries_exchange_bytes(const Runs *runs)
{
    const Workspace *work = runs->work;
    size_t buffer_bytes = (entry_pairs(runs->longest_key) + MAX_WIDTH) * sizeof(Pair);
    return max_u64(work->exchange_bytes, exchange_buffer_count(work->comm->size) * buffer_bytes);
}

skerry_status entries_exchange(Runs *runs, Channel *channel, Channel *other, Producer produce,
                               void *state)
{
    Workspace *work = runs->work;
    size_t bytes = entries_exchange_bytes(runs);
    *channel = (Channel){.width = 1, .consume = runs_add, .state = runs};
    return exchange_run(work->comm, work->budget, bytes, (Channel *[]){channel, other},
                        other ? 2 : 1, produce, state);
}

/* The global sample and the splitters are the first `width` bytes of keys, and then zeros. */
typedef struct {
    Workspace *work;
    SampledEntries *stream;
    uint64_t *starts; /* of each rank's entries among those of all */
    size_t width;
    unsigned char *global, *splitters;
    EntryWalk walk;
    EntryStream unsent;
    Channel channel;
} Repartition;

static int compare_starts(const void *a, const void *b, void *width)
{
    return memcmp(a, b, *(const size_t *)width);
}

/* Takes one entry at random from each of `picks` even stretches of the stream. */
static skerry_status pick_from_stream(Repartition *pass, unsigned char *to, size_t picks)
{
    SampledEntries *stream = pass->stream;
    const Entry *entry = NULL;
    uint64_t passed = 0;
    TRY(entry_walk_open(&pass->walk, &stream->spill, stream->longest_key));
    for (size_t i = 0; i < picks; i++, to += pass->width) {
        uint64_t place = (i * stream->count + hash_next(&stream->random) % stream->count) / picks;
        for (; !entry || passed <= place; passed++)
            TRY(entry_walk_next(&pass->walk, &entry));
        memcpy(to, entry->key, min_u64(entry->length, pass->width));
        TRY(progress_advance(pass->work->progress, 0));
    }
    entry_walk_close(&pass->walk);
    return SKERRY_OK;
}

/* Each rank fills a part of the global sample in proportion to its entries. *is_crowded says
 * whether the keys that were cut to some splitter would add much to its rank's share. */
static skerry_status draw_splitters(Repartition *pass, bool *is_crowded)
{
    Workspace *work = pass->work;
    const SampledEntries *stream = pass->stream;
    const size_t ranks = (size_t)work->comm->size;
    const size_t width = pass->width;
    const uint64_t *own = &pass->starts[work->comm->rank];
    size_t count = min_u64(stream->sample_size * ranks, work->area_bytes / 2 / width);
    size_t first = scale_u64(own[0], count, pass->starts[ranks]);
    size_t picks = scale_u64(own[1], count, pass->starts[ranks]) - first;
    budget_free(work->budget, pass->global);
    TRY_ALLOC(work->budget, pass->global, count * width);
    unsigned char *global = pass->global;
    if (width > SPLITTER_BYTES)
        TRY(pick_from_stream(pass, global + first * width, picks));
    size_t held = min_u64(stream->count, stream->sample_size);
    for (size_t i = 0; i < picks && width == SPLITTER_BYTES; i++)
        memcpy(global + (first + i) * width, &stream->sample[scale_u64(i, held, picks)], width);
    for (size_t i = first; i < first + picks && stream->group_bytes; i++) {
        size_t kept = min_u64(stream->group_bytes(global + i * width), width);
        memset(global + i * width + kept, 0, width - kept);
    }
    TRY(comm_reduce(work->comm, (uint64_t *)global, count * width / sizeof(uint64_t), MPI_BOR));
    qsort_r(global, count, width, compare_starts, &pass->width);
    splitters_at_quantiles(global, count, width, ranks, pass->splitters);
    for (size_t rank = 1; rank < ranks; rank++) {
        size_t at = scale_u64(count, rank, ranks);
        size_t below = at - min_u64(at, count / ranks / CROWDED_SHARE + 1);
        *is_crowded |= global[(at + 1) * width - 1] != 0 &&
                       memcmp(global + below * width, global + at * width, width) == 0;
    }
    return SKERRY_OK;
}

static skerry_status choose_splitters(Repartition *pass, size_t longest_key)
{
    Workspace *work = pass->work;
    size_t ranks = (size_t)work->comm->size;
    bool is_crowded = false;
    TRY_ALLOC(work->budget, pass->starts, ranks + 1);
    TRY(comm_starts(work->comm, pass->stream->count, pass->starts));
    if (ranks == 1 || pass->starts[ranks] == 0)
        return SKERRY_OK;
    TRY(draw_splitters(pass, &is_crowded));
    size_t width = min_u64(longest_key + 7, work->area_bytes / 2 / LEAST_PICKS / ranks) / 8 * 8;
    if (!is_crowded || width <= SPLITTER_BYTES)
        return SKERRY_OK;
    pass->width = width;
    TRY_GROW(work->budget, pass->splitters, ranks * width);
    return draw_splitters(pass, &is_crowded);
}

static inline bool reaches(const Entry *entry, const unsigned char *splitter, size_t width)
{
    for (size_t depth = 0; depth < width; depth += 8) {
        uint64_t word = entry_word(entry, depth);
        uint64_t bound = key_get_word(splitter + depth);
        if (word != bound)
            return word > bound;
    }
    return true;
}

static size_t rank_of(const Repartition *pass, const Entry *entry)
{
    size_t below = 0;
    for (size_t count = (size_t)pass->work->comm->size - 1; count > 0; count /= 2) {
        const unsigned char *splitter = pass->splitters + (below + count / 2) * pass->width;
        below += select_u64(reaches(entry, splitter, pass->width), count - count / 2, 0);
    }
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
        Pair *room = NULL;
        TRY(entry_reserve(&pass->channel, rank_of(pass, entry), entry_pairs(entry->length), &room));
        entry_copy(room, entry);
        if (sent % SAFE_POINT_ENTRIES > 0)
            continue;
        pass->stream->spill.unread = pass->unsent.rest;
        pass->unsent.rest = (Block){0};
        TRY(progress_advance(pass->work->progress, SAFE_POINT_ENTRIES));
        if (pass->width == SPLITTER_BYTES)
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
    TRY_ALLOC(work->budget, pass->splitters, (size_t)work->comm->size * pass->width);
    TRY(checkpoint_enter(work->checkpoints, section));
    if (!section->restored) {
        uint64_t longest_key = pass->stream->longest_key;
        TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
        TRY(choose_splitters(pass, longest_key));
        TRY(runs_open(runs, work, longest_key, pass->starts[work->comm->size]));
    }
    pass->unsent = (EntryStream){.next_block = read_spill, .source = &pass->stream->spill};
    TRY_ALLOC(work->budget, pass->unsent.joined, entry_pairs(runs->longest_key));
    return entries_exchange(runs, &pass->channel, NULL, send_all, pass);
}

skerry_status sampled_entries_sort(SampledEntries *stream, Workspace *work, Runs *runs)
{
    Repartition pass = {.work = work, .stream = stream, .width = SPLITTER_BYTES};
    CheckpointSection section = {"deal", serialise_repartition, .state = &pass};
    skerry_status status = stream->sample ? repartition(&pass, &section, runs) : SKERRY_OK;
    checkpoint_leave(work->checkpoints, &section);
    entry_walk_close(&pass.walk);
    budget_free(work->budget, pass.unsent.joined);
    budget_free(work->budget, pass.global);
    budget_free(work->budget, pass.splitters);
    budget_free(work->budget, pass.starts);
    sampled_entries_free(stream);
    TRY(status);
    return runs_seal(runs);
}
