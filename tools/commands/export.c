/* skerry export: prints the labels or the components in a result. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "formats/result/result_find.h"
#include "formats/result/view_parquet.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/launcher.h"
#include "tools/cli/mpi_shutdown.h"
#include "tools/cli/mpi_start.h"
#include "tools/cli/session.h"
#include "tools/cli/stop_signals.h"
#include "tools/extract/component_bases.h"

static const char USAGE[] =
    "usage: skerry export RESULT.h5 [OPTIONS]\n"
    "\n"
    "Prints one \"vertex<TAB>label\" line per vertex, sorted by vertex, or one of these "
    "views:\n"
    "\n"
    "  --sizes            each component's label and size, largest first\n"
    "  --bases FILE       with --sizes: its bases too, from this assembly graph; may be "
    "repeated\n"
    "  --histogram        each size, and how many components have it\n"
    "  --clusters         each component's vertices on a line, largest first, as in MCL\n"
    "  --dense            each vertex and the number of its component, from 0 for the largest\n"
    "  --vertex V         the line of one vertex, without reading the others; may be repeated\n"
    "\n"
    "  --min-size N       leave out the components with fewer than N vertices\n"
    "  --csv              write CSV with a header, escaping names that look like formulas\n"
    "  --parquet          write Parquet, with the columns of CSV\n"
    "  --memory SIZE      cap on the peak RSS, at least 64M\n"
    "                     (default: three quarters of the memory available)\n"
    "  --buffer SIZE      the working buffer, at least 64K (default: what the cap leaves)\n"
    "  --scratch DIR      where to spill; give it again for each further disk\n"
    "                     (default: $TMPDIR, else /var/tmp)\n"
    "\n"
    "Examples:\n"
    "  skerry export result.h5 > labels.tsv\n"
    "  skerry export result.h5 --sizes | head\n"
    "  skerry export result.h5 --sizes --bases assembly.gfa\n"
    "  skerry export result.h5 --clusters --min-size 10 --memory 256M > clusters.txt\n";

static const char *const VIEW_FLAGS[] = {[VIEW_LABELS] = "--vertex",
                                         [VIEW_SIZES] = "--sizes",
                                         [VIEW_HISTOGRAM] = "--histogram",
                                         [VIEW_CLUSTERS] = "--clusters",
                                         [VIEW_DENSE] = "--dense"};

typedef struct {
    const char *path;
    View view;
    const char *view_flag;
    const char **vertices; /* with room for all arguments */
    size_t vertex_count;
    Input assembly; /* of --bases; likewise */
    InputReport report;
    skerry_options job;
    JobBatch batch;
    bool help, parquet;
    Error error;
    RowPrinter printer;
} Export;

static void choose_view(Export *export, ViewKind kind)
{
    if (export->view_flag && export->view_flag != VIEW_FLAGS[kind])
        error_set(&export->error, SKERRY_ERROR_ARGUMENT, "%s and %s exclude each other",
                  export->view_flag, VIEW_FLAGS[kind]);
    export->view_flag = VIEW_FLAGS[kind];
    export->view.kind = kind;
}

static bool take_switch(Export *export, const char *flag)
{
    for (ViewKind kind = VIEW_SIZES; kind <= VIEW_DENSE; kind++) {
        if (strcmp(flag, VIEW_FLAGS[kind]) == 0) {
            choose_view(export, kind);
            return true;
        }
    }
    bool is_csv = strcmp(flag, "--csv") == 0;
    bool is_parquet = strcmp(flag, "--parquet") == 0;
    bool is_help = strcmp(flag, "--help") == 0 || strcmp(flag, "-h") == 0;
    export->printer.csv |= is_csv;
    export->help |= is_help;
    export->parquet |= is_parquet;
    return is_csv || is_parquet || is_help;
}

static void take_value(Export *export, Argument argument)
{
    const char *flag = argument.flag;
    if (strcmp(flag, "--vertex") == 0) {
        choose_view(export, VIEW_LABELS);
        export->vertices[export->vertex_count++] = argument_text(argument, "a vertex");
    } else if (strcmp(flag, "--bases") == 0) {
        const char *path = argument_text(argument, "the path of an assembly graph");
        export->assembly.files[export->assembly.count++] = (InputName){.name = path, .path = path};
    } else if (strcmp(flag, "--min-size") == 0)
        export->view.min_size = argument_large_count(argument);
    else if (strcmp(flag, "--memory") == 0)
        export->job.memory_bytes = argument_size(argument);
    else if (strcmp(flag, "--buffer") == 0)
        export->job.buffer_bytes = argument_size(argument);
    else if (strcmp(flag, "--scratch") == 0)
        options_add_scratch(&export->batch, argument);
    else
        error_set(argument.error, SKERRY_ERROR_ARGUMENT,
                  "unknown option %s; 'skerry export --help' lists the options", flag);
}

/* Returns the number of further words that it took. */
static int take_flag(Export *export, char **words)
{
    char flag[64];
    size_t length = strcspn(words[0], "=");
    const char *joined = words[0][length] ? words[0] + length + 1 : NULL;
    snprintf(flag, sizeof flag, "%.*s", (int)length, words[0]);
    Argument argument = {flag, joined ? joined : words[1], &export->error};
    if (!take_switch(export, flag)) {
        take_value(export, argument);
        return !joined;
    }
    if (joined)
        argument_refuse(argument, "no value");
    return 0;
}

static skerry_status parse(Export *export, int argc, char **argv)
{
    Error *error = &export->error;
    bool only_paths = false;
    int paths = 0;
    for (int i = 2; i < argc && !export->help; i++) {
        if (only_paths || argv[i][0] != '-') {
            export->path = argv[i];
            paths++;
        } else if (strcmp(argv[i], "--") == 0) {
            only_paths = true;
        } else {
            i += take_flag(export, argv + i);
        }
        TRY(error->status);
    }
    if (paths != 1 && !export->help)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "export needs one result; 'skerry export --help' shows how");
    if (export->assembly.count > 0 && export->view.kind != VIEW_SIZES && !export->help)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--bases needs --sizes");
    if (export->vertex_count > 0 && export->view.min_size > 0)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "--vertex and --min-size exclude each other");
    if (export->parquet && (export->printer.csv || export->view.kind == VIEW_CLUSTERS))
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--parquet and %s exclude each other",
                         export->printer.csv ? "--csv" : "--clusters");
    export->batch.caller_bytes = export->parquet ? PARQUET_WRITE_BYTES : 0;
    return SKERRY_OK;
}

static skerry_status print_vertices(Export *export, const StoredFile *file)
{
    RowPrinter *printer = &export->printer;
    Budget budget = {.error = file->error, .limit_bytes = SKERRY_CALLER_BYTES};
    TRY(print_header(printer, "vertex", "label"));
    for (size_t i = 0; i < export->vertex_count; i++) {
        FoundRow row;
        TRY(result_find_row(file, &budget, export->vertices[i], &row));
        TRY(print_name(printer, text_of(row.vertex)));
        TRY(print_name(printer, text_of(row.label)));
        print_end_row(printer);
        TRY(printer_flush(printer));
    }
    return SKERRY_OK;
}

static skerry_status print_view(Export *export, const StoredFile *file, skerry_job *job)
{
    if (export->assembly.count == 0)
        return result_print(file, export->view, job, &export->printer);
    SpillStream bases = spill_make(job_workspace(job)->store, 1);
    View view = export->view;
    view.bases = &bases;
    export->assembly.note = session_print_note;
    skerry_status status =
        component_bases_list(job, export->assembly, file, &export->report, &bases);
    if (status == SKERRY_OK)
        status = result_print(file, view, job, &export->printer);
    spill_clear(&bases);
    return status;
}

/* The rows that came before any damage are valid, and are printed too. */
static skerry_status print_result(Export *export, skerry_job *job, Error *error)
{
    StoredFile file;
    ParquetWriter writer = {0};
    RowPrinter *printer = &export->printer;
    skerry_status status = stored_file_open(&file, export->path, &RESULT_FILE, error);
    printer->error = error;
    printer->on_terminal = isatty(STDOUT_FILENO);
    printer->vertices = file.vertices;
    if (status == SKERRY_OK && export->parquet)
        status = view_parquet_open(&writer, export->view.kind, export->assembly.count > 0, printer);
    if (status == SKERRY_OK)
        status = export->vertex_count > 0 ? print_vertices(export, &file)
                                          : print_view(export, &file, job);
    stored_file_close(&file);
    if (status == SKERRY_OK || status == SKERRY_ERROR_CORRUPT)
        printer_flush(printer);
    return parquet_writer_close(&writer, error);
}

static bool should_continue(void *context, const skerry_progress *progress)
{
    (void)context;
    (void)progress;
    return !stop_signalled;
}

/* One stream is printed, so one rank does the work. Signals must leave it time to clear scratch. */
static void print_in_job(Export *export)
{
    signal(SIGPIPE, SIG_IGN);
    if (!launcher_claims().is_rank)
        launcher_leave_step();
    export->printer.descriptor = mpi_start();
    stop_signals_catch(true);
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    skerry_job *job = NULL;
    export->job.progress = should_continue;
    export->printer.stop_asked = &stop_signalled;
    skerry_status status =
        rank == 0 ? job_create(MPI_COMM_SELF, &export->job, &export->batch, &job) : SKERRY_OK;
    if (job && status == SKERRY_OK)
        status = print_result(export, job, job_workspace(job)->budget->error);
    if (status != SKERRY_OK)
        error_set(&export->error, status, "%s", skerry_message(job));
    skerry_destroy(job);
    mpi_shutdown(exit_status_for(export->error.status));
}

static int finish(const Export *export)
{
    skerry_status status = export->error.status;
    if (export->printer.reader_left) {
        signal(SIGPIPE, SIG_DFL);
        raise(SIGPIPE);
    } else if (status != SKERRY_OK) {
        session_print_error(&export->report, export->error.message);
    }
    return exit_status_for(status);
}

int command_export(int argc, char **argv)
{
    Export export = {.job = SKERRY_OPTIONS_INIT, .printer.descriptor = STDOUT_FILENO};
    export.vertices = calloc((size_t)argc, sizeof *export.vertices);
    export.assembly.files = calloc((size_t)argc, sizeof *export.assembly.files);
    if (!export.vertices || !export.assembly.files)
        error_set(&export.error, SKERRY_ERROR_MEMORY, "out of memory");
    else if (parse(&export, argc, argv) == SKERRY_OK && export.help)
        fputs(USAGE, stdout);
    else if (export.error.status == SKERRY_OK && (view_needs_job(export.view) || export.parquet))
        print_in_job(&export);
    else if (export.error.status == SKERRY_OK)
        print_result(&export, NULL, &export.error);
    free(export.assembly.files);
    free(export.vertices);
    return finish(&export);
}
