/* skerry run: reads the inputs, labels the graph and writes the result, on every rank. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/input/input_report.h"
#include "formats/result/label_parquet.h"
#include "formats/result/label_text.h"
#include "formats/result/result.h"
#include "formats/result/statistics_file.h"
#include "formats/stream/escape.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/disk_estimate.h"
#include "tools/cli/session.h"

static const char USAGE[] =
    "usage: skerry run INPUT... [-o OUT] [OPTIONS]\n"
    "\n"
    "Labels each vertex with the smallest id or name in its connected component.\n"
    "\n" ALGORITHM_USAGE
    "  -o, --output OUT   an HDF5 result, or a table if OUT ends in .parquet, .tsv, .csv, .tsv.gz\n"
    "                     or .csv.gz; without it, only a summary\n" RESUME_USAGE
    "  --keep DIR         save the state of each iteration in DIR, for skerry inspect\n"
    "  --keep-iterations LIST\n"
    "                     keep only these, such as 1,4-6,10-\n"
    "  --stop-after N     stop with a checkpoint after iteration N, ready for --resume\n";

static const char EXAMPLES[] =
    "  skerry run edges.txt -o result.h5 --memory 256M --scratch /scratch\n"
    "  skerry run reads_1.fq.gz reads_2.fq.gz -k 31 --min-count 2 --link-mates -o result.h5\n"
    "  skerry run old.h5 new-edges.txt -o new.h5\n"
    "  skerry run hits.m8 --weight-column 11 --max-weight 1e-10 -o families.tsv\n"
    "  mpiexec -n 64 skerry run shards/* -o result.h5 --memory 100G --scratch /scratch --resume\n";

static const char *take_list(Argument argument)
{
    if (!argument.value || !iteration_list_is_valid(argument.value))
        argument_refuse(argument, "iterations from 1, such as 3 or 1,4-6,10-");
    return argument.value;
}

/* Takes the flags that save iterations or stop after one, and those that plan has too. */
static bool take_flag(Options *options, Argument argument)
{
    KeepOptions *watch = &options->watch;
    if (strcmp(argument.flag, "--keep") == 0)
        watch->folder = argument_text(argument, "a folder");
    else if (strcmp(argument.flag, "--keep-iterations") == 0)
        watch->list = take_list(argument);
    else if (strcmp(argument.flag, "--stop-after") == 0)
        watch->stop_after = argument_count(argument, 1, INT32_MAX);
    else
        return options_take_run_flag(options, argument);
    return true;
}

static skerry_status check_keep_flags(const Options *options, Error *error)
{
    const KeepOptions *watch = &options->watch;
    if (watch->list && !watch->folder)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--keep-iterations needs --keep DIR");
    if ((watch->folder || watch->stop_after > 0) &&
        !algorithm_is_observable(options->job.algorithm))
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s works with auto, sv, sv-naive, sv-exclude and sv-balanced, not with "
                         "%s; skerry inspect shows the statistics in the result of any algorithm",
                         watch->folder ? "--keep" : "--stop-after",
                         skerry_algorithm_name(options->job.algorithm));
    return SKERRY_OK;
}

static void warn_of_small_disks(Session *session)
{
    const Options *options = &session->options;
    int node_ranks = job_workspace(session->job)->comm->node_size;
    size_t given = options->batch.directory_count;
    Warning warning = disk_estimate_warning(&(PlannedJob){
        .input = &options->input,
        .options = options,
        .ranks = session->ranks,
        .nodes = (session->ranks + node_ranks - 1) / node_ranks,
        .buffer_bytes = skerry_get_summary(session->job)->buffer_bytes,
        .checkpoint_seconds = job_checkpoint_interval(&options->batch),
        .scratch = given ? options->batch.directories : &options->job.scratch_directory,
        .scratch_count = given ? given : options->job.scratch_directory != NULL,
        .output_folder = options->output ? session->output.folder : NULL});
    if (warning.text[0])
        print_escaped(stderr, "skerry: %s\n", warning.text);
}

static skerry_status label(Session *session)
{
    if (session->rank == 0 && !job_checkpoints(session->job)->resumed)
        warn_of_small_disks(session);
    ObservedRun watch = {session->job,
                         session->options.watch,
                         {session->command_line, session->options.job.algorithm, NULL},
                         .note = session->options.input.note};
    skerry_status status =
        observed_run_open(&watch, session->options.output ? &session->output : NULL);
    if (status == SKERRY_OK)
        status = input_read(session->job, &session->options.input, &session->report);
    if (status == SKERRY_OK)
        status = observed_run_solve(&watch);
    observed_run_close(&watch);
    TRY(status);
    return input_report_conclude(session->job, &session->options.input, &session->report);
}

static skerry_status label_and_write(Session *session)
{
    const Options *options = &session->options;
    Ending ending = ending_of(options->output);
    session->output.is_result = !ending_holds_label_text(ending);
    TRY(output_claim(&session->output, session->job, session->rank, input_names(&options->input)));
    if (session->output.is_result)
        job_defer_rows(session->job);
    TRY(label(session));
    recorder_enter(job_recorder(session->job), job_workspace(session->job), SPENT_WRITING);
    if (ending.kind == ENDING_PARQUET)
        return label_parquet_write(session->job, &session->output);
    if (!session->output.is_result)
        return label_text_write(session->job, session->output.partial, ending);
    TRY(result_write(session->job, session->output.partial,
                     (ResultProvenance){session->command_line, options->job.algorithm,
                                        &session->report.record}));
    return statistics_revise(session->job, session->output.partial);
}

static skerry_status label_and_publish(Session *session)
{
    if (!session->options.output) {
        job_defer_rows(session->job);
        return label(session);
    }
    label_and_write(session);
    return output_finish(&session->output, session->job);
}

static skerry_status work(Session *session)
{
    Recorder *recorder = job_recorder(session->job);
    recorder_backdate(recorder, session->meter.started_at);
    session->meter.recorded_phase = &recorder->phase;
    skerry_status status = label_and_publish(session);
    session->meter.recorded_phase = NULL;
    return status;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    options->batch.checkpoints = true;
    if (options->output)
        TRY(label_text_check_name(options->output, error));
    return check_keep_flags(options, error);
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
        json_put_text("route", summary->route);
    } else {
        printf("iterations   %" PRIu64 " (%s, %d rank%s)\n", job->iterations, algorithm,
               summary->ranks, summary->ranks == 1 ? "" : "s");
    }
    summary_print_route(job, &session->options.job, json);
    summary_print_reading(&session->report.record, json);
    summary_print_checkpoints(summary, json);
    summary_print_cost(summary, json);
}

int command_run(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
}
