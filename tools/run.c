/* skerry run: reads the inputs, labels the graph and writes the result, on every rank. */
#include <inttypes.h>
#include <stdio.h>

#include "commands.h"
#include "result.h"
#include "session.h"
#include "tsv.h"

static const char USAGE[] =
    "usage: skerry run INPUT... [-o OUT] [OPTIONS]\n"
    "\n"
    "Labels each vertex with the smallest id or name in its connected component.\n"
    "\n"
    "  -o, --output OUT   an HDF5 result, or text if OUT ends in .tsv; without it, only a summary\n"
    "  --algorithm NAME   auto (the default), sv, sv-naive, sv-exclude or sv-balanced\n";

static const char EXAMPLES[] =
    "  skerry run edges.txt -o result.h5 --memory 256M --scratch /scratch\n"
    "  skerry run reads_1.fq.gz reads_2.fq.gz -k 31 --min-count 2 --link-mates -o result.h5\n"
    "  skerry run hits.m8 --weight-column 11 --max-weight 1e-10 -o families.tsv\n"
    "  mpiexec -n 64 skerry run shards/* -o result.h5 --memory 100G --scratch /scratch\n";

static const char *algorithm_name(int choice)
{
    return skerry_algorithm_name((skerry_algorithm)choice);
}

static bool take_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--algorithm") != 0)
        return options_take_output(options, argument);
    options->job.algorithm = (skerry_algorithm)argument_choice(argument, algorithm_name);
    return true;
}

static skerry_status label(Session *session)
{
    TRY(input_read(session->job, &session->options.input, &session->report));
    return skerry_run(session->job);
}

static skerry_status label_and_write(Session *session)
{
    const Options *options = &session->options;
    TRY(output_claim(&session->output, session->job, session->rank, &options->input));
    TRY(label(session));
    const char *ending = strrchr(options->output, '.');
    if (ending && strcasecmp(ending, ".tsv") == 0)
        return tsv_write(session->job, session->output.partial);
    return result_write(session->job, session->output.partial,
                        (ResultOrigin){session->command_line, options->job.algorithm});
}

static skerry_status work(Session *session)
{
    if (!session->options.output)
        return label(session);
    label_and_write(session);
    return output_finish(&session->output, session->job);
}

static void print(const Session *session, const Summary *summary)
{
    const skerry_summary *job = &summary->job;
    const char *algorithm = skerry_algorithm_name(session->options.job.algorithm);
    bool json = session->options.json;
    summary_print_graph(summary->vertices, job->vertices, job->edges, json);
    summary_print_components(job->components, job->largest, json);
    if (json) {
        json_put_count("iterations", job->iterations);
        json_put_text("algorithm", algorithm);
    } else {
        printf("iterations   %" PRIu64 " (%s, %d rank%s)\n", job->iterations, algorithm,
               summary->ranks, summary->ranks == 1 ? "" : "s");
    }
    summary_print_cost(summary, json);
}

int command_run(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, NULL, work, print}, argc, argv);
}
