#include "tools/cli/graph_output.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "formats/file/endings.h"
#include "formats/graph/gfa_export.h"
#include "formats/graph/graph_file.h"
#include "formats/graph/read_back.h"
#include "formats/input/input_report.h"

static const char *const FORMATS[] = {"auto", "graph", "edgelist", "csv",         "u64",
                                      "mtx",  "reads", "fastq",    "kmer-counts", "gfa"};

bool graph_output_take_flag(Options *options, Argument argument, OutputFormat last)
{
    if (strcmp(argument.flag, "--to") != 0)
        return options_take_output(options, argument);
    const char *offered[sizeof FORMATS / sizeof *FORMATS + 1] = {0};
    memcpy(offered, FORMATS, (last + 1) * sizeof *offered);
    if (!options->generates)
        offered[last + 1] = FORMATS[TO_GFA];
    int choice = argument_word(argument, offered);
    options->output_format = choice > (int)last ? TO_GFA : choice;
    return true;
}

static OutputFormat format_by_ending(const char *path, OutputFormat last)
{
    static const OutputFormat formats[ENDING_COUNT] = {
        [ENDING_TSV] = TO_EDGELIST, [ENDING_EDGE_LIST] = TO_EDGELIST,
        [ENDING_CSV] = TO_CSV,      [ENDING_U64] = TO_U64,
        [ENDING_MTX] = TO_MTX,      [ENDING_FASTA] = TO_READS,
        [ENDING_FASTQ] = TO_FASTQ,  [ENDING_KMER_COUNTS] = TO_KMER_COUNTS};
    OutputFormat format = formats[ending_of(path).kind];
    return format != BY_ENDING && format <= last ? format : TO_GRAPH;
}

skerry_status graph_output_choose(Options *options, const char *command, OutputFormat last,
                                  Error *error)
{
    if (!options->output)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "%s needs an output; give -o OUT", command);
    Ending ending = ending_of(options->output);
    if (options->output_format == BY_ENDING)
        options->output_format = ending.kind == ENDING_GFA && !options->generates
                                     ? TO_GFA
                                     : (int)format_by_ending(options->output, last);
    bool is_gfa = options->output_format == TO_GFA;
    if (is_gfa && ending.is_compressed && !ending.is_gzip)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: GFA is compressed with gzip only; let its name end in .gfa.gz",
                         options->output);
    if (!is_gfa && ending.is_compressed)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: only the graph file is written compressed; name it .h5, or compress "
                         "the output afterwards",
                         options->output);
    return ending_check(options->output, is_gfa ? WRITES_GFA | WRITES_GZIP : 0,
                        "let its name end in .h5, .tsv, .csv, .u64 or .mtx", error);
}

const char *graph_output_format_name(OutputFormat format)
{
    return FORMATS[format];
}

static skerry_status export_with_names(Session *session, EdgeSource source, ExportForm form)
{
    const Options *options = &session->options;
    char path[sizeof session->output.partial];
    snprintf(path, sizeof path, "%s.names", session->output.path);
    Output names;
    output_name(&names, path);
    if (output_claim(&names, session->job, session->rank, input_names(&options->input)) ==
        SKERRY_OK)
        graph_export(session->job, source, form, session->output.partial, names.partial);
    TRY(output_finish(&names, session->job));
    if (session->rank == 0 && options->input.log)
        options->input.log(names.path, form == EXPORT_MATRIX_MARKET
                                           ? "line i names the vertex of row i"
                                           : "line i + 1 names the vertex with id i");
    return SKERRY_OK;
}

/* It is seldom that an edge list needs a declaration, so it is then simply written again. */
static skerry_status export_edge_list(Session *session, EdgeSource source, ExportForm form)
{
    skerry_job *job = session->job;
    InputName file = {.name = session->output.path, .path = session->output.partial};
    TRY(graph_export(job, source, form, file.path, NULL));
    TRY(read_back_edge_list(job, &file, form == EXPORT_CSV ? ',' : '\t', &source.first_line));
    return source.first_line ? graph_export(job, source, form, file.path, NULL) : SKERRY_OK;
}

skerry_status graph_output_write(Session *session, EdgeSource source)
{
    skerry_job *job = session->job;
    const char *path = session->output.partial;
    int format = session->options.output_format;
    assert(format >= TO_GRAPH && format <= TO_MTX);
    if (format == TO_GRAPH)
        return graph_file_write(job, path, session->command_line, &session->report.record);
    static const ExportForm forms[] = {[TO_EDGELIST] = EXPORT_TSV,
                                       [TO_CSV] = EXPORT_CSV,
                                       [TO_U64] = EXPORT_U64,
                                       [TO_MTX] = EXPORT_MATRIX_MARKET};
    if (format >= TO_U64 && job_dictionary(job))
        return export_with_names(session, source, forms[format]);
    if (format < TO_U64 && !session->options.generates)
        return export_edge_list(session, source, forms[format]);
    return graph_export(job, source, forms[format], path, NULL);
}

static skerry_status write_gfa(Session *session, GfaExport *gfa)
{
    GfaLinks links;
    TRY(gfa_export_write(gfa, session->report.inputs.count, session->output.partial,
                         ending_of(session->options.output).is_gzip, &links));
    if (links.unknown_overlaps > 0 && links.overlap > 0)
        input_report_warn(&session->report, WHOLE_INPUT,
                          "%" PRIu64 " of the %" PRIu64 " links join sequences that do not overlap "
                          "by %" PRIu64 " bases, so their overlap is written as *",
                          links.unknown_overlaps, links.links, links.overlap);
    else if (links.unknown_overlaps > 0)
        input_report_warn(&session->report, WHOLE_INPUT,
                          "the linked sequences have no common overlap of up to %d bases, so all "
                          "overlaps are written as *",
                          KMER_MAX_BASES);
    return input_report_announce(session->job, &session->options.input, &session->report);
}

static skerry_status read_and_write(Session *session, GraphReader read, void *state,
                                    GfaExport **gfa)
{
    const Options *options = &session->options;
    RecordObserver observer = {0};
    TRY(output_claim(&session->output, session->job, session->rank, input_names(&options->input)));
    const bool is_gfa = options->output_format == TO_GFA;
    if (is_gfa)
        TRY(gfa_export_open(gfa, session->job,
                            (GfaRequest){options->output, options->input.options.k}, &observer));
    TRY(read(state, observer));
    return is_gfa ? write_gfa(session, *gfa)
                  : graph_output_write(session, graph_export_source(session->job));
}

skerry_status graph_output_convert(Session *session, GraphReader read, void *state)
{
    GfaExport *gfa = NULL;
    read_and_write(session, read, state, &gfa);
    gfa_export_free(gfa);
    return output_finish(&session->output, session->job);
}

void graph_output_print(const Session *session, const Summary *summary)
{
    const char *format = FORMATS[session->options.output_format];
    bool json = session->options.json;
    if (json)
        json_put_text("format", format);
    else
        printf("format       %s\n", format);
    summary_print_graph(summary->vertices, summary->job.vertices, summary->job.edges, json);
    if (!session->options.generates)
        summary_print_reading(&session->report.record, json);
    if (session->options.batch.checkpoints)
        summary_print_checkpoints(summary, json);
    summary_print_cost(summary, json);
}
