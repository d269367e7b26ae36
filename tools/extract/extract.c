#include <assert.h>

#include "tools/extract/extract.h"

#include "formats/file/endings.h"
#include "formats/input/input_report.h"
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

static skerry_status copy_records(Extraction *extraction, const Input *all, const Output *output)
{
    if (extraction->wants_gfa && extraction->first_list == 0)
        TRY(ending_check(output->path, WRITES_GZIP, SAME_FORMAT_ADVICE,
                         extraction->work->comm->error));
    TRY(extract_choose_sides(extraction));
    TRY(files_claim(&extraction->files, output, all));
    TRY(extraction_divide_memory(extraction,
                                 vertices_need_dictionary(extraction->result.vertices)));
    TRY(extract_scan(extraction));
    TRY(input_report_announce(extraction->job, &extraction->input, extraction->report));
    TRY(extract_look_up(extraction));
    return extraction_write(extraction);
}

static skerry_status run_steps(Extraction *extraction, const Input *all, const Output *output)
{
    Comm *comm = extraction->work->comm;
    extraction->wants_gfa =
        extraction->selection.bins == 0 && ending_of(output->path).kind == ENDING_GFA;
    TRY(stored_file_open(&extraction->result, all->files[0].path, &RESULT_FILE, comm->error));
    take_options_from_result(extraction);
    TRY(selection_find_labels(extraction));
    TRY(extract_measure_inputs(extraction));
    TRY(extract_read_heads(extraction));
    if (extraction->rewrites && extraction->wants_gfa)
        return ending_check(output->path, WRITES_GZIP, SAME_FORMAT_ADVICE, comm->error);
    if (extraction->rewrites)
        return skerry_fail(extraction->job, SKERRY_ERROR_INPUT,
                           "HDF5 has no records to copy; give the text that it was made from");
    return copy_records(extraction, all, output);
}

skerry_status extract(skerry_job *job, const Input *input, Selection selection,
                      const Output *output, InputReport *report, Extracted *extracted)
{
    assert(input->count >= 2);
    Extraction extraction;
    Input records = *input;
    records.files++;
    records.count--;
    extraction_open(&extraction, job, &records, selection, report, extracted);
    run_steps(&extraction, input, output);
    return extraction_close(&extraction);
}
