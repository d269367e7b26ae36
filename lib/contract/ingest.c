#include "lib/contract/ingest.h"

#include "lib/contract/merge.h"

enum {
    BYPASS_GROWTH = 16,     /* failed attempts then cost a few percent at most */
    MAX_BYPASS_FACTOR = 256 /* but an input that changes its nature is still noticed */
};

skerry_status ingest_open(Ingest *ingest, Workspace *work, size_t union_find_bytes)
{
    *ingest = (Ingest){.bypass_factor = 1, .room_bytes = union_find_bytes};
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

static size_t room_beside_bypass(const Ingest *ingest)
{
    return ingest->room_bytes - ingest->bypass.bytes;
}

static skerry_status resize_contraction(Ingest *ingest, size_t bytes)
{
    if (bytes < contraction_bytes(&ingest->contraction)) {
        TRY(contraction_empty(&ingest->contraction, add_members, ingest));
        contraction_free(&ingest->contraction);
    }
    contraction_resize(&ingest->contraction, bytes);
    return SKERRY_OK;
}

static skerry_status bypass(void *state, const Pair *edges, size_t count)
{
    Ingest *ingest = state;
    if (!ingest->bypass.consume)
        return sampled_stream_add(&ingest->edges, edges, count);
    if (contracts(ingest))
        TRY(resize_contraction(ingest, room_beside_bypass(ingest)));
    ingest->bypassed += count;
    return ingest->bypass.consume(ingest->bypass.state, edges, count);
}

/* A contraction that has not paid is given up. Its members are edges like those that follow, and
 * go their way if there is room for both. */
static skerry_status spill(Ingest *ingest)
{
    LocalContraction *contraction = &ingest->contraction;
    if (contraction_pays(contraction)) {
        ingest->bypass_factor = 1;
        return contraction_empty(contraction, add_members, ingest);
    }
    ingest->bypass_factor = min_u64(ingest->bypass_factor * BYPASS_GROWTH, MAX_BYPASS_FACTOR);
    ingest->bypass_edges = ingest->bypass_factor * contraction->edges;
    bool fits =
        ingest->bypass.consume && contraction_bytes(contraction) <= room_beside_bypass(ingest);
    return contraction_empty(contraction, fits ? bypass : add_members, ingest);
}

static skerry_status take_edges(void *state, const Pair *edges, size_t count)
{
    Ingest *ingest = state;
    while (count > 0) {
        size_t taken = min_u64(count, ingest->bypass_edges);
        if (taken > 0) {
            TRY(bypass(ingest, edges, taken));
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
    ingest->contraction.hoped_vertices =
        max_u64(ingest->contraction.hoped_vertices, ingest->edge_count);
    return take_edges(ingest, (const Pair *)ids, count);
}

skerry_status ingest_declare(Ingest *ingest, const Pair *loops, size_t count)
{
    ingest->edge_count -= count;
    return ingest_add(ingest, &loops->key, count);
}

skerry_status ingest_resize(Ingest *ingest, size_t union_find_bytes)
{
    ingest->room_bytes = union_find_bytes;
    if (!contracts(ingest))
        return SKERRY_OK;
    return resize_contraction(ingest,
                              ingest->bypassed > 0 ? room_beside_bypass(ingest) : union_find_bytes);
}

uint64_t ingest_tuples(const Ingest *ingest)
{
    return 2 * (ingest->edges.spill.count + ingest->bypassed) + ingest->members.spill.count;
}

static skerry_status all_in_memory(const Ingest *ingest, Workspace *work, bool *all)
{
    uint64_t spilled = ingest_tuples(ingest) + ingest->contraction.full;
    TRY(comm_reduce(work->comm, &spilled, 1, MPI_SUM));
    *all = spilled == 0;
    return SKERRY_OK;
}

/* If the estimate was low, the contraction spills, as it would have while reading. */
static skerry_status solve_in_memory(Ingest *ingest, Workspace *work, bool *solved)
{
    bool possible = false;
    TRY(all_in_memory(ingest, work, &possible));
    if (possible)
        TRY(merge_would_fit(work, &ingest->contraction, &possible));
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
    TRY(contraction_empty(contraction, add_members, ingest));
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
    uint64_t pairs = serialiser_own_word(serialiser, contraction_vertices(contraction));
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
