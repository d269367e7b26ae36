#include <assert.h>

#include "tools/extract/extract.h"

#include "formats/file/endings.h"
#include "formats/input/input_report.h"
#include "formats/result/result_find.h"
#include "formats/result/result_walk.h"
#include "lib/job/graph.h"
#include "tools/extract/extract_state.h"

/* Of the caller's memory, this much is reserved for the emitter and the smallest output buffer. */
enum { UNLENT_BYTES = 1 << 20 };

/* Nothing is sorted while an input is open, so decompressors may have the memory of the sorts. */
static void *borrow(void *state, size_t bytes)
{
    Extraction *extraction = state;
    if (bytes > extraction->lendable_bytes - extraction->lent_bytes)
        return NULL;
    void *memory = budget_alloc(extraction->work->budget, bytes);
    if (!memory)
        return NULL;
    budget_set_note(memory, bytes);
    extraction->lent_bytes += bytes;
    extraction->most_lent_bytes = max_u64(extraction->most_lent_bytes, extraction->lent_bytes);
    return memory;
}

static void give_back(void *state, void *memory)
{
    Extraction *extraction = state;
    assert(!memory || budget_note(memory) <= extraction->lent_bytes);
    extraction->lent_bytes -= memory ? budget_note(memory) : 0;
    budget_free(extraction->work->budget, memory);
}

static skerry_status divide_memory(Extraction *extraction, bool sorts_entries)
{
    uint64_t idle = 0;
    TRY(sort_only_divide(extraction->job, sorts_entries, &idle));
    idle += SORT_ONLY_CALLER_BYTES - UNLENT_BYTES;
    extraction->lendable_bytes = idle - min_u64(idle, extraction->input.count * sizeof(SourceFile));
    return skerry_agree(extraction->job);
}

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
    TRY(divide_memory(extraction, vertices_need_dictionary(extraction->result.vertices)));
    if (comm->rank == 0 && wants_one_component(extraction))
        TRY(find_component(extraction));
    TRY(comm_reduce(comm, &extraction->label, 1, MPI_BOR));
    TRY(extract_read_headers(extraction));
    TRY(check_ending(extraction, output));
    TRY(files_claim(&extraction->files, output, all));

    TRY(extract_scan(extraction));
    TRY(input_report_announce(extraction->job, &extraction->input, extraction->report));
    TRY(extract_look_up(extraction));
    TRY(divide_memory(extraction, false));
    TRY(extract_count_votes(extraction));
    if (!wants_one_component(extraction))
        TRY(extract_choose(extraction));
    TRY(divide_memory(extraction, true));
    TRY(extract_copy(extraction));
    return files_publish(&extraction->files, extraction->extracted);
}

skerry_status extract(skerry_job *job, const Input *input, Selection selection,
                      const Output *output, InputReport *report, Extracted *extracted)
{
    assert(input->count >= 2 && !input->files[1].lists_vertices);
    Workspace *work = job_workspace(job);
    Extraction extraction = {job,
                             work,
                             *input,
                             selection,
                             extracted,
                             .report = report,
                             .progress = {.job = job},
                             .files = {.job = job, .bins = selection.bins},
                             .units = spill_make(work->store, 1),
                             .mate_lines = spill_make(work->store, 1)};
    extraction.host =
        (Host){&extraction.input_error, borrow, give_back, &extraction, HOST_BLOCK_BYTES};
    extraction.input.files++;
    for (extraction.input.count--; input->files[extraction.input.count].lists_vertices;)
        extraction.input.count--;
    *extracted = (Extracted){0};
    report->inputs = input_names(&extraction.input);
    run_steps(&extraction, input, output);
    progress_begin(work->progress, NULL, 0);
    skerry_status status = skerry_agree(job);

    files_free(&extraction.files);
    sampled_stream_free(&extraction.destinations);
    sampled_stream_free(&extraction.weights);
    sampled_stream_free(&extraction.placements);
    sampled_stream_free(&extraction.votes);
    sampled_entries_free(&extraction.key_references);
    sampled_stream_free(&extraction.id_references);
    spill_clear(&extraction.mate_lines);
    spill_clear(&extraction.units);
    budget_free(work->budget, extraction.unit_starts);
    budget_free(work->budget, extraction.sources);
    stored_file_close(&extraction.result);
    return status;
}
