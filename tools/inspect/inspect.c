/* skerry inspect: shows the iterations of a run. It is one process, and starts no MPI. */
#include "tools/inspect/inspect.h"

#include <errno.h>

#include "formats/stream/escape.h"
#include "lib/base/base.h"
#include "tools/cli/arguments.h"
#include "tools/cli/commands.h"

static const char USAGE[] =
    "usage: skerry inspect PATH [QUERY] [OPTIONS]\n"
    "       skerry inspect PATH... --html FILE\n"
    "\n"
    "Prints the statistics of each iteration. PATH is a result, a folder of run --keep, or the\n"
    "scratch of a job that is running or was stopped.\n"
    "\n"
    "Queries about a kept folder:\n"
    "  --tuples           the tuples that were live in an iteration, as p, q and r\n"
    "  --partitions       every vertex, and the partition in which an iteration left it\n"
    "  --top N            the largest of those partitions, with their sizes\n"
    "  --trace V          the partition of a vertex after each iteration\n"
    "  --joined U V       the iteration in which two vertices first shared a partition\n"
    "\n"
    "  --iteration I      for --tuples, --partitions and --top (default: the last kept)\n"
    "  --vertex V         for --tuples and --partitions: only the rows of this vertex\n"
    "  --partition P      for --tuples and --partitions: only the rows of this partition\n"
    "  --html FILE        write one page with charts of all PATHs\n"
    "  --json             print one JSON object; not for --tuples or --partitions\n"
    "  --memory SIZE      cap on the peak RSS, at least 64M\n"
    "                     (default: three quarters of the memory available)\n"
    "\n"
    "Examples:\n"
    "  skerry inspect result.h5\n"
    "  skerry inspect kept --iteration 3 --top 10\n"
    "  skerry inspect naive.h5 balanced.h5 --html runs.html\n";

#define LIBRARY_RESERVE_BYTES (12 * MIB) /* for what HDF5 allocates, and the code that is run */

typedef skerry_status (*QueryFunction)(Run *run, const Query *query);

typedef struct {
    char **paths; /* in the front of argv */
    size_t path_count;
    QueryFunction answer;
    const char *query_flag; /* the flag of the query, or --html */
    Query query;
    const char *page;
    uint64_t memory_bytes;
    bool help;
} Request;

static skerry_status print_statistics(Run *run, const Query *query)
{
    if (!query->json) {
        inspect_print_table(run);
        return SKERRY_OK;
    }
    putchar('{');
    inspect_write_json(run, stdout);
    puts("}");
    return SKERRY_OK;
}

/* `flag` must outlive the request. */
static void set_query(Request *request, const char *flag, QueryFunction answer, Error *error)
{
    if (request->query_flag)
        error_set(error, SKERRY_ERROR_ARGUMENT, "%s and %s cannot be given together",
                  request->query_flag, flag);
    request->query_flag = flag;
    request->answer = answer;
}

static bool take_switch(Request *request, const char *flag, Error *error)
{
    if (strcmp(flag, "--tuples") == 0)
        set_query(request, "--tuples", inspect_tuples, error);
    else if (strcmp(flag, "--partitions") == 0)
        set_query(request, "--partitions", inspect_partitions, error);
    else if (strcmp(flag, "--json") == 0)
        request->query.json = true;
    else if (strcmp(flag, "--help") == 0 || strcmp(flag, "-h") == 0)
        request->help = true;
    else
        return false;
    return true;
}

static void take_value(Request *request, Argument argument)
{
    Query *query = &request->query;
    const char *flag = argument.flag;
    if (strcmp(flag, "--iteration") == 0) {
        query->iteration = argument_count(argument, 1, UINT32_MAX);
    } else if (strcmp(flag, "--vertex") == 0) {
        query->vertex = argument_text(argument, "a vertex");
    } else if (strcmp(flag, "--partition") == 0) {
        query->partition = argument_text(argument, "a partition");
    } else if (strcmp(flag, "--memory") == 0) {
        request->memory_bytes = argument_size(argument);
    } else if (strcmp(flag, "--top") == 0) {
        query->top = argument_count(argument, 1, UINT32_MAX);
        set_query(request, "--top", inspect_top, argument.error);
    } else if (strcmp(flag, "--trace") == 0) {
        query->followed[0] = argument_text(argument, "a vertex");
        set_query(request, "--trace", inspect_trace, argument.error);
    } else if (strcmp(flag, "--joined") == 0) {
        query->followed[0] = argument_text(argument, "two vertices");
        set_query(request, "--joined", inspect_joined, argument.error);
    } else if (strcmp(flag, "--html") == 0) {
        request->page = argument_text(argument, "a path");
        set_query(request, "--html", print_statistics, argument.error);
    } else {
        error_set(argument.error, SKERRY_ERROR_ARGUMENT,
                  "unknown option %s; 'skerry inspect --help' lists the options", flag);
    }
}

/* Returns the number of further words that it took. */
static int take_flag(Request *request, char **words, Error *error)
{
    char flag[64];
    size_t length = strcspn(words[0], "=");
    bool is_joined = words[0][length];
    snprintf(flag, sizeof flag, "%.*s", (int)length, words[0]);
    Argument argument = {flag, is_joined ? words[0] + length + 1 : words[1], error};
    if (take_switch(request, flag, error)) {
        if (is_joined)
            argument_refuse(argument, "no value");
        return 0;
    }
    take_value(request, argument);
    if (strcmp(flag, "--joined") != 0 || !argument.value)
        return !is_joined;
    argument.value = words[2 - is_joined];
    request->query.followed[1] = argument_text(argument, "two vertices");
    return 2 - is_joined;
}

static const char *usage_error(const Request *request)
{
    const Query *query = &request->query;
    bool lists = request->answer == inspect_tuples || request->answer == inspect_partitions;
    if (request->path_count == 0)
        return "inspect needs a path; 'skerry inspect --help' shows how";
    if (request->path_count > 1 && !request->page)
        return "inspect takes several paths only with --html";
    if (query->iteration && !lists && request->answer != inspect_top)
        return "--iteration needs --tuples, --partitions or --top";
    if ((query->vertex || query->partition) && !lists)
        return "--vertex and --partition need --tuples or --partitions";
    if (query->json && (lists || request->page))
        return "--json does not go with --tuples, --partitions or --html";
    if (request->memory_bytes && request->memory_bytes < SKERRY_MIN_RANK_BYTES)
        return "--memory must be at least 64M";
    return NULL;
}

static skerry_status parse(Request *request, int argc, char **argv, Error *error)
{
    *request = (Request){.paths = argv + 2, .answer = print_statistics};
    bool only_paths = false;
    for (int i = 2; i < argc && !request->help; i++) {
        if (only_paths || argv[i][0] != '-')
            request->paths[request->path_count++] = argv[i];
        else if (strcmp(argv[i], "--") == 0)
            only_paths = true;
        else
            i += take_flag(request, argv + i, error);
        TRY(error->status);
    }
    const char *message = request->help ? NULL : usage_error(request);
    return message ? error_set(error, SKERRY_ERROR_ARGUMENT, "%s", message) : SKERRY_OK;
}

static void run_request(const Request *request, Error *error)
{
    uint64_t cap = request->memory_bytes ? request->memory_bytes
                                         : max_u64(skerry_default_memory(), SKERRY_MIN_RANK_BYTES);
    uint64_t taken = machine_rss_bytes() + LIBRARY_RESERVE_BYTES;
    Budget budget = {.error = error, .limit_bytes = cap - min_u64(taken, cap)};
    if (request->page) {
        inspect_write_page(request->paths, request->path_count, request->page, &budget);
        return;
    }
    Run run;
    if (run_open(&run, request->paths[0], &budget) == SKERRY_OK)
        request->answer(&run, &request->query);
    if (ferror(stdout) || fflush(stdout) != 0)
        error_set(error, SKERRY_ERROR_IO, "cannot write to standard output: %s", strerror(errno));
    run_close(&run);
}

int command_inspect(int argc, char **argv)
{
    Error error = {0};
    Request request;
    if (parse(&request, argc, argv, &error) == SKERRY_OK) {
        if (request.help)
            fputs(USAGE, stdout);
        else
            run_request(&request, &error);
    }
    if (error.status == SKERRY_OK)
        return EXIT_OK;
    print_escaped(stderr, "skerry: %s\n", error.message);
    return error.status == SKERRY_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}
