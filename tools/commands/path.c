/* skerry path: prints a shortest path between two vertices, and where the inputs give its edges.
 *
 * A path may be longer than memory, so rank 0 writes it to a nameless file beside the scratch, and
 * prints that when the job has succeeded.
 */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "formats/stream/escape.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/launch.h"
#include "tools/cli/session.h"
#include "tools/cli/supervisor.h"
#include "tools/cli/units.h"
#include "tools/path/path.h"

static const char USAGE[] =
    "usage: skerry path RESULT.h5 U V INPUT... [OPTIONS]\n"
    "\n"
    "Prints a path with the fewest edges from vertex U to vertex V, or says that they are not\n"
    "connected. A line has the two ends of an edge, the file and line that gave it, and any "
    "weight.\n"
    "Give the same inputs and input options as for the run; the bounds and the options for k-mers\n"
    "default to the result's.\n"
    "\n"
    "  --max-length N     if the component does not fit in a rank's memory, search for a path of "
    "at\n"
    "                     most N edges, with a pass over the graph for every two (default: 100)\n";

static const char EXAMPLES[] =
    "  skerry path result.h5 17 4711 edges.txt\n"
    "  skerry path families.h5 P69905 P68871 hits.tsv --json\n"
    "  skerry path result.h5 ACGTTGCAAGGCTTA TTGACCGGTAACGTA reads.fq.gz --max-length 500\n";

enum { DEFAULT_MAX_LENGTH = 100 };

typedef struct {
    FILE *stream;
    Error *error;
    const char *folder;
    bool escapes; /* for a terminal */
    uint64_t vertices, edges;
} Listing;

static uint64_t max_length = DEFAULT_MAX_LENGTH;
static PathAnswer answer;
static Listing listing;

static bool take_flag(Options *options, Argument argument)
{
    (void)options;
    bool is_known = strcmp(argument.flag, "--max-length") == 0;
    if (is_known)
        max_length = argument_large_count(argument);
    return is_known;
}

/* Failures are left for the job to meet again, and to report. */
static uint64_t component_size(const char *path, const char *vertex)
{
    Error error = {0};
    Budget budget = {.error = &error, .limit_bytes = SKERRY_CALLER_BYTES};
    StoredFile file;
    ResultWalk walk = {0};
    uint64_t label = 0;
    uint64_t size = 0;
    if (stored_file_open(&file, path, &RESULT_FILE, &error) == SKERRY_OK &&
        result_find_label(&file, &budget, vertex, &label) == SKERRY_OK &&
        result_walk_open(&walk, &file, &RESULT_TABLES[RESULT_COMPONENTS], &budget) == SKERRY_OK &&
        result_walk_bisect(&walk, label) == SKERRY_OK)
        result_walk_find(&walk, label, &(bool){false}, &size);
    result_walk_close(&walk);
    stored_file_close(&file);
    return size;
}

/* The memory that a rank needs to search a sparse component. The search has at least half of
 * what the libraries leave. */
static uint64_t rank_bytes_for(uint64_t vertices)
{
    return 2 * search_memory_bytes(vertices, vertices + vertices / 8) + 48 * MIB;
}

/* One rank searches in memory, so fewer ranks may find a path that more would not. */
static void choose_ranks(Options *options)
{
    if (options->ranks > 0 || options->job.buffer_bytes > 0 || launch_is_rank(options))
        return;
    uint64_t cap = options->job.memory_bytes ? options->job.memory_bytes : skerry_default_memory();
    uint64_t size = component_size(options->input.files[0].path, options->ends[0]);
    uint64_t most = cap / rank_bytes_for(size);
    bool may_fit_one = cap > search_memory_bytes(size, size);
    if (may_fit_one && most < (uint64_t)launch_choose_ranks(options))
        options->ranks = (int)max_u64(most, 1);
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    if (!options->ends[1] || options_put_result_first(options, "path", &(Error){0}) != SKERRY_OK)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "path needs a result, two vertices and the result's inputs; 'skerry path "
                         "--help' shows how");
    choose_ranks(options);
    return SKERRY_OK;
}

static skerry_status check_listing(bool is_sound)
{
    return is_sound ? SKERRY_OK
                    : error_set(listing.error, SKERRY_ERROR_IO, "%s: cannot write the path: %s",
                                listing.folder, strerror(errno));
}

static skerry_status open_listing(void)
{
    if (listing.stream)
        return SKERRY_OK;
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s/.skerry-path-XXXXXX", listing.folder);
    int descriptor = mkstemp(name);
    TRY(check_listing(descriptor >= 0));
    unlink(name);
    listing.stream = fdopen(descriptor, "w+");
    return check_listing(listing.stream);
}

static void write_text(FILE *stream, const char *text)
{
    if (listing.escapes)
        print_escaped(stream, "%s", text);
    else
        fputs(text, stream);
}

static skerry_status write_line(void *state, const PathEdge *edge)
{
    (void)state;
    TRY(open_listing());
    FILE *stream = listing.stream;
    write_text(stream, edge->from);
    fputc('\t', stream);
    write_text(stream, edge->to);
    fputc('\t', stream);
    write_text(stream, edge->file ? edge->file : "-");
    if (edge->file)
        fprintf(stream, ":%s%" PRIu64, edge->is_record ? "record " : "", edge->number);
    if (!isnan(edge->weight) || edge->link)
        fputc('\t', stream);
    if (!isnan(edge->weight))
        fputs(weight_print(edge->weight).text, stream);
    if (edge->link)
        fprintf(stream, "\t%s", edge->link);
    return check_listing(fputc('\n', stream) != EOF && !ferror(stream));
}

/* The listing has the items of "path", and with the first edge goes on to those of "steps". */
static skerry_status write_json_vertex(void *state, const char *vertex)
{
    (void)state;
    TRY(open_listing());
    fputs(listing.vertices++ > 0 ? ", " : "", listing.stream);
    json_write_text(listing.stream, vertex);
    return check_listing(!ferror(listing.stream));
}

static skerry_status write_json_edge(void *state, const PathEdge *edge)
{
    (void)state;
    FILE *stream = listing.stream;
    fputs(listing.edges++ > 0 ? ", {\"file\": " : "], \"steps\": [{\"file\": ", stream);
    if (edge->file) {
        json_write_text(stream, edge->file);
        fprintf(stream, ", \"%s\": %" PRIu64, edge->is_record ? "record" : "line", edge->number);
    } else {
        fputs("null", stream);
    }
    fputs(", \"weight\": ", stream);
    if (isfinite(edge->weight))
        fputs(weight_print(edge->weight).text, stream);
    else
        fputs(isnan(edge->weight) ? "null" : edge->weight > 0 ? "1e999" : "-1e999", stream);
    if (edge->link)
        fprintf(stream, ", \"link\": \"%s\"", edge->link);
    return check_listing(fputc('}', stream) != EOF && !ferror(stream));
}

static skerry_status work(Session *session)
{
    const Options *options = &session->options;
    listing =
        (Listing){.error = job_workspace(session->job)->comm->error,
                  .folder = options->batch.directory_count > 0 ? options->batch.directories[0]
                                                               : options->job.scratch_directory,
                  .escapes = supervisor_is_attached() ? supervisor_on_terminal()
                                                      : isatty(session->data_descriptor)};
    PathRequest request = {{options->ends[0], options->ends[1]}, max_length, {.edge = write_line}};
    if (options->json)
        request.visitor = (PathVisitor){write_json_vertex, write_json_edge, NULL};
    TRY(path_find(session->job, &options->input, request, &session->report, &answer));
    check_listing(!listing.stream || fflush(listing.stream) == 0);
    return skerry_agree(session->job);
}

static void print_listing(void)
{
    if (!listing.stream)
        return;
    char block[1 << 16];
    rewind(listing.stream);
    for (size_t bytes = 1; bytes > 0 && !ferror(stdout);) {
        bytes = fread(block, 1, sizeof block, listing.stream);
        fwrite(block, 1, bytes, stdout);
    }
    if (ferror(listing.stream)) { /* a path that is cut short must not pass for a whole one */
        print_escaped(stderr, "skerry: %s: cannot read the path back: %s\n", listing.folder,
                      strerror(errno));
        close(STDOUT_FILENO);
        putchar('\n');
    }
    fclose(listing.stream);
}

static void print_why_no_edge(FILE *stream, const char *prefix)
{
    const FoundRow *ends = answer.ends;
    if (answer.is_found)
        print_escaped(stream, "%sboth ends are %s, so the path has no edge\n", prefix,
                      ends[0].vertex);
    else if (!answer.is_connected)
        print_escaped(stream, "%s%s and %s are not connected: their labels are %s and %s\n", prefix,
                      ends[0].vertex, ends[1].vertex, ends[0].label, ends[1].label);
    else
        print_escaped(
            stream,
            "%s%s and %s are connected, but the search reached --max-length %" PRIu64
            "; raise that, or hold their component of %" PRIu64
            " vertices in memory, with --ranks 1 and a --memory of %s or, if it is dense, "
            "more\n",
            prefix, ends[0].vertex, ends[1].vertex, max_length, answer.component,
            show_size(rank_bytes_for(answer.component)).text);
}

static void print_json(const Session *session, const Summary *summary)
{
    json_put_key("connected");
    fputs(answer.is_connected ? "true" : "false", stdout);
    if (answer.is_found)
        json_put_count("length", answer.length);
    else
        json_put_text("length", NULL);
    json_put_key("path");
    putchar('[');
    print_listing();
    fputs(listing.edges > 0 ? "]" : "], \"steps\": []", stdout);
    json_put_key("max_length_reached");
    fputs(answer.is_connected && !answer.is_found ? "true" : "false", stdout);
    json_put_count("passes", answer.passes);
    summary_print_warnings(&session->report.record, true);
    summary_print_cost(summary, true);
}

static void print(const Session *session, const Summary *summary)
{
    if (session->options.json && answer.is_connected && !answer.is_found)
        print_why_no_edge(stderr, "skerry: ");
    if (session->options.json)
        print_json(session, summary);
    else if (answer.length > 0)
        print_listing();
    else
        print_why_no_edge(stdout, "");
}

int command_path(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
}
