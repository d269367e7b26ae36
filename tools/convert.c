/* skerry convert: reads the inputs, and writes them as one graph in another format. */
#include <stdio.h>

#include "commands.h"
#include "graph_export.h"
#include "graph_file.h"
#include "parse/parser.h"
#include "session.h"

static const char USAGE[] =
    "usage: skerry convert INPUT... -o OUT [OPTIONS]\n"
    "\n"
    "Writes the inputs as one graph: skerry's graph file, which runs need not parse again, or a\n"
    "format of other programs. Where vertices get new numbers, OUT.names lists them in order.\n"
    "\n"
    "  -o, --output OUT   the file to write\n"
    "  --to FORMAT        graph, edgelist, csv, u64 or mtx (default: by OUT's ending, else "
    "graph)\n";

static const char EXAMPLES[] = "  skerry convert dump.txt.gz --min-count 2 -o graph.h5\n"
                               "  skerry convert assembly.gfa -o assembly.mtx\n";

enum { BY_ENDING, TO_GRAPH, TO_EDGELIST, TO_CSV, TO_U64, TO_MTX };

static const char *const FORMATS[] = {"auto", "graph", "edgelist", "csv", "u64", "mtx", NULL};

static bool take_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--to") != 0)
        return options_take_output(options, argument);
    options->output_format = argument_word(argument, FORMATS);
    return true;
}

static int format_by_ending(const char *path)
{
    static const struct {
        const char *ending;
        int format;
    } endings[] = {{".txt", TO_EDGELIST},   {".tsv", TO_EDGELIST},      {".el", TO_EDGELIST},
                   {".edges", TO_EDGELIST}, {".edgelist", TO_EDGELIST}, {".abc", TO_EDGELIST},
                   {".csv", TO_CSV},        {".u64", TO_U64},           {".bin", TO_U64},
                   {".mtx", TO_MTX}};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++)
        if (name_has_ending(path, endings[i].ending))
            return endings[i].format;
    return TO_GRAPH;
}

static skerry_status prepare(Options *options, Fault *fault, bool *done)
{
    *done = false;
    if (!options->output)
        return fault_set(fault, SKERRY_ERROR_ARGUMENT, "convert needs an output; give -o OUT");
    if (name_says_compressed(options->output))
        return fault_set(fault, SKERRY_ERROR_ARGUMENT,
                         "%s: only the graph file is written compressed; name it .h5, or compress "
                         "the output afterwards",
                         options->output);
    if (options->output_format == BY_ENDING)
        options->output_format = format_by_ending(options->output);
    options->input.keep = true;
    options->input.renumber = options->output_format == TO_MTX;
    return SKERRY_OK;
}

static skerry_status write_graph(Session *session)
{
    skerry_job *job = session->job;
    const char *path = session->output.partial;
    int format = session->options.output_format;
    if (format == TO_GRAPH)
        return graph_file_write(job, path, session->command_line);
    if (format == TO_EDGELIST || format == TO_CSV)
        return graph_export_text(job, path, format == TO_CSV ? ',' : '\t');
    return format == TO_U64 ? graph_export_u64(job, path) : graph_export_matrix_market(job, path);
}

static skerry_status write_names(Session *session)
{
    char path[sizeof session->output.partial];
    snprintf(path, sizeof path, "%s.names", session->output.path);
    Output names;
    output_name(&names, path);
    if (output_claim(&names, session->job, session->rank, &session->options.input) == SKERRY_OK)
        graph_export_names(session->job, names.partial);
    TRY(output_finish(&names, session->job));
    const Options *options = &session->options;
    if (session->rank == 0 && options->input.log)
        options->input.log(names.path, options->output_format == TO_MTX
                                           ? "line i names the vertex of row i"
                                           : "line i + 1 names the vertex with id i");
    return SKERRY_OK;
}

static skerry_status convert(Session *session)
{
    const Options *options = &session->options;
    TRY(output_claim(&session->output, session->job, session->rank, &options->input));
    TRY(input_read(session->job, &options->input, &session->report));
    TRY(write_graph(session));
    bool numbers_only = options->output_format == TO_U64 || options->output_format == TO_MTX;
    return numbers_only && job_dictionary(session->job) ? write_names(session) : SKERRY_OK;
}

static skerry_status work(Session *session)
{
    convert(session);
    return output_finish(&session->output, session->job);
}

static void print(const Session *session, const Summary *summary)
{
    const char *format = FORMATS[session->options.output_format];
    bool json = session->options.json;
    if (json)
        json_put_text("format", format);
    else
        printf("format       %s\n", format);
    summary_print_graph(summary->vertices, summary->job.vertices, summary->job.edges, json);
    summary_print_cost(summary, json);
}

int command_convert(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
}
