#include "lib/graph/degrees.h"

#include <assert.h>
#include <string.h>

#include "lib/sort/batch.h"

typedef struct {
    SpillStream *edges;
    Workspace *work;
    Degrees *degrees;
    Sample key_estimate;
    Sorter ends; /* as (vertex, neighbour), so that a hub can spread over the ranks */
    Batch batch; /* of ends, for the sample and then for the sort */
    bool distinct;
    Group first, last; /* of this rank's vertices; the first is empty until there are two */
} DegreeCounter;

static skerry_status sample_ends(void *sample, const Pair *ends, size_t count)
{
    sample_offer(sample, ends, count, 1);
    return SKERRY_OK;
}

static skerry_status split_edges(void *batch, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (edges[i].key == edges[i].value)
            continue;
        TRY(batch_add(batch, edges[i].key, edges[i].value));
        TRY(batch_add(batch, edges[i].value, edges[i].key));
    }
    return batch_flush(batch);
}

static skerry_status scan_ends(void *state)
{
    DegreeCounter *counter = state;
    return edge_store_scan(counter->edges, counter->work, split_edges, &counter->batch);
}

static void add_degree(Degrees *degrees, uint64_t degree)
{
    degree_histogram_add(&degrees->histogram, degree);
    degrees->largest = max_u64(degrees->largest, degree);
}

static skerry_status count_sorted(void *state, const Pair *ends, size_t count)
{
    DegreeCounter *counter = state;
    Group *last = &counter->last;
    for (size_t i = 0; i < count; i++) {
        if (group_has(*last, ends[i].key)) {
            last->count += !counter->distinct || ends[i].value != last->greatest;
            last->greatest = ends[i].value;
            continue;
        }
        assert(last->count == 0 || last->key < ends[i].key);
        if (counter->first.count > 0)
            add_degree(counter->degrees, last->count);
        else
            counter->first = *last;
        *last = group_of(ends[i].key, ends[i].value);
    }
    return SKERRY_OK;
}

/* A vertex whose ends lie on several ranks is counted by the lowest. Equal ends share a rank. */
static skerry_status count_outer_vertices(DegreeCounter *counter)
{
    Boundary boundary;
    Group outer[] = {counter->first, counter->last};
    TRY(boundary_scan(counter->work->comm, outer[outer[0].count == 0], counter->last, &boundary));
    for (size_t i = 0; i < 2; i++) {
        if (outer[i].count == 0 || group_has(boundary.before, outer[i].key))
            continue;
        group_absorb(&outer[i], boundary.after);
        add_degree(counter->degrees, outer[i].count);
    }
    return SKERRY_OK;
}

static skerry_status count_linked(DegreeCounter *counter)
{
    Workspace *work = counter->work;
    progress_begin(work->progress, "counting degrees", 4 * counter->edges->count);
    TRY(sample_open(&counter->key_estimate, work->budget, work->sample_pairs));
    counter->batch = (Batch){sample_ends, .state = &counter->key_estimate};
    TRY(scan_ends(counter));
    TRY(sorter_open(&counter->ends, work,
                    (SortOptions){.width = 1, .drop_repeats = counter->distinct},
                    &counter->key_estimate));
    counter->batch = (Batch){sorter_push, .state = &counter->ends};
    TRY(sorters_fill(&counter->ends, NULL, scan_ends, counter));
    progress_expect(work->progress, counter->ends.count);
    TRY(sorter_drain(&counter->ends, count_sorted, counter));
    TRY(count_outer_vertices(counter));
    TRY(comm_reduce(work->comm, counter->degrees->histogram.vertices, DEGREE_BINS, MPI_SUM));
    return comm_reduce(work->comm, &counter->degrees->largest, 1, MPI_MAX);
}

skerry_status degrees_count_linked(SpillStream *edges, Workspace *work, bool distinct,
                                   Degrees *degrees)
{
    memset(degrees, 0, sizeof *degrees);
    DegreeCounter counter = {
        .edges = edges, .work = work, .degrees = degrees, .distinct = distinct};
    skerry_status status = count_linked(&counter);
    sorter_free(&counter.ends);
    sample_free(&counter.key_estimate);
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
