/* skerry convert: reads the inputs, and writes them as one graph in another format. */
#include "tools/cli/commands.h"
#include "tools/cli/graph_output.h"

static const char USAGE[] =
    "usage: skerry convert INPUT... -o OUT [OPTIONS]\n"
    "\n"
    "Writes the inputs as one graph: skerry's graph file, which runs need not parse again, or a\n"
    "format of other programs. Where vertices get new numbers, OUT.names lists them in order.\n"
    "GFA is written from unitigs, FASTG or k-mers, with sequences and overlaps, perhaps as "
    ".gfa.gz.\n"
    "\n"
    "  -o, --output OUT   the file to write\n"
    "  --to FORMAT        graph, edgelist, csv, u64, mtx or gfa (default: by OUT's ending, else "
    "graph)\n"
    "  --keep-weights     store each edge's weight, so that runs can give stricter bounds\n"
    "  --keep-counts      store each k-mer's count, likewise\n" RESUME_USAGE;

static const char EXAMPLES[] =
    "  skerry convert dump.txt.gz --min-count 2 -o graph.h5\n"
    "  skerry convert reads.fq.gz -k 31 --min-count 2 --keep-counts -o graph.h5\n"
    "  skerry convert unitigs.fa -o unitigs.gfa\n"
    "  skerry convert assembly.gfa -o assembly.mtx\n";

static bool take_flag(Options *options, Argument argument)
{
    return options_take_interval(options, argument) ||
           graph_output_take_flag(options, argument, TO_MTX);
}

static skerry_status choose_kept(Options *options, Error *error)
{
    if (options->keeps_weights && options->keeps_counts)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "--keep-weights and --keep-counts exclude each other");
    Keeps keeps = options->keeps_weights  ? KEEPS_WEIGHTS
                  : options->keeps_counts ? KEEPS_COUNTS
                                          : KEEPS_NOTHING;
    if (keeps && options->output_format != TO_GRAPH)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "only a graph file keeps %s; let OUT end in .h5", keeps_name(keeps));
    options_keep(options, keeps);
    return SKERRY_OK;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    TRY(graph_output_choose(options, "convert", TO_MTX, error));
    TRY(choose_kept(options, error));
    options->batch.checkpoints = true;
    options->conversion = graph_output_format_name((OutputFormat)options->output_format);
    options->input.stores_edges = true;
    options->input.renumber = options->output_format == TO_MTX;
    return SKERRY_OK;
}

static skerry_status read_inputs(void *state, RecordObserver observer)
{
    Session *session = state;
    session->options.input.observer = observer;
    return input_read(session->job, &session->options.input, &session->report);
}

static skerry_status work(Session *session)
{
    return graph_output_convert(session, read_inputs, session);
}

int command_convert(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, graph_output_print},
                       argc, argv);
}
