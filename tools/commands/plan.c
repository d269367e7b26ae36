/* skerry plan: forecasts a run from a sample of its input, as one process and without MPI. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/input/input_report.h"
#include "formats/result/label_parquet.h"
#include "formats/result/label_text.h"
#include "formats/stream/escape.h"
#include "tools/cli/commands.h"
#include "tools/cli/disk_estimate.h"
#include "tools/cli/launch.h"
#include "tools/cli/session.h"
#include "tools/cli/units.h"

static const char USAGE[] =
    "usage: skerry plan INPUT... [-o OUT] [OPTIONS]\n"
    "\n"
    "Samples the input, and forecasts the route, scratch, output and time of 'skerry run' with "
    "the\n"
    "same options. It starts no ranks and writes nothing.\n"
    "\n" ALGORITHM_USAGE
    "  -o, --output OUT   the output to allow for: text if OUT ends in .tsv or .csv, else HDF5\n"
    "  --nodes N          the nodes that the ranks are spread over (default: 1)\n"
    "  --checkpoint-every SECONDS   the time between checkpoints (default: 300)\n";

static const char EXAMPLES[] =
    "  skerry plan edges.txt -o result.h5 --memory 256M --ranks 2 --scratch /scratch\n"
    "  skerry plan shards/* -o result.h5 --memory 100G --ranks 128 --nodes 4 --json\n";

enum { MAX_NODES = 4096 };

/* About four million edges: a second or so, and under 50 MiB. */
static const SampleEffort FULL_SAMPLE = {.heads = 256,
                                         .windows = 32,
                                         .window_mentions = 5 << 16,
                                         .slots = 1 << 20,
                                         .compression_sample_edges = 1 << 19,
                                         .seconds = INFINITY};

static bool take_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--nodes") != 0)
        return options_take_run_flag(options, argument);
    options->nodes = (int)argument_count(argument, 1, MAX_NODES);
    return true;
}

static skerry_status choose_ranks(const Options *options, PlannedJob *job, Error *error)
{
    job->nodes = options->nodes ? options->nodes : 1;
    job->ranks = options->ranks ? options->ranks : job->nodes * launch_choose_ranks(options);
    if (job->ranks < job->nodes)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "--ranks counts the ranks of all nodes, so it must be at least --nodes");
    return SKERRY_OK;
}

/* Local ranks have a supervisor, which is as large as this process is now. */
static skerry_status divide_memory(skerry_options *options, PlannedJob *job, Error *error)
{
    uint64_t node_ranks = divide_up((uint64_t)job->ranks, (uint64_t)job->nodes);
    uint64_t least_cap = node_ranks * SKERRY_MIN_RANK_BYTES;
    if (options->memory_bytes == 0)
        options->memory_bytes = max_u64(machine_default_cap(node_ranks), least_cap);
    uint64_t outside = job->nodes == 1 && job->ranks > 1 ? skerry_peak_rss() : 0;
    uint64_t largest = forecast_buffer(options->memory_bytes, outside, job->ranks, job->nodes);
    largest -= min_u64(label_parquet_bytes(job->options->output), largest);
    job->buffer_bytes = options->buffer_bytes ? options->buffer_bytes : largest;
    if (options->memory_bytes < least_cap)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "a memory cap of %s is too small: each rank needs %s, and a node has "
                         "%" PRIu64 "; raise the cap or use fewer ranks",
                         show_size(options->memory_bytes).text,
                         show_size(SKERRY_MIN_RANK_BYTES).text, node_ranks);
    if (job->buffer_bytes < SKERRY_MIN_BUFFER_BYTES || job->buffer_bytes > largest)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "the buffer must be from %s to the %s that the memory cap leaves a rank",
                         show_size(SKERRY_MIN_BUFFER_BYTES).text, show_size(largest).text);
    return SKERRY_OK;
}

static skerry_status refuse_pipes(const Input *input, Error *error)
{
    for (size_t i = 0; i < input->count; i++) {
        uint64_t size = 0;
        TRY(input_sample_size(&input->files[i], error, &size));
        if (size == SOURCE_IS_PIPE)
            return error_set(error, SKERRY_ERROR_INPUT,
                             "%s: a sample would use up a pipe, and not tell its length; plan "
                             "with a regular file",
                             input->files[i].name);
    }
    return SKERRY_OK;
}

static uint64_t whole(double amount)
{
    return (uint64_t)fmin(round(amount), 0x1p63);
}

static const char *longer_route(const Forecast *forecast)
{
    return forecast->in_array ? "array" : "sorting";
}

static void print_json(const PlannedJob *job, const InputSample *sample,
                       const DiskEstimate *estimate)
{
    const Forecast *forecast = &estimate->forecast;
    summary_print_graph(sample->profiler.profile.rules.vertices, whole(forecast->vertices),
                        whole(forecast->edges), true);
    json_put_count("least_vertices", whole(forecast->least_vertices));
    json_put_count("most_vertices", whole(forecast->most_vertices));
    json_put_text("route", forecast->one_pass ? "one-pass" : longer_route(forecast));
    json_put_count("scratch_bytes", whole(forecast->scratch_bytes));
    json_put_count("checkpoint_bytes", whole(forecast->checkpoint_bytes));
    json_put_count("output_bytes", whole(estimate->output_bytes));
    json_put_count("memory_bytes", job->options->job.memory_bytes);
    json_put_count("buffer_bytes", job->buffer_bytes);
    json_put_count("ranks", (uint64_t)job->ranks);
    json_put_count("seconds", whole(ceil(forecast->seconds)));
}

static void print_text(const PlannedJob *job, const InputSample *sample,
                       const DiskEstimate *estimate)
{
    const Forecast *forecast = &estimate->forecast;
    printf("sampled      %s of %s\n", sample->is_whole ? "all" : show_size(sample->read_bytes).text,
           show_size(sample->bytes).text);
    printf("vertices     about %.3g", forecast->vertices);
    if (forecast->least_vertices < 0.99 * forecast->most_vertices)
        printf(" (the sample allows %.3g to %.3g)", forecast->least_vertices,
               forecast->most_vertices);
    printf("\nedges        about %.3g\n", forecast->edges);
    printf("route        %s (%s, %d rank%s with a buffer of %s)\n",
           forecast->one_pass ? "one pass" : longer_route(forecast),
           skerry_algorithm_name(job->options->job.algorithm), job->ranks,
           job->ranks == 1 ? "" : "s", show_size(job->buffer_bytes).text);
    printf("scratch      %s at once, of which %s for checkpoints\n",
           show_size(whole(forecast->scratch_bytes)).text,
           show_size(whole(forecast->checkpoint_bytes)).text);
    if (job->options->output)
        printf("output       %s\n", show_size(whole(estimate->output_bytes)).text);
    printf("time         %s, by a rough model: a core for each rank, and a fast disk\n",
           show_seconds(forecast->seconds).text);
}

static void print_warnings(const PlannedJob *job, const InputSample *sample,
                           const DiskEstimate *estimate)
{
    if (sample->starts_only)
        fputs("skerry: a file that cannot be read from the middle was sampled only at its start\n",
              stderr);
    if (estimate->forecast.route_is_open)
        print_escaped(stderr, "skerry: the sample cannot rule out that the job %s\n",
                      estimate->forecast.one_pass ? "has to sort, which takes more scratch and time"
                                                  : "takes only one pass");
    Warning shortage = disk_estimate_shortage(job, estimate);
    if (shortage.text[0])
        print_escaped(stderr, "skerry: %s\n", shortage.text);
}

static skerry_status sample_and_print(const PlannedJob *job, Error *error)
{
    Budget budget = {.error = error, .limit_bytes = job->options->job.memory_bytes};
    InputSample sample;
    DiskEstimate estimate;
    skerry_status status = input_sample(&sample, job->input, FULL_SAMPLE, &budget);
    if (status == SKERRY_OK)
        status = disk_estimate_from_profile(job, &sample.profiler.profile, &budget, &estimate);
    InputReport report = {.inputs = input_names(job->input), .findings = sample.findings};
    if (status == SKERRY_OK)
        status = input_report_publish(job->input, &report, true, error);
    if (status == SKERRY_OK) {
        print_warnings(job, &sample, &estimate);
        (job->options->json ? print_json : print_text)(job, &sample, &estimate);
        summary_print_warnings(&report.record, job->options->json);
    }
    input_sample_free(&sample);
    return status;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = true;
    Output output = {0};
    options->input.note = session_print_note;
    if (options->output) {
        TRY(label_text_check_name(options->output, error));
        output_name(&output, options->output);
    }
    const char *folder = options->output && !output.error ? output.folder : NULL;
    JobBatch *batch = &options->batch;
    if (batch->directory_count == 0 && folder && !machine_temporary_directory())
        batch->directories[batch->directory_count++] = folder;
    PlannedJob job = {.input = &options->input,
                      .options = options,
                      .checkpoint_seconds = job_checkpoint_interval(batch),
                      .scratch = batch->directories,
                      .scratch_count = batch->directory_count,
                      .output_folder = folder};
    TRY(refuse_pipes(&options->input, error));
    TRY(choose_ranks(options, &job, error));
    TRY(divide_memory(&options->job, &job, error));
    return sample_and_print(&job, error);
}

int command_plan(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, NULL, NULL}, argc, argv);
}
