/* Gives each component of an extraction its bin, or leaves it out for its size.
 *
 * Bins are filled by Graham's rule: the heaviest component that is left goes to the lightest bin.
 * The fullest then holds at most 4/3 of the least that any packing could, and a component with an
 * even share of the whole, or more, stays alone.
 */
#include "formats/input/input_report.h"
#include "formats/result/result_walk.h"
#include "lib/sort/sort.h"
#include "tools/extract/extract_state.h"

typedef struct {
    Extraction *extraction;
    Workspace *work;
    SampledStream next; /* in the end (label, bin), for the components that are selected */
    Batch batch;
    Sorter sorted;

    ResultWalk sizes;
    Pair component; /* its label, and its bytes so far */
    uint64_t *ranges;
    Pair *bins; /* a heap of (bytes, bin), with the least on top */
} Choice;

static skerry_status end_component(Choice *choice)
{
    Pair component = choice->component;
    const Selection *selection = &choice->extraction->selection;
    uint64_t size = 1;
    bool found = true;
    if (component.value > 0 && selection_bounds_sizes(selection)) {
        if (choice->sizes.position == 0)
            TRY(result_walk_bisect(&choice->sizes, component.key));
        TRY(result_walk_find(&choice->sizes, component.key, &found, &size));
    }
    if (!found)
        return stored_file_damaged(&choice->extraction->result);
    return component.value > 0 && selection_has_size(selection, size)
               ? batch_add(&choice->batch, ~component.value, component.key)
               : SKERRY_OK;
}

static skerry_status sum_weights(void *state, const Pair *weights, size_t count)
{
    Choice *choice = state;
    for (size_t i = 0; i < count; i++) {
        if (weights[i].key != choice->component.key) {
            TRY(end_component(choice));
            choice->component = (Pair){weights[i].key, 0};
        }
        choice->component.value += weights[i].value;
    }
    return SKERRY_OK;
}

static skerry_status weigh_components(Choice *choice)
{
    Extraction *extraction = choice->extraction;
    TRY(sort_only_by_key(&extraction->weights, choice->work, &choice->sorted));
    if (selection_bounds_sizes(&extraction->selection))
        TRY(result_walk_open(&choice->sizes, &extraction->result, &RESULT_TABLES[RESULT_COMPONENTS],
                             choice->work->budget));
    TRY(sorter_drain(&choice->sorted, sum_weights, choice));
    TRY(end_component(choice));
    result_walk_close(&choice->sizes);
    sorter_free(&choice->sorted);
    return batch_flush(&choice->batch);
}

static void sift_down(Pair *heap, size_t count)
{
    Pair top = heap[0];
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && pair_less(heap[child + 1], heap[child]);
        if (pair_less(top, heap[child]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = top;
}

static skerry_status fill_bins(void *state, const Pair *heaviest, size_t count)
{
    Choice *choice = state;
    for (size_t i = 0; i < count; i++) {
        TRY(batch_add(&choice->batch, heaviest[i].value, choice->bins->value));
        choice->bins->key += ~heaviest[i].key;
        choice->extraction->files.components[choice->bins->value]++;
        sift_down(choice->bins, choice->extraction->selection.bins);
    }
    return SKERRY_OK;
}

static const char *how_to_break(const Extraction *extraction)
{
    if (extraction->partitions)
        return "--max-count, --mask, a higher --min-count or a larger -k may break it";
    return extraction->result.vertices.kind == VERTICES_KMERS
               ? "a run with --max-count, --mask, a higher --min-count or a larger -k may break it"
               : "a run with a stricter --min-weight or --max-weight may break it";
}

/* One of two bins always has half, so there it takes three quarters. */
static void warn_of_giant(const Extraction *extraction, uint64_t total)
{
    double share = (double)extraction->extracted->fullest_bin / (double)max_u64(total, 1);
    if (share > 0.5 && share > 1.5 / extraction->selection.bins)
        input_report_warn(extraction->report, WHOLE_INPUT,
                          "one bin holds %.1f%% of the input, in one component; %s", 100 * share,
                          how_to_break(extraction));
}

/* Each step depends on all before it, so rank 0 does the packing alone. */
static skerry_status pack(Choice *choice)
{
    Workspace *work = choice->work;
    Extracted *extracted = choice->extraction->extracted;
    size_t bins = choice->extraction->selection.bins;
    TRY_ALLOC(work->budget, choice->ranges, (size_t)work->comm->size);
    memset(choice->ranges, UINT8_MAX, (size_t)work->comm->size * sizeof *choice->ranges);
    TRY(sampled_stream_sort(&choice->next, work,
                            (SortOptions){.width = 1, .key_starts = choice->ranges},
                            &choice->sorted));
    TRY(sampled_stream_open(&choice->next, work, 1));
    TRY_ALLOC(work->budget, choice->bins, bins);
    TRY_ALLOC(work->budget, choice->extraction->files.components, bins + 1);
    for (size_t bin = 0; bin < bins; bin++)
        choice->bins[bin].value = bin;
    TRY(sorter_drain(&choice->sorted, fill_bins, choice));
    sorter_free(&choice->sorted);
    extracted->emptiest_bin = choice->bins->key;
    uint64_t total = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        extracted->fullest_bin = max_u64(extracted->fullest_bin, choice->bins[bin].key);
        total += choice->bins[bin].key;
    }
    warn_of_giant(choice->extraction, total);
    return SKERRY_OK;
}

static skerry_status choose(Choice *choice)
{
    Extraction *extraction = choice->extraction;
    Workspace *work = choice->work;
    progress_begin(work->progress, "choosing",
                   4 * (extraction->placements.spill.count + extraction->weights.spill.count) + 1);
    TRY(sampled_stream_open(&choice->next, work, 1));
    if (extraction->selection.bins > 0) {
        TRY(weigh_components(choice));
        TRY(pack(choice));
    } else {
        TRY(selection_list(extraction, &choice->batch));
    }
    TRY(batch_flush(&choice->batch));

    TRY(extraction_join(work, &extraction->placements, &choice->next, DESTINATION_NONE,
                        &extraction->destinations));
    TRY(sort_to_readers(extraction, &extraction->destinations, &choice->sorted));
    return sorter_drain(&choice->sorted, into_spill, &extraction->destinations.spill);
}

skerry_status extract_choose(Extraction *extraction)
{
    Choice choice = {extraction, extraction->work, .batch.consume = into_sampled_stream};
    choice.batch.state = &choice.next;
    skerry_status status = choose(&choice);
    budget_free(choice.work->budget, choice.bins);
    budget_free(choice.work->budget, choice.ranges);
    result_walk_close(&choice.sizes);
    sorter_free(&choice.sorted);
    sampled_stream_free(&choice.next);
    return status;
}
