/* skerry run: reads the inputs, labels the graph and writes the result, on every rank. */
#include <errno.h>
#include <hdf5.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/machine.h"
#include "commands.h"
#include "launch.h"
#include "output.h"
#include "result.h"
#include "summary.h"
#include "tsv.h"

typedef struct {
    RunOptions options;
    const char *command;
    int rank, ranks;
    Meter meter;
    Output output;
    InputPlace place;
    skerry_job *job;
} Run;

static volatile sig_atomic_t stop_asked;

static void ask_to_stop(int number)
{
    (void)number;
    stop_asked = true;
}

static void catch_stop_signals(void)
{
    struct sigaction action = {.sa_handler = ask_to_stop, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGUSR1, &action, NULL);
}

static bool on_progress(void *meter, const skerry_progress *progress)
{
    meter_show(meter, progress);
    return !stop_asked;
}

static void print_note(const char *path, const char *text)
{
    fprintf(stderr, "%sskerry: %s: %s\n", launch_on_terminal() ? "\r\033[K" : "", path, text);
}

/* The command line, quoted so that a shell would read it back. NULL if memory is short. */
static char *quote_command(int argc, char **argv)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    if (!stream)
        return NULL;
    fputs("skerry", stream);
    for (int i = 1; i < argc; i++) {
        bool quoted = !argv[i][0] || argv[i][strspn(argv[i], plain)];
        fputs(quoted ? " '" : " ", stream);
        for (const char *at = argv[i]; *at; at++)
            fputs(*at == '\'' ? "'\\''" : (char[]){*at, '\0'}, stream);
        fputs(quoted ? "'" : "", stream);
    }
    fclose(stream);
    return text;
}

static void complete_options(Run *run)
{
    RunOptions *options = &run->options;
    if (options->output) {
        output_name(&run->output, options->output);
        options->job.scratch_key = run->output.path;
        const char *temporary = getenv("TMPDIR");
        if (!options->job.scratch_directory && !(temporary && *temporary) && !run->output.error)
            options->job.scratch_directory = run->output.folder;
    }
    run->meter.style = run->rank == 0 ? options->progress : METER_NONE;
    if (run->meter.style == METER_AUTO)
        run->meter.style = launch_on_terminal() ? METER_BAR : METER_LINES;
    options->job.progress = on_progress;
    options->job.progress_context = &run->meter;
    options->job.outside_bytes = launch_supervisor_bytes();
    options->input.note = print_note;
}

static skerry_status label(Run *run)
{
    TRY(input_read(run->job, MPI_COMM_WORLD, &run->options.input, &run->place));
    return skerry_run(run->job);
}

static skerry_status label_and_write(Run *run)
{
    const RunOptions *options = &run->options;
    TRY(output_claim(&run->output, run->job, run->rank, &options->input));
    TRY(label(run));
    const char *ending = strrchr(options->output, '.');
    if (ending && strcasecmp(ending, ".tsv") == 0)
        return tsv_write(run->job, MPI_COMM_WORLD, run->output.partial);
    return result_write(run->job, MPI_COMM_WORLD, run->output.partial,
                        (ResultOrigin){run->command, options->job.algorithm});
}

static skerry_status do_job(Run *run)
{
    TRY(skerry_create(MPI_COMM_WORLD, &run->options.job, &run->job));
    if (!run->options.output)
        return label(run);
    label_and_write(run);
    return output_finish(&run->output, run->job);
}

static void print_failure(const Run *run)
{
    const char *message = skerry_message(run->job);
    if (run->place.line > 0)
        fprintf(stderr, "skerry: %s:%" PRIu64 ": %s\n", run->place.path, run->place.line, message);
    else if (run->place.path)
        fprintf(stderr, "skerry: %s: %s\n", run->place.path, message);
    else
        fprintf(stderr, "skerry: %s\n", message);
}

static int print_summary(const Run *run, RunSummary summary)
{
    summary.seconds = machine_seconds() - run->meter.started_at;
    (run->options.json ? summary_print_json : summary_print_text)(&summary);
    if (fflush(stdout) == 0)
        return EXIT_OK;
    fprintf(stderr, "skerry: cannot write the summary: %s\n", strerror(errno));
    return EXIT_FAILED;
}

static int run_job(Run *run)
{
    complete_options(run);
    if (run->rank == 0 && run->options.ranks > 0 && run->options.ranks != run->ranks)
        fprintf(stderr, "skerry: using the launcher's %d ranks, not --ranks %d\n", run->ranks,
                run->options.ranks);
    skerry_status status = do_job(run);
    meter_clear(&run->meter);

    RunSummary summary = {.algorithm = run->options.job.algorithm, .ranks = run->ranks};
    if (status == SKERRY_OK)
        summary.job = *skerry_get_summary(run->job);
    else if (run->rank == 0)
        print_failure(run);
    skerry_destroy(run->job);
    if (status == SKERRY_OK)
        return run->rank == 0 ? print_summary(run, summary) : EXIT_OK;
    if (status == SKERRY_ERROR_CANCELLED)
        return EXIT_STOPPED;
    return status == SKERRY_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}

/* Under another MPI's launcher every process takes itself for the only rank, and each would do
 * the whole job over the same files. */
static void check_launcher(const Run *run, Fault *fault)
{
    long claimed = launch_claimed_ranks();
    if (claimed > 1 && run->ranks == 1)
        fault_set(fault, SKERRY_ERROR_ARGUMENT,
                  "the launcher started %ld processes, but MPI does not connect them; use %s, "
                  "or srun with the --mpi type of the MPI that skerry was built with",
                  claimed, SKERRY_MPIEXEC);
}

static int run_as_rank(Run *run, Fault *refusal)
{
    catch_stop_signals();
    H5open();
#ifdef OPEN_MPI
    setenv("OMPI_MCA_io", "^ompio", false); /* chooses ROMIO, which says why a write failed */
#endif
    int threading = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &run->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &run->ranks);
    check_launcher(run, refusal);
    int status = refusal->status == SKERRY_OK ? run_job(run) : EXIT_USAGE;
    if (run->rank == 0 && refusal->status != SKERRY_OK)
        fprintf(stderr, "skerry: %s\n", refusal->message);
    if (run->rank == 0)
        launch_report(status);
    MPI_Finalize();
    return status;
}

static int dispatch(Run *run, int argc, char **argv, char **paths)
{
    Fault refusal = {0};
    run_options_parse(&run->options, argc, argv, paths, &refusal);
    if (run->options.help) {
        fputs(RUN_USAGE, stdout);
        return EXIT_OK;
    }
    if (refusal.status == SKERRY_OK && !launch_is_rank(&run->options)) {
        int ranks = launch_choose_ranks(&run->options);
        if (ranks > 1)
            return launch_ranks(ranks, argc, argv);
    }
    return run_as_rank(run, &refusal);
}

int command_run(int argc, char **argv)
{
    char *command = quote_command(argc, argv);
    char **paths = calloc((size_t)argc, sizeof *paths);
    Run run = {.command = command, .meter.started_at = machine_seconds()};
    int status = EXIT_FAILED;
    if (command && paths)
        status = dispatch(&run, argc, argv, paths);
    else
        fputs("skerry: out of memory\n", stderr);
    free(paths);
    free(command);
    return status;
}
