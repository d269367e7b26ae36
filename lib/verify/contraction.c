/* A vertex goes by its position in the order. Its records are, as they sort:
 *
 *   (vertex, a lower one)   an edge
 *   (vertex, vertex)        it exists, even if it has no edge
 *   (vertex, HAS_HIGHER)    some higher vertex has an edge to it
 */
#include "lib/verify/contraction.h"

#include <assert.h>

#include "lib/base/hash.h"
#include "lib/sort/batch.h"

#define HAS_HIGHER UINT64_MAX

enum {
    ORDER_SEED = 1 << 20, /* apart from the seeds of the engines' passes */
    /* Rounds shrink to about two thirds, and each reads its records twice. */
    EXPECTED_READS = 6
};

static const SortOptions ROUND = {.width = 1, .drop_repeats = true};

typedef struct {
    Workspace *work;
    Permutation order;
    SampledStream *edges, *representatives;
    Sorter sorted;
    SampledStream left; /* for the next round */
    Batch batch;
    Counts counts;

    /* The vertex at hand, as far as its records have been seen here or lie on other ranks: */
    Group vertex;
    uint64_t latest_value;
    bool moved_edges;
} Contraction;

static Pair placed(const Contraction *contraction, Pair edge)
{
    uint64_t a = permutation_apply(contraction->order, edge.key);
    uint64_t b = permutation_apply(contraction->order, edge.value);
    return (Pair){max_u64(a, b), min_u64(a, b)};
}

static skerry_status place_edges(void *state, const Pair *edges, size_t count)
{
    Contraction *contraction = state;
    for (size_t i = 0; i < count; i++) {
        Pair edge = placed(contraction, edges[i]);
        TRY(batch_add(&contraction->batch, edge.key, edge.value));
        if (edge.value < edge.key)
            TRY(batch_add(&contraction->batch, edge.value, HAS_HIGHER));
    }
    return SKERRY_OK;
}

static skerry_status push_edges(void *state)
{
    Contraction *contraction = state;
    contraction->batch = (Batch){sorter_push, .state = &contraction->sorted};
    TRY(sampled_stream_drain(contraction->edges, contraction->work, place_edges, contraction));
    return batch_flush(&contraction->batch);
}

static skerry_status sort_edges(Contraction *contraction)
{
    Sample *key_estimate = &contraction->edges->sample;
    for (size_t i = 0; i < key_estimate->count; i++) {
        Pair edge = placed(contraction, key_estimate->pairs[i]);
        key_estimate->pairs[i] =
            i % 2 && edge.value < edge.key ? (Pair){edge.value, HAS_HIGHER} : edge;
    }
    key_estimate->seen *= 2;
    progress_begin(contraction->work->progress, "contracting", EXPECTED_READS * key_estimate->seen);
    TRY(sorter_open(&contraction->sorted, contraction->work, ROUND, key_estimate));
    return sorters_fill(&contraction->sorted, NULL, push_edges, contraction);
}

/* Of the ranks that share a vertex, the lowest decides what becomes of it. */
static skerry_status end_vertex(Contraction *contraction)
{
    const Boundary *boundary = &contraction->sorted.boundary;
    Group vertex = contraction->vertex;
    if (vertex.count == 0)
        return SKERRY_OK;
    group_absorb(&vertex, boundary->after);
    bool decides = !group_has(boundary->before, vertex.key);
    bool has_lower = vertex.least < vertex.key;
    bool has_higher = vertex.greatest > vertex.key;
    bool stays = decides && has_lower && has_higher;
    contraction->counts.vertices += decides && !has_higher;

    if (stays)
        TRY(batch_add(&contraction->batch, vertex.key, vertex.least));
    if (stays || contraction->moved_edges)
        return batch_add(&contraction->batch, vertex.least, HAS_HIGHER);
    if (!decides || has_higher)
        return SKERRY_OK;
    if (has_lower)
        return batch_add(&contraction->batch, vertex.least, vertex.least);
    uint64_t id = permutation_undo(contraction->order, vertex.key);
    contraction->counts.components++;
    return sampled_stream_add(contraction->representatives, &(Pair){id, id}, 1);
}

static skerry_status move_edges(void *state, const Pair *records, size_t count)
{
    Contraction *contraction = state;
    Group *vertex = &contraction->vertex;
    for (const Pair *record = records; record < records + count; record++) {
        if (!group_has(*vertex, record->key)) {
            TRY(end_vertex(contraction));
            *vertex = group_of(record->key, record->value);
            group_absorb(vertex, contraction->sorted.boundary.before);
            contraction->latest_value = vertex->least;
            contraction->moved_edges = false;
        }
        assert(vertex->least <= record->value);
        if (record->value < record->key && record->value != contraction->latest_value) {
            TRY(batch_add(&contraction->batch, record->value, vertex->least));
            contraction->moved_edges = true;
        }
        vertex->greatest = contraction->latest_value = record->value;
    }
    return SKERRY_OK;
}

static skerry_status run_round(Contraction *contraction)
{
    Workspace *work = contraction->work;
    progress_expect(work->progress, EXPECTED_READS * contraction->sorted.count);
    TRY(sampled_stream_open(&contraction->left, work, 1));
    contraction->batch = (Batch){into_sampled_stream, .state = &contraction->left};
    contraction->vertex = (Group){0};
    TRY(sorter_drain(&contraction->sorted, move_edges, contraction));
    TRY(end_vertex(contraction));
    TRY(batch_flush(&contraction->batch));
    sorter_free(&contraction->sorted);
    return sampled_stream_sort(&contraction->left, work, ROUND, &contraction->sorted);
}

static skerry_status contract(Contraction *contraction)
{
    TRY(sort_edges(contraction));
    while (contraction->sorted.total > 0)
        TRY(run_round(contraction));
    return comm_reduce(contraction->work->comm, (uint64_t *)&contraction->counts,
                       sizeof(Counts) / sizeof(uint64_t), MPI_SUM);
}

skerry_status contraction_count(SampledStream *edges, Workspace *work, unsigned id_bits,
                                SampledStream *representatives, Counts *counts)
{
    Contraction contraction = {.work = work,
                               .order = permutation_make(id_bits, ORDER_SEED),
                               .edges = edges,
                               .representatives = representatives};
    skerry_status status = contract(&contraction);
    sorter_free(&contraction.sorted);
    sampled_stream_free(&contraction.left);
    sampled_stream_free(edges);
    *counts = contraction.counts;
    return status;
}
