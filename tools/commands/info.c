/* skerry info: says what a file is and holds. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/file/h5_file.h"
#include "lib/graph/degrees.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/session.h"
#include "tools/cli/summary.h"
#include "tools/commands/preview.h"
#include "tools/sweep/spectrum.h"

static const char USAGE[] =
    "usage: skerry info FILE... [OPTIONS]\n"
    "\n"
    "Prints the format of a file, and counts its vertices and edges. A graph file or a result\n"
    "stores these counts. Any other file is read to its end, which also checks it. Several files\n"
    "count as one graph.\n"
    "\n"
    "  --preview          show the layout and the first edges as understood, and read no more\n"
    "  --degrees          also give the degree distribution and its fit to a power law; this\n"
    "                     reads a graph file too\n"
    "  --spectrum         also give the histogram of the weights, or of the k-mers' counts\n";

static const char EXAMPLES[] = "  skerry info graph.h5\n"
                               "  skerry info graph.h5 --degrees\n"
                               "  skerry info hits.tsv --spectrum\n"
                               "  skerry info reads.fq.gz -k 31 --json\n";

enum { SINGLE_ROWS = 16 }; /* in the text, higher degrees have a row for each doubling */

static void print_degrees_json(const Degrees *degrees, PowerLaw fit)
{
    json_put_count("largest_degree", degrees->largest);
    json_put_key("degrees");
    putchar('[');
    const char *separator = "";
    for (size_t bin = 0; bin < DEGREE_BINS; bin++) {
        if (degrees->histogram.vertices[bin] == 0)
            continue;
        printf("%s[%" PRIu64 ", %" PRIu64 ", %" PRIu64 "]", separator, degree_bin_least(bin),
               min_u64(degree_bin_greatest(bin), degrees->largest),
               degrees->histogram.vertices[bin]);
        separator = ", ";
    }
    putchar(']');
    json_put_key("power_law");
    if (fit.xmin > 0)
        printf("{\"exponent\": %.6f, \"xmin\": %" PRIu64 ", \"tail_vertices\": %" PRIu64 "}",
               fit.exponent, fit.xmin, fit.tail_vertices);
    else
        fputs("null", stdout);
    json_put_key("ks_statistic");
    printf("%.6f", fit.ks);
    json_put_key("ks_threshold");
    printf("%g", POWER_LAW_KS_THRESHOLD);
    json_put_key("scale_free");
    fputs(power_law_holds(fit, POWER_LAW_KS_THRESHOLD) ? "true" : "false", stdout);
}

static void print_degree_table(const Degrees *degrees)
{
    printf("\n%-24s %14s\n", "degree", "vertices");
    for (size_t bin = 0; bin <= degree_bin(degrees->largest);) {
        uint64_t least = degree_bin_least(bin);
        uint64_t greatest = least < SINGLE_ROWS ? least : min_u64(2 * least - 1, degrees->largest);
        uint64_t vertices = 0;
        while (bin <= degree_bin(greatest))
            vertices += degrees->histogram.vertices[bin++];
        char range[48];
        if (least == greatest)
            snprintf(range, sizeof range, "%" PRIu64, least);
        else
            snprintf(range, sizeof range, "%" PRIu64 " to %" PRIu64, least, greatest);
        if (vertices > 0)
            printf("%-24s %14" PRIu64 "\n", range, vertices);
    }
}

static void print_degrees_text(const Degrees *degrees, PowerLaw fit)
{
    printf("degrees      up to %" PRIu64 "\n", degrees->largest);
    if (fit.xmin > 0)
        printf("power law    exponent %.3f from degree %" PRIu64 " on (%" PRIu64 " vertices)\n",
               fit.exponent, fit.xmin, fit.tail_vertices);
    else
        puts("power law    none: the range of degrees is too narrow");
    printf("K-S          %.3f: %s, by a threshold of %g\n", fit.ks,
           power_law_holds(fit, POWER_LAW_KS_THRESHOLD) ? "scale-free" : "not scale-free",
           POWER_LAW_KS_THRESHOLD);
    print_degree_table(degrees);
}

static void print_degrees(const Degrees *degrees, bool json)
{
    (json ? print_degrees_json : print_degrees_text)(degrees, power_law_fit(&degrees->histogram));
}

/* These are printed when the job and its memory are gone. */
static Degrees degrees;
static Spectrum spectrum;

static skerry_status print_stored(const StoredFile *file, const Options *options)
{
    bool json = options->json;
    uint64_t components = 0;
    uint64_t largest = 0;
    bool is_result = file->kind == &RESULT_FILE;
    ReadingRecord reading;
    TRY(stored_file_reading(file, &reading));
    if (is_result) {
        TRY(stored_file_number(file, "components", &components));
        TRY(stored_file_number(file, "largest", &largest));
    }
    if (json) {
        json_put_text("format", is_result ? "result" : "graph");
        json_put_count("format_version", file->version);
    } else {
        printf("format       %s, version %" PRIu64 "\n", file->kind->title, file->version);
    }
    summary_print_graph(file->vertices, file->vertex_count, file->edge_count, json);
    if (is_result)
        summary_print_components(components, largest, json);
    if (json && !is_result)
        json_put_text("keeps", keeps_name(file->kept.keeps));
    else if (file->kept.keeps)
        printf("keeps        %s\n", keeps_name(file->kept.keeps));
    summary_print_reading(&reading, json);
    if (options->spectrum)
        spectrum_print(&spectrum, json);
    return SKERRY_OK;
}

/* As an input, a result is a star for each component, whose degrees are not the graph's. */
static skerry_status refuse_result(const char *path, Error *error)
{
    StoredFile file;
    if (stored_file_open(&file, path, NULL, &(Error){0}) == SKERRY_OK && file.kind == &RESULT_FILE)
        error_set(error, SKERRY_ERROR_INPUT, "%s: a result has no edges, and so no degrees", path);
    stored_file_close(&file);
    return error->status;
}

/* A graph file says what it keeps. Other inputs have counts if they are reads or a dump. */
static void choose_spectrum(Options *options, Keeps stored)
{
    const ReadOptions *read = &options->input.options;
    bool has_counts =
        read->table.bound_count == 0 &&
        (read->k || read->min_count || read->max_count || read->format == &KMER_COUNTS_FORMAT ||
         preview_is_dump(options->input.files, read));
    options_keep(options, stored ? stored : has_counts ? KEEPS_COUNTS : KEEPS_WEIGHTS);
}

/* Prints what a file says of itself, unless the options need its edges read. */
static skerry_status take_stored(Options *options, const StoredFile *file, bool *done)
{
    const ReadOptions *read = &options->input.options;
    bool is_bounded = read->table.bound_count || read->min_count || read->max_count;
    if (options->spectrum && !file->kept.keeps)
        return error_set(
            file->error, SKERRY_ERROR_INPUT,
            "%s: it has neither weights nor counts; give the original, or convert that "
            "with --keep-weights or --keep-counts",
            file->path);
    *done = options->input.count == 1 && !options->degrees &&
            (options->preview || !(file->kept.keeps && is_bounded));
    if (options->spectrum && !*done)
        choose_spectrum(options, file->kept.keeps);
    if (options->spectrum && *done)
        TRY(spectrum_of_file(&spectrum, file));
    return *done ? print_stored(file, options) : SKERRY_OK;
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    const Input *input = &options->input;
    options->input.stores_edges = true;
    *done = true;
    if (options->preview && (options->degrees || options->spectrum))
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s needs all edges, so it does not go with --preview",
                         options->degrees ? "--degrees" : "--spectrum");
    bool is_hdf5 = false; /* the first input, which is looked at last */
    for (size_t i = options->degrees ? input->count : 1; i-- > 0;) {
        is_hdf5 = false;
        if (!input->files[i].is_own_stdin)
            TRY(stored_file_detect(input->files[i].path, &is_hdf5, error));
        if (is_hdf5 && options->degrees)
            TRY(refuse_result(input->files[i].path, error));
    }
    if (options->preview && !(is_hdf5 && input->count == 1))
        return preview_print(input, options->json, error);
    *done = is_hdf5;
    if (!is_hdf5 && options->spectrum)
        choose_spectrum(options, KEEPS_NOTHING);
    if (!is_hdf5)
        return SKERRY_OK;
    StoredFile file;
    skerry_status status = stored_file_open(&file, input->files[0].path, NULL, error);
    if (status == SKERRY_OK)
        status = take_stored(options, &file, done);
    stored_file_close(&file);
    return status;
}

static skerry_status work(Session *session)
{
    if (session->options.input.count == 1)
        session->options.input.log = NULL; /* the summary says the same */
    skerry_job *job = session->job;
    TRY(input_read(job, &session->options.input, &session->report));
    if (session->options.spectrum && spectrum_of_job(&spectrum, job) != SKERRY_OK)
        return skerry_agree(job);
    bool repeats_are_coverage = job_vertices(job).kind == VERTICES_KMERS;
    if (session->options.degrees)
        degrees_count(job_edge_store(job), job_workspace(job), skerry_get_summary(job)->vertices,
                      repeats_are_coverage, &degrees);
    return skerry_agree(job);
}

static void print(const Session *session, const Summary *summary)
{
    const InputReport *report = &session->report;
    bool json = session->options.json;
    if (json) {
        json_put_text("format", report->format);
        json_put_text("compression", report->compression);
        json_put_text("encoding", report->encoding);
    } else {
        printf("format       %s: %s\n", report->format, report->description);
    }
    summary_print_graph(summary->vertices, summary->job.vertices, summary->job.edges, json);
    summary_print_reading(&session->report.record, json);
    if (session->options.degrees)
        print_degrees(&degrees, json);
    if (session->options.spectrum)
        spectrum_print(&spectrum, json);
    if ((session->options.degrees || session->options.spectrum) && json)
        summary_print_cost(summary, json);
}

int command_info(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, NULL, prepare, work, print}, argc, argv);
}
