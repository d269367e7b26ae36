#include "lib/contract/ingest.h"

#include "lib/contract/merge.h"

enum {
    BYPASS_GROWTH = 16,     /* failed attempts then cost a few percent at most */
    MAX_BYPASS_FACTOR = 256 /* but an input that changes its nature is still noticed */
};

skerry_status ingest_open(Ingest *ingest, Workspace *work, size_t union_find_bytes)
{
    *ingest = (Ingest){.bypass_factor = 1, .small_edges = INGEST_SMALL_EDGES};
    if (union_find_bytes > 0)
        contraction_open(&ingest->contraction, work->budget, work->progress, union_find_bytes);
    else
        ingest->bypass_edges = UINT64_MAX;
    TRY(sampled_stream_open(&ingest->edges, work, 1));
    return sampled_stream_open(&ingest->members, work, 1);
}

static bool contracts(const Ingest *ingest)
{
    return ingest->contraction.room_bytes > 0;
}

static skerry_status add_members(void *state, const Pair *members, size_t count)
{
    Ingest *ingest = state;
    TRY(sampled_stream_add(&ingest->members, members, count));
    return progress_poll(ingest->contraction.progress);
}

static skerry_status add_edges(void *state, const Pair *edges, size_t count)
{
    Ingest *ingest = state;
    TRY(sampled_stream_add(&ingest->edges, edges, count));
    return progress_poll(ingest->contraction.progress);
}

static skerry_status spill(Ingest *ingest)
{
    if (contraction_pays(&ingest->contraction)) {
        ingest->bypass_factor = 1;
    } else {
        ingest->bypass_factor = min_u64(ingest->bypass_factor * BYPASS_GROWTH, MAX_BYPASS_FACTOR);
        ingest->bypass_edges = ingest->bypass_factor * ingest->contraction.edges;
    }
    return contraction_empty(&ingest->contraction, add_members, add_edges, ingest);
}

static skerry_status take_edges(void *state, const Pair *edges, size_t count)
{
    Ingest *ingest = state;
    while (count > 0) {
        size_t taken = min_u64(count, ingest->bypass_edges);
        if (taken > 0) {
            TRY(sampled_stream_add(&ingest->edges, edges, taken));
            ingest->bypass_edges -= taken;
        } else {
            TRY(contraction_add(&ingest->contraction, edges, count, &taken));
            if (ingest->contraction.full)
                TRY(spill(ingest));
        }
        edges += taken;
        count -= taken;
    }
    return SKERRY_OK;
}

skerry_status ingest_add(Ingest *ingest, const uint64_t *ids, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < 2 * count; i++)
        bits |= ids[i];
    ingest->id_bits |= bits;
    ingest->edge_count += count;
    return take_edges(ingest, (const Pair *)ids, count);
}

skerry_status ingest_declare(Ingest *ingest, const Pair *loops, size_t count)
{
    ingest->edge_count -= count;
    return ingest_add(ingest, &loops->key, count);
}

skerry_status ingest_resize(Ingest *ingest, size_t union_find_bytes)
{
    if (!contracts(ingest))
        return SKERRY_OK;
    if (union_find_bytes < contraction_bytes(&ingest->contraction)) {
        TRY(spill(ingest));
        contraction_free(&ingest->contraction);
    }
    contraction_resize(&ingest->contraction, union_find_bytes);
    return SKERRY_OK;
}

uint64_t ingest_tuples(const Ingest *ingest)
{
    return 2 * ingest->edges.spill.count + ingest->members.spill.count;
}

static skerry_status all_in_memory(const Ingest *ingest, Workspace *work, bool *all)
{
    uint64_t spilled = ingest_tuples(ingest) + ingest->contraction.full;
    TRY(comm_reduce(work->comm, &spilled, 1, MPI_SUM));
    *all = spilled == 0;
    return SKERRY_OK;
}

/* Edges that hardly repeat a vertex would all be joined on one rank, with cache misses for each. SV
 * is done sooner even on one rank, and with memory for that hashed union-find it spills little or
 * nothing. */
static skerry_status sv_is_better(const Ingest *ingest, Workspace *work, bool *better)
{
    const LocalContraction *contraction = &ingest->contraction;
    uint64_t sums[] = {contraction_pairs(contraction),
                       contraction_pays(contraction) ? 0 : contraction->hoard.count};
    TRY(comm_reduce(work->comm, sums, 2, MPI_SUM));
    *better = sums[0] > ingest->small_edges && 2 * sums[1] > sums[0];
    return SKERRY_OK;
}

/* If the estimate was low, the contraction spills, as it would have while reading. */
static skerry_status solve_in_memory(Ingest *ingest, Workspace *work, bool *solved)
{
    bool possible = false;
    bool declined = false;
    TRY(all_in_memory(ingest, work, &possible));
    if (possible)
        TRY(sv_is_better(ingest, work, &declined));
    if (possible && !declined)
        TRY(merge_would_fit(work, &ingest->contraction, &possible));
    if (!possible || declined)
        return SKERRY_OK;
    TRY(contraction_join(&ingest->contraction));
    TRY(all_in_memory(ingest, work, &possible));
    if (!possible)
        return SKERRY_OK;
    TRY(merge_contractions(work, &ingest->contraction, take_edges, ingest));
    return all_in_memory(ingest, work, solved);
}

skerry_status ingest_finish(Ingest *ingest, Workspace *work, uint64_t cache_bytes, bool *solved)
{
    LocalContraction *contraction = &ingest->contraction;
    *solved = false;
    if (!contracts(ingest))
        return SKERRY_OK;
    TRY(solve_in_memory(ingest, work, solved));
    if (*solved)
        return SKERRY_OK;

    uint64_t unused_bytes =
        contraction->room_bytes - min_u64(contraction_bytes(contraction), contraction->room_bytes);
    work->store->cache_limit = min_u64(cache_bytes, unused_bytes) / work->store->page_bytes;
    TRY(contraction_empty(contraction, add_members, add_edges, ingest));
    contraction_free(contraction);
    return SKERRY_OK;
}

skerry_status ingest_serialise(Serialiser *serialiser, Ingest *ingest, Workspace *work)
{
    TRY(sampled_stream_serialise(serialiser, &ingest->edges, work, 1));
    TRY(sampled_stream_serialise(serialiser, &ingest->members, work, 1));
    if (!serialiser->own)
        return SKERRY_OK;
    LocalContraction *contraction = &ingest->contraction;
    uint64_t pairs = serialiser_own_word(serialiser, contraction_pairs(contraction));
    TRY(serialiser->loading ? serialiser_load_records(serialiser, pairs, 1, take_edges, ingest)
                            : contraction_scan(contraction, serialiser_save_pairs, serialiser));
    ingest->id_bits |= serialiser_own_word(serialiser, ingest->id_bits);
    serialiser_sum(serialiser, &ingest->edge_count);
    serialiser_max(serialiser, &contraction->edges);
    serialiser_max(serialiser, &ingest->bypass_edges);
    serialiser_max(serialiser, &ingest->bypass_factor);
    return serialiser_status(serialiser);
}

void ingest_free(Ingest *ingest)
{
    contraction_free(&ingest->contraction);
    sampled_stream_free(&ingest->members);
    sampled_stream_free(&ingest->edges);
}
