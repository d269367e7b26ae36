#include "tools/cli/session.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "formats/input/fingerprint.h"
#include "formats/input/input_report.h"
#include "formats/result/label_parquet.h"
#include "formats/stream/escape.h"
#include "lib/base/base.h"
#include "lib/base/checksum.h"
#include "lib/job/graph.h"
#include "tools/cli/commands.h"
#include "tools/cli/launch.h"
#include "tools/cli/launcher.h"
#include "tools/cli/mpi_shutdown.h"
#include "tools/cli/mpi_start.h"
#include "tools/cli/stop_signals.h"
#include "tools/cli/supervisor.h"

static bool stop_asked(void)
{
    return stop_signalled || supervisor_wants_stop();
}

static bool on_progress(void *meter, const skerry_progress *progress)
{
    meter_show(meter, progress);
    return !stop_asked();
}

void session_print_note(const char *path, const char *text)
{
    if (supervisor_on_terminal())
        fputs("\r\033[K", stderr);
    print_escaped(stderr, "skerry: %s: %s\n", path, text);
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
static void name_by_inputs(Session *session, Error *error)
{
    const Input *input = &session->options.input;
    uint64_t hash = 0;
    for (size_t i = 0; i < input->count && session->rank == 0 && !stop_asked(); i++) {
        char path[PATH_MAX];
        const char *name = realpath(input->files[i].name, path) ? path : input->files[i].name;
        if (name != path && errno != ENOENT && errno != EACCES) /* another key, another job */
            error_set(error, SKERRY_ERROR_IO, "%s: cannot open: %s", name, strerror(errno));
        hash = checksum(name, strlen(name), hash);
    }
    snprintf(session->input_key, sizeof session->input_key, "inputs-%016" PRIx64,
             hash ^ (uint64_t)getuid());
    session->options.job.scratch_key = session->input_key;
    session->options.batch.key_is_optional = true;
}

/* Collective. A job may have begun in a TMPDIR that is no longer the default, under SLURM. */
static void choose_default_scratch(Session *session, Error *error)
{
    skerry_options *job = &session->options.job;
    const JobBatch *batch = &session->options.batch;
    const char *temporary = getenv("TMPDIR");
    bool has_folder = session->options.output && !session->output.error;
    job->scratch_directory = has_folder && !machine_temporary_directory()
                                 ? session->output.folder
                                 : machine_scratch_directory();
    int began_there = session->rank == 0 && batch->resume && batch->directory_count == 0 &&
                      temporary && job->scratch_key &&
                      !scratch_can_resume(job->scratch_directory, job->scratch_key, error) &&
                      scratch_can_resume(temporary, job->scratch_key, error);
    MPI_Request request;
    MPI_Ibcast(&began_there, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
    if (began_there && temporary)
        job->scratch_directory = temporary;
}

/* Collective. */
static void complete_options(Session *session, Error *error)
{
    Options *options = &session->options;
    if (options->output)
        options->job.scratch_key = session->output.path;
    else if (options->batch.checkpoints)
        name_by_inputs(session, error);
    choose_default_scratch(session, error);
    options->batch.caller_bytes =
        input_tables_bytes(options->input.count) + label_parquet_bytes(options->output);
    session->meter.style = session->rank == 0 ? options->progress : METER_NONE;
    if (session->meter.style == METER_AUTO)
        session->meter.style = supervisor_on_terminal() ? METER_BAR : METER_LINES;
    options->job.progress = on_progress;
    options->job.progress_context = &session->meter;
    options->job.outside_bytes = supervisor_bytes();
    options->input.note = session_print_note;
    options->input.log = options->progress == METER_NONE ? NULL : session_print_note;
    for (size_t i = 0; i < options->input.count; i++)
        if (!supervisor_reach_descriptor(&options->input.files[i]))
            error_set(error, SKERRY_ERROR_MEMORY, "out of memory");
}

void session_print_error(const InputReport *report, const char *message)
{
    if (report->bad_line > 0)
        print_escaped(stderr, "skerry: %s:%" PRIu64 ": %s\n", report->bad_name, report->bad_line,
                      message);
    else if (report->bad_name)
        print_escaped(stderr, "skerry: %s: %s\n", report->bad_name, message);
    else
        print_escaped(stderr, "skerry: %s\n", message);
}

static void print_failure(const Session *session, skerry_status status)
{
    session_print_error(&session->report, skerry_message(session->job));
    if (job_stays_resumable(session->job) &&
        (status == SKERRY_ERROR_CANCELLED || status == SKERRY_ERROR_IO ||
         status == SKERRY_ERROR_MEMORY))
        print_escaped(
            stderr, "skerry: a checkpoint remains in %s; rerun with --resume to continue from it\n",
            job_checkpoints(session->job)->scratch->folders[0]);
}

static int check_summary(int cause)
{
    if (cause)
        print_escaped(stderr, "skerry: cannot write the summary: %s\n", strerror(cause));
    return cause ? EXIT_FAILED : EXIT_OK;
}

static int end_summary(const Options *options)
{
    if (options->json)
        json_end();
    return check_summary(fflush(stdout) == 0 ? 0 : errno);
}

static int print_summary(const Session *session, const Subcommand *subcommand,
                         const Summary *summary)
{
    if (check_summary(stdout_redirect(supervisor_output(session->data_descriptor))) != EXIT_OK)
        return EXIT_FAILED;
    subcommand->print(session, summary);
    int status = end_summary(&session->options);
    stdout_redirect(STDERR_FILENO);
    return status;
}

int exit_status_for(skerry_status status)
{
    if (status == SKERRY_OK)
        return EXIT_OK;
    if (status == SKERRY_ERROR_CANCELLED)
        return EXIT_STOPPED;
    return status == SKERRY_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILED;
}

static void report_earlier_work(const Session *session, const JobFingerprint *fingerprint)
{
    const Input *input = &session->options.input;
    const Checkpoints *checkpoints = job_checkpoints(session->job);
    const char *folder = checkpoints->scratch->folders[0];
    EarlierWork earlier = job_earlier_work(session->job);
    if (earlier == EARLIER_RESUMED && input->log)
        input->log(folder, "resuming from the checkpoint");
    if (earlier == EARLIER_INCOMPLETE)
        input->note(folder, "some rank's part of the checkpoint is not here; starting afresh");
    if (earlier == EARLIER_DISCARDED && input->log)
        input->log(folder,
                   "starting afresh; --resume would have used the checkpoint that was here");
    if (fingerprint->pipe && (session->options.batch.resume || session->options.batch.has_interval))
        input->note(fingerprint->pipe, "a pipe cannot be read again, so no checkpoint is made");
}

/* Refuses a checkpoint of other inputs or options. */
static skerry_status work_with_checkpoints(Session *session, const Subcommand *subcommand)
{
    JobFingerprint fingerprint = {session->job,
                                  &session->options.input,
                                  .conversion = session->options.conversion,
                                  .algorithm = session->options.job.algorithm,
                                  .variant = session->options.job.contour_variant,
                                  .ks_threshold = session->options.job.ks_threshold};
    fingerprint_enter(&fingerprint);
    skerry_status status = skerry_agree(session->job);
    if (status == SKERRY_OK && session->rank == 0)
        report_earlier_work(session, &fingerprint);
    if (status == SKERRY_OK)
        status = subcommand->work(session);
    fingerprint_leave(&fingerprint);
    return status;
}

static skerry_status work(Session *session, const Subcommand *subcommand)
{
    input_report_enter(session->job, &session->report);
    TRY(skerry_agree(session->job));
    TRY(session->options.batch.checkpoints ? work_with_checkpoints(session, subcommand)
                                           : subcommand->work(session));
    return input_report_announce(session->job, &session->options.input, &session->report);
}

/* The heads of the inputs set the kind of the vertices. A sign that first stands further on makes
 * names of them all, so the job starts again. */
static skerry_status attempt(Session *session, const Subcommand *subcommand)
{
    Options *options = &session->options;
    skerry_status status =
        job_create(MPI_COMM_WORLD, &options->job, &options->batch, &session->job);
    if (status == SKERRY_OK)
        status = work(session, subcommand);
    meter_clear(&session->meter);
    if (status != SKERRY_ERROR_INPUT || !session->report.met_sign ||
        options->input.options.table.signed_ids)
        return status;
    if (session->rank == 0 && options->input.log)
        options->input.log(session->report.bad_name,
                           "an id has a sign, so the inputs are read again, as names");
    skerry_destroy(session->job);
    session->report = (InputReport){0};
    options->input.options.table.signed_ids = true;
    options->batch.resume = false;
    return attempt(session, subcommand);
}

static int run_job(Session *session, const Subcommand *subcommand)
{
    if (session->rank == 0 && session->options.ranks > 0 &&
        session->options.ranks != session->ranks)
        fprintf(stderr, "skerry: using the launcher's %d ranks, not --ranks %d\n", session->ranks,
                session->options.ranks);
    assert(subcommand->work && subcommand->print);
    skerry_status status = attempt(session, subcommand);

    Summary summary = {.ranks = session->ranks};
    if (status == SKERRY_OK) {
        summary.job = *skerry_get_summary(session->job);
        summary.vertices = job_vertices(session->job);
        summary.route = job_route(session->job);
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
    return print_summary(session, subcommand, &summary) == EXIT_OK ? outcome : EXIT_FAILED;
}

/* Under another MPI's launcher every process takes itself for the only rank, and each would do
 * the whole job over the same files. */
static void check_launcher(const Session *session, Error *error)
{
    long claimed = launcher_claims().ranks;
    if (claimed > 1 && session->ranks == 1)
        error_set(error, SKERRY_ERROR_ARGUMENT,
                  "the launcher started %ld processes, but MPI does not connect them; use %s, "
                  "or srun with the --mpi type of the MPI that skerry was built with (pmi2 for "
                  "MPICH, pmix for Open MPI)",
                  claimed, launcher_path());
}

/* Collective. Nodes may differ in what they see. The lowest rank that has an error prints it, and
 * all return its exit status. */
static int agree_to_start(const Session *session, const Error *error)
{
    bool failed = error->status != SKERRY_OK;
    struct {
        int rank, status;
    } first = {failed ? session->rank : session->ranks, exit_status_for(error->status)};
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &first, 1, MPI_2INT, MPI_MINLOC, MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
    if (first.rank == session->rank)
        print_escaped(stderr, "skerry: %s\n", error->message);
    return first.status;
}

static int run_as_rank(Session *session, const Subcommand *subcommand, Error *error)
{
    if (session->options.output) /* first, since it may be /dev/stdout */
        output_name(&session->output, session->options.output);
    session->data_descriptor = mpi_start();
    stop_signals_catch(false);
    supervisor_note_started();
    MPI_Comm_rank(MPI_COMM_WORLD, &session->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &session->ranks);
    check_launcher(session, error);
    complete_options(session, error);
    if (stop_asked())
        error_set(error, SKERRY_ERROR_CANCELLED, "stopped while starting");
    int status = agree_to_start(session, error);
    if (status == EXIT_OK)
        status = run_job(session, subcommand);
    if (session->rank == 0)
        supervisor_report(status);
    mpi_shutdown(status);
    return status;
}

static skerry_status find_inputs(Options *options, const char *command, Error *error)
{
    if (options->input.list)
        TRY(launch_check_cap(options, error));
    TRY(options_load_list(options, error));
    return options_expand_folders(options, command, error);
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
    if (error.status == SKERRY_OK && find_inputs(options, argv[1], &error) == SKERRY_OK &&
        subcommand->prepare)
        subcommand->prepare(options, &error, &done);
    if (done && error.status == SKERRY_OK)
        return end_summary(options);
    if (done) {
        print_escaped(stderr, "skerry: %s\n", error.message);
        return exit_status_for(error.status);
    }
    if (launch_is_rank(options))
        return run_as_rank(session, subcommand, &error);
    launcher_leave_step();
    if (error.status == SKERRY_OK)
        options->ranks = launch_choose_ranks(options);
    if (error.status == SKERRY_OK && launch_check_cap(options, &error) == SKERRY_OK &&
        options->ranks > 1)
        return supervisor_run(options->ranks, argc, argv);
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
    if (!supervisor_attach())
        return EXIT_FAILED;
    /* A rank that left before MPI started would keep the others waiting for it. */
    if (supervisor_is_attached() || launcher_claims().ranks > 1)
        stop_signals_block();
    else
        stop_signals_exit();
    if (!supervisor_withheld_arguments(argc))
        return run_command(subcommand, argc, argv);
    WordList arguments;
    int status = EXIT_FAILED;
    if (supervisor_fetch_arguments(&arguments))
        status = run_command(subcommand, arguments.count, arguments.words);
    else
        perror("skerry: a rank cannot read its arguments");
    word_list_free(&arguments);
    return status;
}
