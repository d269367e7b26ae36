#include "lib/graph/degrees.h"

#include <string.h>

enum { BATCH_EDGES = 256 };

typedef struct {
    SpillStream *edges;
    Workspace *work;
    Degrees *degrees;
    Sample forecast;
    Sorter ends;   /* as (vertex, neighbour), so that a hub can spread over the ranks */
    Consumer take; /* of the ends, with the tally as its state */
    bool distinct;
    Group first, last; /* of this rank's vertices; the first is empty until there are two */
} Tally;

static skerry_status forecast_ends(void *tally, const Pair *ends, size_t count)
{
    sample_offer(&((Tally *)tally)->forecast, ends, count, 1);
    return SKERRY_OK;
}

static skerry_status push_ends(void *tally, const Pair *ends, size_t count)
{
    return sorter_push(&((Tally *)tally)->ends, ends, count);
}

static skerry_status split_edges(void *state, const Pair *edges, size_t count)
{
    Tally *tally = state;
    Pair ends[2 * BATCH_EDGES];
    for (size_t i = 0; i < count;) {
        size_t made = 0;
        for (size_t end = min_u64(count, i + BATCH_EDGES); i < end; i++) {
            ends[made] = edges[i];
            ends[made + 1] = (Pair){edges[i].value, edges[i].key};
            made += edges[i].key != edges[i].value ? 2 : 0;
        }
        TRY(tally->take(tally, ends, made));
    }
    return SKERRY_OK;
}

static skerry_status scan_ends(void *state)
{
    Tally *tally = state;
    return edge_store_scan(tally->edges, tally->work, split_edges, tally);
}

static void add_degree(Degrees *degrees, uint64_t degree)
{
    degree_histogram_add(&degrees->histogram, degree);
    degrees->largest = max_u64(degrees->largest, degree);
}

static skerry_status count_sorted(void *state, const Pair *ends, size_t count)
{
    Tally *tally = state;
    Group *last = &tally->last;
    for (size_t i = 0; i < count; i++) {
        if (group_has(*last, ends[i].key)) {
            last->count += !tally->distinct || ends[i].value != last->greatest;
            last->greatest = ends[i].value;
            continue;
        }
        if (tally->first.count > 0)
            add_degree(tally->degrees, last->count);
        else
            tally->first = *last;
        *last = group_of(ends[i].key, ends[i].value);
    }
    return SKERRY_OK;
}

/* A vertex whose ends lie on several ranks is counted by the lowest. Equal ends share a rank. */
static skerry_status count_outer_vertices(Tally *tally)
{
    Boundary boundary;
    Group outer[] = {tally->first, tally->last};
    TRY(boundary_scan(tally->work->comm, outer[outer[0].count == 0], tally->last, &boundary));
    for (size_t i = 0; i < 2; i++) {
        if (outer[i].count == 0 || group_has(boundary.before, outer[i].key))
            continue;
        group_absorb(&outer[i], boundary.after);
        add_degree(tally->degrees, outer[i].count);
    }
    return SKERRY_OK;
}

static skerry_status count_linked(Tally *tally)
{
    Workspace *work = tally->work;
    progress_begin(work->progress, "counting degrees", 4 * tally->edges->count);
    TRY(sample_open(&tally->forecast, work->budget, work->sample_pairs));
    tally->take = forecast_ends;
    TRY(scan_ends(tally));
    TRY(sorter_open(&tally->ends, work, (SortOptions){.width = 1, .drop_repeats = tally->distinct},
                    &tally->forecast));
    tally->take = push_ends;
    TRY(sorters_fill(&tally->ends, NULL, scan_ends, tally));
    progress_expect(work->progress, tally->ends.count);
    TRY(sorter_drain(&tally->ends, count_sorted, tally));
    TRY(count_outer_vertices(tally));
    TRY(comm_reduce(work->comm, tally->degrees->histogram.vertices, DEGREE_BINS, MPI_SUM));
    return comm_reduce(work->comm, &tally->degrees->largest, 1, MPI_MAX);
}

skerry_status degrees_count_linked(SpillStream *edges, Workspace *work, bool distinct,
                                   Degrees *degrees)
{
    memset(degrees, 0, sizeof *degrees);
    Tally tally = {.edges = edges, .work = work, .degrees = degrees, .distinct = distinct};
    skerry_status status = count_linked(&tally);
    sorter_free(&tally.ends);
    sample_free(&tally.forecast);
    return status;
}

skerry_status degrees_count(EdgeStore *edge_store, Workspace *work, uint64_t vertices,
                            bool distinct, Degrees *degrees)
{
    TRY(degrees_count_linked(&edge_store->edges, work, distinct, degrees));
    progress_begin(work->progress, NULL, 0);
    uint64_t *bins = degrees->histogram.vertices;
    bins[0] = vertices;
    for (size_t bin = 1; bin < DEGREE_BINS; bin++)
        bins[0] -= bins[bin];
    return SKERRY_OK;
}
