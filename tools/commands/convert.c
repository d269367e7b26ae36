/* skerry convert: reads the inputs, and writes them as one graph in another format. */
#include "tools/cli/commands.h"
#include "tools/cli/graph_output.h"

static const char USAGE[] =
    "usage: skerry convert INPUT... -o OUT [OPTIONS]\n"
    "\n"
    "Writes the inputs as one graph: skerry's graph file, which runs need not parse again, or a\n"
    "format of other programs. Where vertices get new numbers, OUT.names lists them in order.\n"
    "\n"
    "  -o, --output OUT   the file to write\n"
    "  --to FORMAT        graph, edgelist, csv, u64 or mtx (default: by OUT's ending, else "
    "graph)\n" RESUME_USAGE;

static const char EXAMPLES[] = "  skerry convert dump.txt.gz --min-count 2 -o graph.h5\n"
                               "  skerry convert assembly.gfa -o assembly.mtx\n";

static bool take_flag(Options *options, Argument argument)
{
    return options_take_interval(options, argument) ||
           graph_output_take_flag(options, argument, TO_MTX);
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    TRY(graph_output_choose(options, "convert", TO_MTX, error));
    options->batch.checkpoints = true;
    options->conversion = graph_output_format_name((OutputFormat)options->output_format);
    options->input.stores_edges = true;
    options->input.renumber = options->output_format == TO_MTX;
    return SKERRY_OK;
}

static skerry_status convert(Session *session)
{
    const Options *options = &session->options;
    TRY(output_claim(&session->output, session->job, session->rank, input_names(&options->input)));
    TRY(input_read(session->job, &options->input, &session->report));
    return graph_output_write(session, graph_export_source(session->job));
}

static skerry_status work(Session *session)
{
    convert(session);
    return output_finish(&session->output, session->job);
}

int command_convert(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, graph_output_print},
                       argc, argv);
}
