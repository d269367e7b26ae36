/* skerry partition: splits reads into bins of whole components. */
#include <inttypes.h>
#include <stdio.h>

#include "tools/cli/commands.h"
#include "tools/cli/session.h"
#include "tools/extract/partition.h"

enum { DEFAULT_BINS = 16 };

static const char USAGE[] =
    "usage: skerry partition READS... -k K -o FOLDER [OPTIONS]\n"
    "\n"
    "Splits reads into bins that can be assembled apart. Two reads are in one component if they\n"
    "are mates, or share a k-mer within the bounds on counts. Each read goes to one bin, "
    "unchanged,\n"
    "with its whole component. The inputs are read twice, so they cannot be pipes.\n"
    "\n"
    "  --bins N           the number of bins (default: 16)\n"
    "  -o, --output OUT   a new folder, for the bins and manifest.tsv\n"
    "  --unpaired         treat all reads as unpaired, whatever their names are\n" RESUME_USAGE;

static const char EXAMPLES[] =
    "  skerry partition reads_1.fq.gz reads_2.fq.gz -k 27 --min-count 2 --max-count 200 -o bins\n"
    "  skerry partition reads.fq -k 31 --mask adapters.fa --bins 64 -o bins --memory 4G\n";

static Selection selection = {.bins = DEFAULT_BINS};
static Extracted extracted;

static bool take_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--bins") != 0)
        return options_take_output(options, argument) || options_take_interval(options, argument);
    selection.bins = argument_count(argument, 1, MAX_BINS);
    return true;
}

static const char *usage_error(const Options *options)
{
    const Input *input = &options->input;
    if (!options->output)
        return "partition needs a folder for its bins; give -o OUT";
    if (input->options.k == 0)
        return "partition needs the length of the k-mers that join reads; give -k";
    if (input->options.links != LINKS_DEFAULT)
        return "--links does not apply to partition, which joins reads that share a k-mer";
    for (size_t i = 0; i < input->count; i++)
        if (input->files[i].lists_vertices && !input->files[i].masks)
            return "--vertices does not apply to partition, whose vertices are the reads";
    return input->files[0].masks ? "partition needs reads beside its mask" : NULL;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    const char *message = usage_error(options);
    if (message)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "%s", message);
    if (!options->input.options.format)
        options->input.options.format = &READS_FORMAT;
    selection.unpaired = options->unpaired;
    options->batch.checkpoints = true;
    options->conversion = "bins";
    options_take_folder(options);
    return SKERRY_OK;
}

static skerry_status work(Session *session)
{
    return partition(session->job, &session->options.input, selection, &session->output,
                     &session->report, &extracted);
}

static void print(const Session *session, const Summary *summary)
{
    bool json = session->options.json;
    summary_print_count("reads", extracted.records, json);
    summary_print_count("fragments", summary->job.vertices, json);
    summary_print_count("bases", extracted.bases, json);
    summary_print_count("components", summary->job.components, json);
    summary_print_count("largest", summary->job.largest, json);
    summary_print_count("files", extracted.files, json);
    if (json) {
        json_put_count("bins", selection.bins);
        json_put_count("fullest_bin_bases", extracted.most_bases);
        json_put_count("emptiest_bin_bases", extracted.least_bases);
    } else {
        printf("bins         %u, of %" PRIu64 " to %" PRIu64 " bases\n", selection.bins,
               extracted.least_bases, extracted.most_bases);
    }
    summary_print_warnings(&session->report.record, json);
    summary_print_checkpoints(summary, json);
    summary_print_cost(summary, json);
}

int command_partition(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
}
