#include <assert.h>

#include "tools/extract/extract.h"

#include "formats/file/endings.h"
#include "formats/input/input_report.h"
#include "tools/cli/graph_output.h"
#include "tools/extract/extract_state.h"
#include "tools/path/around.h"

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

static skerry_status check_alignments_ending(const Extraction *extraction, const char *path)
{
    bool promises_them = name_has_ending(path, ".sam") || name_has_ending(path, ".bam") ||
                         name_has_ending(path, ".cram");
    for (size_t i = 0; i < extraction->input.count && extraction->selection.bins == 0; i++)
        if (promises_them && extraction->sources[i].is_transcoded)
            return skerry_fail(
                extraction->job, SKERRY_ERROR_ARGUMENT,
                "%s: the reads are written as FASTQ; end the name with .fastq or .fastq.gz", path);
    return SKERRY_OK;
}

typedef struct {
    Extraction extraction;
    Session *session;
    Input given; /* without the result, and with the user's own options */
} Extract;

static skerry_status copy_records(Extract *extract)
{
    Extraction *extraction = &extract->extraction;
    const Selection *selection = &extraction->selection;
    TRY(check_alignments_ending(extraction, extract->session->output.path));
    TRY(files_claim(&extraction->files, &extract->session->output,
                    &extract->session->options.input));
    if (selection->around && !extraction->rewrites)
        TRY(around_find(extraction->job, &extract->given, &extraction->result, selection->around,
                        selection->radius, extraction->report, &extraction->near));
    TRY(extraction_divide_memory(extraction,
                                 vertices_need_dictionary(extraction->result.vertices)));
    TRY(extract_scan(extraction));
    TRY(input_report_announce(extraction->job, &extraction->input, extraction->report));
    TRY(extract_look_up(extraction));
    return extraction_write(extraction);
}

static skerry_status read_graph(void *state, RecordObserver observer)
{
    Extract *extract = state;
    Input input = extract->given;
    input.observer = observer;
    input.renumber = extract->session->options.output_format == TO_MTX;
    if (input.renumber && extract->extraction.selection.around &&
        !vertices_need_dictionary(extract->extraction.result.vertices))
        return skerry_fail(extract->extraction.job, SKERRY_ERROR_ARGUMENT,
                           "--around cannot renumber these ids for Matrix Market; let OUT end in "
                           ".h5, and convert that");
    return extract_graph(&extract->extraction, input);
}

/* The FASTA of --vertices is then copied as ever, and adds only its files to the counts. */
static skerry_status write_graph(Extract *extract)
{
    Extraction *extraction = &extract->extraction;
    Extracted *extracted = extraction->extracted;
    TRY(graph_output_choose(&extract->session->options, "extract", TO_MTX,
                            extraction->work->comm->error));
    const char *name = strrchr(extract->session->output.path, '/');
    if (extract->session->options.output_format == TO_GRAPH && name && strchr(name, '.') &&
        !name_has_ending(name, ".h5") && !name_has_ending(name, ".hdf5"))
        return skerry_fail(extraction->job, SKERRY_ERROR_ARGUMENT,
                           "%s: a stored graph has only its edges to give; " GRAPH_ENDINGS_ADVICE,
                           extract->session->options.output);
    TRY(graph_output_convert(extract->session, read_graph, extract));
    Extracted graph = *extracted;
    *extracted = (Extracted){0};
    if (extraction->files.sides[SIDE_LISTED].is_used)
        TRY(copy_records(extract));
    graph.has_sequences = extracted->has_sequences;
    graph.sequences = extracted->sequences;
    int format = extract->session->options.output_format;
    bool lists_names = (format == TO_U64 || format == TO_MTX) && job_dictionary(extraction->job);
    graph.files = extracted->files + 1 + lists_names;
    *extracted = graph;
    return SKERRY_OK;
}

static bool names_graph(const char *path)
{
    EndingKind kind = ending_of(path).kind;
    return kind == ENDING_TSV || kind == ENDING_CSV || kind == ENDING_EDGE_LIST ||
           kind == ENDING_U64 || kind == ENDING_MTX || name_has_ending(path, ".h5");
}

static skerry_status run_steps(Extract *extract)
{
    Extraction *extraction = &extract->extraction;
    Error *error = extraction->work->comm->error;
    const char *path = extract->session->output.path;
    bool is_file = extraction->selection.bins == 0;
    extraction->wants_gfa = is_file && ending_of(path).kind == ENDING_GFA;
    extraction->wants_graph = is_file && names_graph(path);
    if (extraction->wants_gfa && extraction->first_list == 0)
        return ending_check(path, WRITES_GZIP, "--vertices alone is copied as FASTA", error);
    TRY(stored_file_open(&extraction->result, extract->session->options.input.files->path,
                         &RESULT_FILE, error));
    take_options_from_result(extraction);
    TRY(selection_find_labels(extraction));
    TRY(extract_measure_inputs(extraction));
    TRY(extract_read_heads(extraction));
    TRY(extract_choose_sides(extraction));
    return extraction->rewrites ? write_graph(extract) : copy_records(extract);
}

skerry_status extract(Session *session, Selection selection, Extracted *extracted)
{
    Extract state = {.session = session, .given = session->options.input};
    assert(state.given.count >= 2);
    state.given.files++;
    state.given.count--;
    extraction_open(&state.extraction, session->job, &state.given, selection, &session->report,
                    extracted);
    run_steps(&state);
    return extraction_close(&state.extraction);
}
