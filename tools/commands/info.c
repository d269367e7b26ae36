/* skerry info: says what a file is and holds. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/file/h5_file.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/degree_report.h"
#include "tools/cli/session.h"

static const char USAGE[] =
    "usage: skerry info FILE... [OPTIONS]\n"
    "\n"
    "Says what a file is, and counts its vertices and edges. A graph file or a result answers at\n"
    "once. Any other file is read to its end, so it is checked too; several count as one graph.\n"
    "\n"
    "  --degrees          also give the degree distribution and its fit to a power law; this\n"
    "                     reads a graph file too\n";

static const char EXAMPLES[] = "  skerry info graph.h5\n"
                               "  skerry info graph.h5 --degrees\n"
                               "  skerry info reads.fq.gz -k 31 --json\n";

static Degrees degrees; /* it is printed when the job and its memory are gone */

static skerry_status print_stored(const StoredFile *file, bool json)
{
    uint64_t components = 0;
    uint64_t largest = 0;
    bool is_result = file->kind == &RESULT_FILE;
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

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    const Input *input = &options->input;
    options->input.keep = true;
    *done = true;
    for (size_t i = 0; i < input->count && options->degrees; i++)
        if (stored_file_is_hdf5(input->files[i].path))
            TRY(refuse_result(input->files[i].path, error));
    *done = !options->degrees && input->count == 1 && !input->files[0].is_own_stdin &&
            stored_file_is_hdf5(input->files[0].path);
    if (!*done)
        return SKERRY_OK;
    StoredFile file;
    skerry_status status = stored_file_open(&file, input->files[0].path, NULL, error);
    if (status == SKERRY_OK)
        status = print_stored(&file, options->json);
    stored_file_close(&file);
    return status;
}

static skerry_status work(Session *session)
{
    if (session->options.input.count == 1)
        session->options.input.log = NULL; /* the summary says the same */
    skerry_job *job = session->job;
    TRY(input_read(job, &session->options.input, &session->report));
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
    if (session->options.degrees)
        degree_report_print(&degrees, json);
    if (session->options.degrees && json)
        summary_print_cost(summary, json);
}

int command_info(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, NULL, prepare, work, print}, argc, argv);
}
