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
                               0,
                               selection,
                               extracted,
                               .report = report,
                               .near = spill_make(work->store, 1),
                               .progress = {.job = job},
                               .files = {.job = job, .bins = selection.bins},
                               .units = spill_make(work->store, 1),
                               .details = spill_make(work->store, 1)};
    while (extraction->first_list < input->count &&
           !input->files[extraction->first_list].lists_vertices)
        extraction->first_list++;
    *extracted = (Extracted){0};
    report->inputs = input_names(input);
}

void extraction_free_heads(Extraction *extraction)
{
    budget_free(extraction->work->budget, extraction->mate_files);
    budget_free(extraction->work->budget, extraction->heads);
    extraction->mate_files = NULL;
    extraction->heads = NULL;
}

typedef struct {
    uint64_t missing;
    SampledStream *answers;
    Sorter requests, table;
} Joining;

static uint64_t supply_missing(void *joining, uint64_t key, bool first)
{
    (void)key, (void)first;
    return ((Joining *)joining)->missing;
}

static skerry_status add_answers(void *joining, Pair *answers, size_t count)
{
    return sampled_stream_add(((Joining *)joining)->answers, answers, count);
}

skerry_status extraction_join(Workspace *work, SampledStream *requests, SampledStream *table,
                              uint64_t missing, SampledStream *answers)
{
    Joining joining = {missing, .answers = answers};
    SortOptions beside = {.width = 1, .same_ranges_as = &joining.requests};
    skerry_status status =
        sampled_stream_sort(requests, work, (SortOptions){.width = 1}, &joining.requests);
    if (status == SKERRY_OK)
        status = sampled_stream_sort(table, work, beside, &joining.table);
    if (status == SKERRY_OK)
        status = join_lookup(&joining.requests, &joining.table,
                             (Join){add_answers, supply_missing, .state = &joining});
    sorter_free(&joining.table);
    sorter_free(&joining.requests);
    return status;
}

skerry_status extraction_write(Extraction *extraction)
{
    TRY(extraction_divide_memory(extraction, false));
    TRY(extract_count_votes(extraction));
    if (!label_decides(extraction))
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
    spill_clear(&extraction->near);
    spill_clear(&extraction->details);
    spill_clear(&extraction->units);
    budget_free(work->budget, extraction->unit_starts);
    extraction_free_heads(extraction);
    budget_free(work->budget, extraction->sources);
    budget_free(work->budget, extraction->labels);
    stored_file_close(&extraction->result);
    return status;
}
