/* Renumbers a list of edges, and so makes an array of it.
 *
 * A sample cuts the ids into a range for each rank. One pass over the edges brings every id to its
 * owner, which sorts the distinct ones. A second looks up both ends of each edge, and sends its
 * arcs to their owners. The edges stay as they are, for SV if the vertices do not fit.
 *
 * Cost: two reads of the edges, and one write of the arcs.
 */
#include "lib/array/array.h"

#include <assert.h>
#include <string.h>

#include "lib/contract/hashed_union_find.h"
#include "lib/sort/global_sample.h"

enum {
    BATCH_BYTES_PER_RECORD = ROUNDS_BYTES_PER_RECORD + sizeof(Pair),
    BATCH_SHARE = 8,          /* of the memory, at most */
    MIN_BATCH_RECORDS = 1024, /* the allowance pays for these */
    /* Few enough to stay cached, unless there are so many ranks that messages would be tiny. */
    BATCH_RECORDS = 64 << 10,
    BATCH_RECORDS_PER_RANK = 512,
    MAX_BATCH_RECORDS = 1 << 24, /* their counts fit an int, with bits to spare */
    GROUP_IDS = 256              /* handled in stages, so that their cache misses overlap */
};

typedef struct {
    Array *array;
    SampledStream *edges;
    Classifier owners;
    SpillWalk walk;
    Block unwalked;

    HashedUnionFind distinct; /* only its hash table is of use */
    uint64_t overflows;

    /* A table over the leading bits of the ids, which says where those of each cell start. */
    uint64_t *cells;
    unsigned shift;
} Building;

static size_t batch_records(size_t array_bytes, int ranks)
{
    uint64_t wanted =
        clamp_u64((uint64_t)ranks * BATCH_RECORDS_PER_RANK, BATCH_RECORDS, MAX_BATCH_RECORDS);
    return clamp_u64(array_bytes / BATCH_SHARE / BATCH_BYTES_PER_RECORD, MIN_BATCH_RECORDS, wanted);
}

static size_t batch_bytes(size_t array_bytes, int ranks)
{
    return min_u64(batch_records(array_bytes, ranks) * BATCH_BYTES_PER_RECORD,
                   array_bytes / BATCH_SHARE);
}

uint64_t array_capacity(size_t array_bytes, int ranks)
{
    return min_u64((array_bytes - batch_bytes(array_bytes, ranks)) / ARRAY_VERTEX_BYTES,
                   UINT32_MAX - 1);
}

static skerry_status choose_owners(Building *building, GlobalSample *global)
{
    Workspace *work = building->array->work;
    const Sample *edges = &building->edges->sample;
    Sample ends;
    TRY(sample_open(&ends, work->budget, work->sample_pairs));
    for (size_t i = 0; i < edges->count; i++) {
        sample_offer_copies(&ends, (Pair){edges->pairs[i].key, 0}, edges->stride);
        sample_offer_copies(&ends, (Pair){edges->pairs[i].value, 0}, edges->stride);
    }
    skerry_status status = global_sample_take(global, work, &ends, true);
    sample_free(&ends);
    TRY(status);

    /* The splitters take the place of the global sample, from its front. */
    size_t ranks = global->count >= (size_t)work->comm->size ? (size_t)work->comm->size
                                                             : max_u64(global->count, 1);
    splitters_at_quantiles(global->pairs, global->count, sizeof(Pair), ranks, global->pairs);
    return classifier_open(&building->owners, work->budget, global->pairs, ranks - 1);
}

static void rewind_edges(Building *building)
{
    spill_walk_end(&building->walk);
    building->walk = spill_walk(&building->edges->spill);
    building->unwalked = (Block){0};
}

/* Makes a batch of the ends of the next edges. *more says whether it is full. */
static skerry_status next_ends(Building *building, size_t *count, bool *more)
{
    const Rounds rounds = building->array->rounds;
    const Classifier owners = building->owners;
    Block *rest = &building->unwalked;
    size_t edges = 0;
    while (edges < rounds.capacity / 2) {
        if (rest->count == 0)
            TRY(spill_step(&building->walk, rest));
        if (rest->count == 0)
            break;
        Block taken = block_take(rest, rounds.capacity / 2 - edges);
        memcpy(rounds.words + 2 * edges, taken.records, taken.count * sizeof(Pair));
        edges += taken.count;
    }
    for (size_t i = 0; i < 2 * edges; i++)
        rounds.ranks[i] = (uint32_t)classify(&owners, (Pair){rounds.words[i], 0});
    *count = 2 * edges;
    *more = edges == rounds.capacity / 2;
    return progress_advance(building->array->work->progress, *count);
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is a Responder
static skerry_status note_ids(void *state, uint64_t *ids, size_t count)
{
    Building *building = state;
    for (size_t done = 0; done < count && !building->overflows; done += GROUP_IDS) {
        Pair loops[GROUP_IDS];
        size_t group = min_u64(count - done, GROUP_IDS);
        size_t taken = 0;
        for (size_t i = 0; i < group; i++)
            loops[i] = (Pair){ids[done + i], ids[done + i]};
        TRY(hashed_uf_add(&building->distinct, loops, group, &taken));
        building->overflows = taken < group;
    }
    return SKERRY_OK;
}

/* A rank that overflows stops sending. The others are about as full, and soon follow. */
static skerry_status collect_ids(Building *building)
{
    Array *array = building->array;
    rewind_edges(building);
    for (bool more = true; more;) {
        size_t count = 0;
        more = false;
        if (!building->overflows)
            TRY(next_ends(building, &count, &more));
        TRY(rounds_run(&array->rounds, TELL_WORDS, count, note_ids, building, &more));
    }
    return comm_reduce(array->work->comm, &building->overflows, 1, MPI_MAX);
}

static skerry_status make_arrays(Building *building)
{
    Array *array = building->array;
    Workspace *work = array->work;
    Block sorted;
    Block none;
    hashed_uf_sort(&building->distinct, &sorted, &none);
    size_t count = array->count = sorted.count;
    TRY_ALLOC(work->budget, array->ids, count);
    for (size_t i = 0; i < count; i++)
        array->ids[i] = sorted.records[i].key;
    hashed_uf_free(&building->distinct);

    /* The spares lie side by side, and have two more words, so that they can hold the cells. */
    TRY_ALLOC(work->budget, array->parents, 3 * count + 2);
    TRY_ALLOC(work->budget, array->marks, count);
    TRY_ALLOC(work->budget, array->starts, (size_t)work->comm->size + 1);
    array->spare[0] = array->parents + count;
    array->spare[1] = array->spare[0] + count;
    for (size_t i = 0; i < count; i++)
        array->parents[i] = array->first + i;
    return comm_starts(work->comm, count, array->starts);
}

static void index_ids(Building *building)
{
    const Array *array = building->array;
    const uint64_t *ids = array->ids;
    if (array->count == 0)
        return;
    building->cells = array->spare[0];
    building->shift = shift_to_fit(ids[array->count - 1] - ids[0], bit_length(array->count));
    size_t cell = 0;
    for (size_t i = 0; i < array->count; i++)
        while (cell <= (ids[i] - ids[0]) >> building->shift)
            building->cells[cell++] = i;
    building->cells[cell] = array->count;
}

/* Every id that is asked for is there. */
static skerry_status find_vertices(void *state, uint64_t *words, size_t count)
{
    const Building *building = state;
    const uint64_t *ids = building->array->ids;
    for (size_t done = 0; done < count; done += GROUP_IDS) {
        const uint64_t *cells[GROUP_IDS];
        size_t group = min_u64(count - done, GROUP_IDS);
        for (size_t i = 0; i < group; i++) {
            cells[i] = &building->cells[(words[done + i] - ids[0]) >> building->shift];
            __builtin_prefetch(cells[i]);
        }
        for (size_t i = 0; i < group; i++)
            __builtin_prefetch(&ids[cells[i][0]]);
        for (size_t i = 0; i < group; i++) {
            size_t index = cells[i][0];
            for (size_t left = cells[i][1] - index; left > 1; left -= left / 2)
                index += select_u64(ids[index + left / 2] <= words[done + i], left / 2, 0);
            assert(ids[index] == words[done + i]);
            words[done + i] = building->array->first + index;
        }
    }
    return SKERRY_OK;
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is a Responder
static skerry_status add_arcs(void *spill, uint64_t *words, size_t count)
{
    return spill_write(spill, (const Pair *)words, count);
}

static skerry_status make_arcs(Building *building, bool both_ways)
{
    Array *array = building->array;
    Pair *arcs = (Pair *)array->rounds.words;
    rewind_edges(building);
    for (bool more = true; more;) {
        size_t ends = 0;
        TRY(next_ends(building, &ends, &more));
        TRY(rounds_run(&array->rounds, ASK_WORDS, ends, find_vertices, building, &more));
        size_t count = 0;
        for (size_t i = 0; i < ends / 2; i++) {
            arcs[count] = arcs[i];
            count += arcs[i].key != arcs[i].value;
        }
        for (size_t i = 0; i < count && both_ways; i++)
            arcs[count + i] = (Pair){arcs[i].value, arcs[i].key};
        TRY(array_send(array, TELL_PAIRS, both_ways ? 2 * count : count, add_arcs, &array->arcs,
                       &more));
    }
    return SKERRY_OK;
}

static void limit_pages(const Array *array, ArrayRoom room)
{
    Store *store = array->work->store;
    uint64_t taken =
        array->count * ARRAY_VERTEX_BYTES + batch_bytes(room.array_bytes, array->work->comm->size);
    uint64_t left = room.shared_bytes - min_u64(taken, room.shared_bytes);
    store->cache_limit = min_u64(room.cache_bytes, left) / store->page_bytes;
}

static skerry_status build(Building *building, ArrayRoom room, bool both_ways, bool *fits)
{
    Array *array = building->array;
    Workspace *work = array->work;
    int ranks = work->comm->size;
    GlobalSample global = {0};
    skerry_status status = choose_owners(building, &global);
    budget_free(work->budget, global.pairs);
    TRY(status);

    TRY(rounds_open(&array->rounds, work->comm, work->budget,
                    batch_records(room.array_bytes, ranks)));
    TRY_ALLOC(work->budget, array->batch, array->rounds.capacity);
    building->distinct =
        (HashedUnionFind){.budget = work->budget, .limit = array_capacity(room.array_bytes, ranks)};
    TRY(collect_ids(building));
    *fits = !building->overflows;
    if (!*fits)
        return SKERRY_OK;
    TRY(make_arrays(building));
    limit_pages(array, room);
    index_ids(building);
    return make_arcs(building, both_ways);
}

skerry_status array_build(Array *array, Workspace *work, SampledStream *edges, ArrayRoom room,
                          bool both_ways, bool *fits)
{
    *array = (Array){.work = work,
                     .first = (uint64_t)work->comm->rank << VERTEX_INDEX_BITS,
                     .arcs = spill_make(work->store, 1)};
    *fits = false;
    if (work->comm->size > 1 << VERTEX_RANK_BITS)
        return SKERRY_OK;
    Building building = {.array = array, .edges = edges};
    skerry_status status = build(&building, room, both_ways, fits);
    hashed_uf_free(&building.distinct);
    spill_walk_end(&building.walk);
    classifier_free(&building.owners, work->budget);
    return status;
}
