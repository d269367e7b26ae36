/* What extract and partition share: the memory of an extraction, and its last steps. */
#include "formats/input/input_report.h"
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

skerry_status extraction_divide_memory(Extraction *extraction, bool sorts_entries)
{
    uint64_t idle = 0;
    TRY(sort_only_divide(extraction->job, sorts_entries, &idle));
    idle += SORT_ONLY_CALLER_BYTES - UNLENT_BYTES;
    uint64_t tables =
        extraction->input.count * sizeof(SourceFile) + extraction->selection.bins * BYTES_PER_BIN;
    extraction->lendable_bytes = idle - min_u64(idle, tables);
    extraction->host = (Host){&extraction->input_error, borrow, give_back, extraction,
                              .block_bytes = HOST_BLOCK_BYTES};
    return skerry_agree(extraction->job);
}

void extraction_open(Extraction *extraction, skerry_job *job, const Input *input,
                     Selection selection, InputReport *report, Extracted *extracted)
{
    Workspace *work = job_workspace(job);
    *extraction = (Extraction){job,
                               work,
                               *input,
                               selection,
                               extracted,
                               .report = report,
                               .progress = {.job = job},
                               .files = {.job = job, .bins = selection.bins},
                               .units = spill_make(work->store, 1),
                               .details = spill_make(work->store, 1)};
    while (input->files[extraction->input.count - 1].lists_vertices)
        extraction->input.count--;
    *extracted = (Extracted){0};
    report->inputs = input_names(input);
}

skerry_status extraction_write(Extraction *extraction)
{
    TRY(extraction_divide_memory(extraction, false));
    TRY(extract_count_votes(extraction));
    if (!wants_one_component(extraction))
        TRY(extract_choose(extraction));
    TRY(input_report_announce(extraction->job, &extraction->input, extraction->report));
    TRY(extraction_divide_memory(extraction, true));
    TRY(extract_copy(extraction));
    return files_publish(&extraction->files, extraction->extracted);
}

skerry_status extraction_close(Extraction *extraction)
{
    Workspace *work = extraction->work;
    progress_begin(work->progress, NULL, 0);
    skerry_status status = skerry_agree(extraction->job);

    files_free(&extraction->files);
    sampled_stream_free(&extraction->destinations);
    sampled_stream_free(&extraction->weights);
    sampled_stream_free(&extraction->placements);
    sampled_stream_free(&extraction->votes);
    sampled_entries_free(&extraction->key_references);
    sampled_stream_free(&extraction->id_references);
    spill_clear(&extraction->details);
    spill_clear(&extraction->units);
    budget_free(work->budget, extraction->unit_starts);
    budget_free(work->budget, extraction->sources);
    stored_file_close(&extraction->result);
    return status;
}
