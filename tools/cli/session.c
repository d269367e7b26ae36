#include "tools/cli/session.h"

#include <assert.h>
#include <errno.h>
#include <hdf5.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "formats/input/input_report.h"
#include "lib/base/base.h"
#include "lib/base/checksum.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/launch.h"
#include "tools/cli/mpi_shutdown.h"

static volatile sig_atomic_t stop_asked;

static void ask_to_stop(int number)
{
    (void)number;
    stop_asked = true;
}

/* MPICH takes SIGUSR1 as it starts, and hangs on it if there is no launcher. So the signals wait
 * until ours are the handlers. */
static void start_mpi(void)
{
    static const int stops[] = {SIGINT, SIGTERM, SIGUSR1};
    struct sigaction action = {.sa_handler = ask_to_stop, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++)
        sigaddset(&action.sa_mask, stops[i]);
    pthread_sigmask(SIG_BLOCK, &action.sa_mask, NULL);
    H5open();
#ifdef OPEN_MPI
    setenv("OMPI_MCA_io", "^ompio", false); /* chooses ROMIO, which says why a write failed */
#endif
    int threading = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    for (size_t i = 0; i < sizeof stops / sizeof *stops; i++)
        sigaction(stops[i], &action, NULL);
    pthread_sigmask(SIG_UNBLOCK, &action.sa_mask, NULL);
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

/* Jobs on the same inputs get the same key; the checkpoint itself says whether they are the same.
 */
static void name_by_inputs(Session *session)
{
    const Input *input = &session->options.input;
    uint64_t hash = 0;
    for (size_t i = 0; i < input->count && session->rank == 0; i++) {
        char path[PATH_MAX];
        const char *name = realpath(input->files[i].name, path) ? path : input->files[i].name;
        hash = checksum(name, strlen(name), hash);
    }
    snprintf(session->input_key, sizeof session->input_key, "inputs-%016" PRIx64,
             hash ^ (uint64_t)getuid());
    session->options.job.scratch_key = session->input_key;
    session->options.batch.key_is_optional = true;
}

static void complete_options(Session *session)
{
    Options *options = &session->options;
    if (options->output) {
        output_name(&session->output, options->output);
        options->job.scratch_key = session->output.path;
        const char *temporary = getenv("TMPDIR");
        if (!(temporary && *temporary) && !session->output.error)
            options->job.scratch_directory = session->output.folder;
    } else if (options->batch.checkpoints) {
        name_by_inputs(session);
    }
    session->meter.style = session->rank == 0 ? options->progress : METER_NONE;
    if (session->meter.style == METER_AUTO)
        session->meter.style = launch_on_terminal() ? METER_BAR : METER_LINES;
    options->job.progress = on_progress;
    options->job.progress_context = &session->meter;
    options->job.outside_bytes = launch_supervisor_bytes();
    options->input.note = print_note;
    options->input.log = options->progress == METER_NONE ? NULL : print_note;
    for (size_t i = 0; i < options->input.count; i++)
        launch_reach_descriptor(&options->input.files[i]);
}

static void print_failure(const Session *session, skerry_status status)
{
    const char *message = skerry_message(session->job);
    if (session->report.bad_line > 0)
        fprintf(stderr, "skerry: %s:%" PRIu64 ": %s\n", session->report.bad_name,
                session->report.bad_line, message);
    else if (session->report.bad_name)
        fprintf(stderr, "skerry: %s: %s\n", session->report.bad_name, message);
    else
        fprintf(stderr, "skerry: %s\n", message);
    if (job_stays_resumable(session->job) &&
        (status == SKERRY_ERROR_CANCELLED || status == SKERRY_ERROR_IO ||
         status == SKERRY_ERROR_MEMORY))
        fprintf(stderr,
                "skerry: a checkpoint remains in %s; rerun with --resume to continue from it\n",
                job_checkpoints(session->job)->scratch->folders[0]);
}

static int end_summary(const Options *options)
{
    if (options->json)
        json_end();
    if (fflush(stdout) == 0)
        return EXIT_OK;
    fprintf(stderr, "skerry: cannot write the summary: %s\n", strerror(errno));
    return EXIT_FAILED;
}

int exit_status_for(skerry_status status)
{
    if (status == SKERRY_OK)
        return EXIT_OK;
    if (status == SKERRY_ERROR_CANCELLED)
        return EXIT_STOPPED;
    return status == SKERRY_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}

static skerry_status work(Session *session, const Subcommand *subcommand)
{
    input_report_enter(session->job, &session->report);
    TRY(skerry_agree(session->job));
    TRY(subcommand->work(session));
    return input_report_announce(session->job, &session->options.input, &session->report);
}

static int run_job(Session *session, const Subcommand *subcommand)
{
    complete_options(session);
    if (session->rank == 0 && session->options.ranks > 0 &&
        session->options.ranks != session->ranks)
        fprintf(stderr, "skerry: using the launcher's %d ranks, not --ranks %d\n", session->ranks,
                session->options.ranks);
    assert(subcommand->work && subcommand->print);
    skerry_status status =
        job_create(MPI_COMM_WORLD, &session->options.job, &session->options.batch, &session->job);
    if (status == SKERRY_OK)
        status = work(session, subcommand);
    meter_clear(&session->meter);

    Summary summary = {.ranks = session->ranks};
    if (status == SKERRY_OK) {
        summary.job = *skerry_get_summary(session->job);
        summary.vertices = job_vertices(session->job);
        summary.resumed = job_checkpoints(session->job)->resumed;
        summary.checkpoints = job_checkpoints(session->job)->made;
        summary.checkpoint_seconds = job_checkpoints(session->job)->seconds;
    } else if (session->rank == 0) {
        print_failure(session, status);
    }
    skerry_destroy(session->job);
    if (status != SKERRY_OK)
        return exit_status_for(status);
    int outcome = session->found_wrong ? EXIT_FAILED : EXIT_OK;
    if (session->rank > 0)
        return outcome;
    summary.seconds = machine_seconds() - session->meter.started_at;
    subcommand->print(session, &summary);
    return end_summary(&session->options) == EXIT_OK ? outcome : EXIT_FAILED;
}

/* Under another MPI's launcher every process takes itself for the only rank, and each would do
 * the whole job over the same files. */
static void check_launcher(const Session *session, Error *error)
{
    long claimed = launch_claimed_ranks();
    if (claimed > 1 && session->ranks == 1)
        error_set(error, SKERRY_ERROR_ARGUMENT,
                  "the launcher started %ld processes, but MPI does not connect them; use %s, "
                  "or srun with the --mpi type of the MPI that skerry was built with",
                  claimed, SKERRY_MPIEXEC);
}

static int run_as_rank(Session *session, const Subcommand *subcommand, Error *error)
{
    start_mpi();
    MPI_Comm_rank(MPI_COMM_WORLD, &session->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &session->ranks);
    check_launcher(session, error);
    int status = error->status == SKERRY_OK ? run_job(session, subcommand) : EXIT_USAGE;
    if (session->rank == 0 && error->status != SKERRY_OK)
        fprintf(stderr, "skerry: %s\n", error->message);
    if (session->rank == 0)
        launch_report(status);
    mpi_shutdown(status);
    return status;
}

static int dispatch(Session *session, const Subcommand *subcommand, int argc, char **argv)
{
    Options *options = &session->options;
    Error error = {0};
    bool done = false;
    options_parse(options, argc, argv, subcommand->own_flags, &error);
    if (options->help) {
        printf("%s%s\n%s\nExamples:\n%s", subcommand->usage, JOB_USAGE,
               options->generates ? "" : INPUT_USAGE, subcommand->examples);
        return EXIT_OK;
    }
    if (error.status == SKERRY_OK && subcommand->prepare)
        subcommand->prepare(options, &error, &done);
    if (done && error.status == SKERRY_OK)
        return end_summary(options);
    if (done) {
        fprintf(stderr, "skerry: %s\n", error.message);
        return exit_status_for(error.status);
    }
    if (error.status == SKERRY_OK && !launch_is_rank(options)) {
        options->ranks = launch_choose_ranks(options);
        if (options->ranks > 1)
            return launch_ranks(options->ranks, argc, argv);
    }
    return run_as_rank(session, subcommand, &error);
}

static int run_command(const Subcommand *subcommand, int argc, char **argv)
{
    char *command_line = quote_command(argc, argv);
    Session session = {.command_line = command_line, .meter.started_at = machine_seconds()};
    int status = EXIT_FAILED;
    if (command_line)
        status = dispatch(&session, subcommand, argc, argv);
    else
        fputs("skerry: out of memory\n", stderr);
    options_free(&session.options);
    free(command_line);
    return status;
}

int session_run(const Subcommand *subcommand, int argc, char **argv)
{
    if (!launch_withheld_arguments(argc))
        return run_command(subcommand, argc, argv);
    WordList arguments;
    int status = EXIT_FAILED;
    if (launch_fetch_arguments(&arguments))
        status = run_command(subcommand, arguments.count, arguments.words);
    else
        perror("skerry: a rank cannot read its arguments");
    word_list_free(&arguments);
    return status;
}
