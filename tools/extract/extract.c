#include <assert.h>

#include "tools/extract/extract.h"

#include "formats/file/endings.h"
#include "formats/input/input_report.h"
#include "formats/result/result_find.h"
#include "formats/result/result_walk.h"
#include "lib/job/graph.h"
#include "tools/extract/extract_state.h"

/* What the result records need not be given again. */
static void take_options_from_result(Extraction *extraction)
{
    ReadOptions *options = &extraction->input.options;
    const StoredFile *result = &extraction->result;
    if (result->vertices.kind != VERTICES_KMERS)
        return;
    options->k = options->k ? options->k : result->vertices.k;
    options->both_strands |= !result->vertices.canonical;
    options->min_count = options->min_count ? options->min_count : result->kmer_settings.min_count;
    options->max_count = options->max_count ? options->max_count : result->kmer_settings.max_count;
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

static skerry_status find_component(Extraction *extraction)
{
    Budget *budget = extraction->work->budget;
    if (extraction->selection.component)
        return result_find_label(&extraction->result, budget, extraction->selection.component,
                                 &extraction->label);
    Pair largest = {0};
    TRY(result_read_share(&extraction->result, &RESULT_TABLES[RESULT_COMPONENTS],
                          (ResultShare){budget, 0, 1}, note_largest, &largest));
    extraction->label = largest.key;
    return SKERRY_OK;
}

static skerry_status check_ending(const Extraction *extraction, const Output *output)
{
    bool writes_gfa = true;
    for (size_t i = 0; i < extraction->input.count; i++)
        writes_gfa &= extraction->sources[i].is_gfa || extraction->sources[i].is_empty;
    return writes_gfa || extraction->selection.bins > 0
               ? SKERRY_OK
               : ending_check(output->path, WRITES_GZIP, SAME_FORMAT_ADVICE,
                              extraction->work->comm->error);
}

static skerry_status run_steps(Extraction *extraction, const Input *all, const Output *output)
{
    Comm *comm = extraction->work->comm;
    TRY(stored_file_open(&extraction->result, all->files[0].path, &RESULT_FILE, comm->error));
    take_options_from_result(extraction);
    TRY(extraction_divide_memory(extraction,
                                 vertices_need_dictionary(extraction->result.vertices)));
    if (comm->rank == 0 && wants_one_component(extraction))
        TRY(find_component(extraction));
    TRY(comm_reduce(comm, &extraction->label, 1, MPI_BOR));
    TRY(extract_read_headers(extraction));
    TRY(check_ending(extraction, output));
    TRY(files_claim(&extraction->files, output, all));

    TRY(extract_scan(extraction));
    TRY(input_report_announce(extraction->job, &extraction->input, extraction->report));
    TRY(extract_look_up(extraction));
    return extraction_write(extraction);
}

skerry_status extract(skerry_job *job, const Input *input, Selection selection,
                      const Output *output, InputReport *report, Extracted *extracted)
{
    assert(input->count >= 2 && !input->files[1].lists_vertices);
    Extraction extraction;
    Input records = *input;
    records.files++;
    records.count--;
    extraction_open(&extraction, job, &records, selection, report, extracted);
    run_steps(&extraction, input, output);
    return extraction_close(&extraction);
}
