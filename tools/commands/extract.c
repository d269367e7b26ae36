/* skerry extract: copies the records of some components, in the format of the inputs. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/file/endings.h"
#include "formats/stream/escape.h"
#include "tools/cli/commands.h"
#include "tools/cli/session.h"
#include "tools/cli/units.h"
#include "tools/extract/extract.h"

static const char USAGE[] =
    "usage: skerry extract RESULT.h5 INPUT... -o OUT SELECTION [OPTIONS]\n"
    "\n"
    "Copies the edges, segments, unitigs or reads of some components from the inputs, unchanged.\n"
    "A read or a pair goes to the component that has most of its k-mers. If none has any, it goes\n"
    "to a file named \"unplaced\". The FASTA of --vertices is split alike. The inputs are read "
    "twice,\n"
    "so they cannot be pipes. Give the same input options as for the run.\n"
    "\n"
    "If OUT ends in .gfa, unitigs, FASTG and k-mers are written as GFA. A stored graph has no "
    "records,\n"
    "so its edges are written as convert would, by OUT's ending.\n"
    "\n"
    "  --largest          the component with the most vertices\n"
    "  --component LABEL  the component of this label, or of any other of its vertices; may be\n"
    "                     repeated\n"
    "  --without-largest  all components but the largest\n"
    "  --min-size N, --max-size N\n"
    "                     the components whose number of vertices lies within these bounds\n"
    "  --bins N           all components, or those chosen above, packed evenly into N files\n"
    "  --around V         no whole component, but the vertices near V and the edges among them\n"
    "  --radius R         how many edges from V is near (default: 1)\n"
    "  -o, --output OUT   a file, compressed if it ends in .gz; two files of mates get _1 and _2\n"
    "                     before its ending. With --bins, a new folder\n"
    "  --unpaired         treat all reads as unpaired, whatever their names are\n"
    "  --ignore-unknown   ignore the k-mers of reads that the result lacks, as one of a filtered\n"
    "                     dump does\n";

static const char EXAMPLES[] =
    "  skerry extract result.h5 edges.txt --largest -o giant.txt\n"
    "  skerry extract result.h5 assembly.gfa --min-size 10 -o large.gfa\n"
    "  skerry extract result.h5 unitigs.fa --around 1207 --radius 5 -o near.gfa\n"
    "  skerry extract result.h5 hits.m8 --vertices proteins.fa --component P12345 -o family.m8\n"
    "  skerry extract result.h5 reads_1.fq.gz reads_2.fq.gz --bins 16 -o bins\n";

static Selection selection;
static Extracted extracted;

static void add_component(Argument argument)
{
    const char **components =
        reallocarray(selection.components, selection.component_count + 1, sizeof *components);
    if (!components) {
        error_set(argument.error, SKERRY_ERROR_MEMORY, "out of memory");
        return;
    }
    components[selection.component_count++] = argument_text(argument, "a label");
    selection.components = components;
}

static bool take_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--component") == 0)
        add_component(argument);
    else if (strcmp(argument.flag, "--min-size") == 0)
        selection.min_size = argument_large_count(argument);
    else if (strcmp(argument.flag, "--max-size") == 0)
        selection.max_size = argument_large_count(argument);
    else if (strcmp(argument.flag, "--around") == 0 && selection.around)
        error_set(argument.error, SKERRY_ERROR_ARGUMENT, "--around may be given only once");
    else if (strcmp(argument.flag, "--around") == 0)
        selection.around = argument_text(argument, "a vertex");
    else if (strcmp(argument.flag, "--radius") == 0)
        selection.radius = argument_large_count(argument);
    else if (strcmp(argument.flag, "--bins") == 0)
        selection.bins = argument_count(argument, 1, MAX_BINS);
    else
        return options_take_output(options, argument);
    return true;
}

static const char *usage_error(const Options *options)
{
    bool chooses_some = selection.component_count > 0 || selection.without_largest ||
                        selection.min_size > 0 || selection.max_size > 0 || selection.bins > 0;
    if (selection.radius > 0 && !selection.around)
        return "--radius needs --around";
    if (selection.around && options->input.files[1].lists_vertices)
        return "--around needs the inputs that have the edges, beside --vertices";
    if (selection.largest + (selection.around != NULL) + chooses_some != 1)
        return "extract needs one of: --largest; --around; or any of --component, "
               "--without-largest, "
               "--min-size, --max-size and --bins";
    if (selection.max_size > 0 && selection.max_size < selection.min_size)
        return "--max-size is below --min-size, which would leave no component";
    if (!options->output)
        return "extract needs an output; give -o OUT";
    Ending ending = ending_of(options->output);
    if (selection.bins == 0 && ending.is_compressed && !ending.is_gzip)
        return "extract compresses with gzip only; let OUT end in .gz, or compress it afterwards";
    return NULL;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    selection.largest = options->largest;
    selection.without_largest = options->without_largest;
    selection.unpaired = options->unpaired;
    selection.ignores_unknown = options->ignores_unknown;
    TRY(options_put_result_first(options, "extract", error));
    const char *message = usage_error(options);
    if (message)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "%s", message);
    selection.radius = max_u64(selection.radius, 1);
    if (selection.bins == 0)
        TRY(ending_check(options->output, WRITES_GZIP | WRITES_GFA,
                         "let its name end in .tsv or .csv, or as that of a text input does",
                         error));
    else
        options_take_folder(options);
    return SKERRY_OK;
}

static skerry_status work(Session *session)
{
    return extract(session, selection, &extracted);
}

static void print(const Session *session, const Summary *summary)
{
    bool json = session->options.json;
    if (extracted.absent_vertices > 0)
        print_escaped(stderr, "skerry: %s: these inputs lack %" PRIu64 " of its vertices\n",
                      session->options.input.files[0].name, extracted.absent_vertices);
    summary_print_count("records", extracted.records, json);
    summary_print_count("extracted", extracted.extracted, json);
    summary_print_count("unplaced", extracted.unplaced, json);
    if (extracted.has_sequences)
        summary_print_count("sequences", extracted.sequences, json);
    summary_print_count("files", extracted.files, json);
    if (json)
        json_put_count("absent_vertices", extracted.absent_vertices);
    if (json && selection.bins > 0) {
        json_put_count("fullest_bin_bytes", extracted.fullest_bin);
        json_put_count("emptiest_bin_bytes", extracted.emptiest_bin);
    } else if (selection.bins > 0) {
        printf("bins         %u, of %s to %s\n", selection.bins,
               show_size(extracted.emptiest_bin).text, show_size(extracted.fullest_bin).text);
    }
    summary_print_reading(&session->report.record, json);
    summary_print_cost(summary, json);
}

int command_extract(int argc, char **argv)
{
    int status =
        session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
    free(selection.components);
    return status;
}
