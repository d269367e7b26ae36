/* Tells which components of a result an extraction is asked for.
 *
 * Cost: a lookup for each vertex that is named, and a scan of the components to find the largest.
 */
#include <stdlib.h>

#include "formats/result/result_find.h"
#include "tools/extract/extract_state.h"

static int compare_labels(const void *first, const void *second)
{
    uint64_t a = *(const uint64_t *)first;
    uint64_t b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

static skerry_status note_largest(void *state, const uint64_t *labels, const uint64_t *sizes,
                                  size_t rows)
{
    Pair *largest = state;
    for (size_t i = 0; i < rows; i++)
        if (sizes[i] > largest->value)
            *largest = (Pair){labels[i], sizes[i]};
    return SKERRY_OK;
}

static skerry_status find_labels(Extraction *extraction)
{
    const Selection *selection = &extraction->selection;
    Budget *budget = extraction->work->budget;
    for (size_t i = 0; i < selection->component_count; i++) {
        TRY(result_find_label(&extraction->result, budget, selection->components[i],
                              &extraction->labels[i]));
        TRY(skerry_report(extraction->job, "looking up",
                          (double)i / (double)selection->component_count));
    }
    if (selection->around)
        TRY(result_find_label(&extraction->result, budget, selection->around, extraction->labels));
    qsort(extraction->labels, selection->component_count, sizeof(uint64_t), compare_labels);
    Pair largest = {0};
    if (selection->largest || selection->without_largest)
        TRY(result_read_share(&extraction->result, &RESULT_TABLES[RESULT_COMPONENTS],
                              (ResultShare){budget, 0, 1}, note_largest, &largest));
    extraction->largest = largest.key;
    return SKERRY_OK;
}

skerry_status selection_find_labels(Extraction *extraction)
{
    Workspace *work = extraction->work;
    size_t room = max_u64(extraction->selection.component_count, 1);
    TRY_ALLOC(work->budget, extraction->labels, room);
    if (work->comm->rank == 0)
        TRY(find_labels(extraction));
    TRY(comm_reduce(work->comm, extraction->labels, room, MPI_BOR));
    return comm_reduce(work->comm, &extraction->largest, 1, MPI_BOR);
}

bool selection_has_label(const Extraction *extraction, uint64_t label)
{
    const Selection *selection = &extraction->selection;
    if (label == extraction->largest ? selection->without_largest : selection->largest)
        return false;
    return selection->component_count == 0 ||
           bsearch(&label, extraction->labels, selection->component_count, sizeof label,
                   compare_labels);
}

typedef struct {
    const Extraction *extraction;
    Batch *selected;
} Listing;

static skerry_status list_selected(void *state, const uint64_t *labels, const uint64_t *sizes,
                                   size_t rows)
{
    const Listing *listing = state;
    const Extraction *extraction = listing->extraction;
    for (size_t i = 0; i < rows; i++)
        if (selection_has_size(&extraction->selection, sizes[i]) &&
            selection_has_label(extraction, labels[i]))
            TRY(batch_add(listing->selected, labels[i], 0));
    return progress_advance(extraction->work->progress, 0);
}

skerry_status selection_list(Extraction *extraction, Batch *selected)
{
    Workspace *work = extraction->work;
    ResultShare share = {work->budget, (uint64_t)work->comm->rank, (uint64_t)work->comm->size};
    return result_read_share(&extraction->result, &RESULT_TABLES[RESULT_COMPONENTS], share,
                             list_selected, &(Listing){extraction, selected});
}
