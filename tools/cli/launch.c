#include "tools/cli/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "formats/parse/parser.h"
#include "lib/base/base.h"
#include "tools/cli/commands.h"

/* A rank is worth starting if it gets this much memory and input. */
#define WORTHWHILE_MEMORY_BYTES (128 * MIB)
#define WORTHWHILE_INPUT_BYTES (16 * MIB)
#define COMPRESSION_RATIO 4
#define PIPE_BYTES (1024 * MIB)
/* What the supervisor may still touch after it has measured itself. */
#define SUPERVISOR_SLACK_BYTES (512 * KIB)

static const char STATUS_FILE[] = "SKERRY_SUPERVISOR_STATUS";
static const char SUPERVISOR_ID[] = "SKERRY_SUPERVISOR_PID";
static const char SUPERVISOR_BYTES[] = "SKERRY_SUPERVISOR_BYTES";
static const char ON_TERMINAL[] = "SKERRY_SUPERVISOR_TERMINAL";

/* Inside a batch allocation, launchers would otherwise spread the ranks over its nodes. */
#ifdef OPEN_MPI
static char *const LOCAL_FLAGS[] = {
    "--quiet",  "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--host",
    "localhost"};
#elif defined(MPICH)
static char *const LOCAL_FLAGS[] = {"-launcher", "fork", "-hosts", "localhost"};
#else
static char *const LOCAL_FLAGS[] = {"-host", "localhost"};
#endif

static long environment_number(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

long launch_claimed_ranks(void)
{
    long ranks = environment_number("OMPI_COMM_WORLD_SIZE");
    if (ranks == 0)
        ranks = environment_number("PMI_SIZE");
    return ranks ? ranks : environment_number("SLURM_STEP_NUM_TASKS");
}

bool launch_is_rank(const Options *options)
{
    if (getenv(STATUS_FILE) || getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMI_RANK") ||
        getenv("PMIX_RANK") || getenv("PMI_ID"))
        return true;
    /* An interactive shell under srun is a step of one task too, and may ask for more. */
    long tasks = environment_number("SLURM_STEP_NUM_TASKS");
    return tasks > 1 || (tasks == 1 && options->ranks == 0);
}

/* Ranks open the supervisor's descriptors anew, which works for a pipe and for a whole file. */
static bool ranks_can_reach_stdin(void)
{
    struct stat file;
    return fstat(STDIN_FILENO, &file) == 0 &&
           (S_ISFIFO(file.st_mode) ||
            (S_ISREG(file.st_mode) && lseek(STDIN_FILENO, 0, SEEK_CUR) == 0));
}

/* The work in an input, as bytes of plain text. Nothing tells the length of a pipe. */
static uint64_t work_in(const InputName *input)
{
    struct stat file;
    if (stat(input->path, &file) != 0)
        return 0;
    if (!S_ISREG(file.st_mode))
        return PIPE_BYTES;
    return (uint64_t)file.st_size * (name_says_compressed(input->path) ? COMPRESSION_RATIO : 1);
}

int launch_choose_ranks(const Options *options)
{
    uint64_t input_bytes = options->generated_bytes;
    for (size_t i = 0; i < options->input.count; i++) {
        if (options->input.files[i].is_own_stdin && !ranks_can_reach_stdin()) {
            if (options->ranks > 1)
                fputs("skerry: using one rank, since others cannot open this standard input\n",
                      stderr);
            return 1;
        }
        input_bytes += work_in(&options->input.files[i]);
    }
    if (options->ranks > 0)
        return options->ranks;
    uint64_t memory =
        options->job.memory_bytes ? options->job.memory_bytes : skerry_default_memory();
    uint64_t ranks = min_u64(memory / (WORTHWHILE_MEMORY_BYTES + options->job.buffer_bytes),
                             input_bytes / WORTHWHILE_INPUT_BYTES);
    return (int)clamp_u64(ranks, 1, (uint64_t)skerry_usable_cores());
}

uint64_t launch_supervisor_bytes(void)
{
    return (uint64_t)environment_number(SUPERVISOR_BYTES);
}

bool launch_on_terminal(void)
{
    return environment_number(ON_TERMINAL) || isatty(STDERR_FILENO);
}

bool launch_withheld_arguments(int argc)
{
    return argc == 2 && environment_number(SUPERVISOR_ID) > 0;
}

bool launch_fetch_arguments(WordList *arguments)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/cmdline", environment_number(SUPERVISOR_ID));
    return word_list_read(arguments, path, '\0') && arguments->count > 2;
}

void launch_reach_descriptor(InputName *input)
{
    Text path = text_of(input->path);
    Text number = text_starts(path, "/dev/fd/")         ? text_after(path, strlen("/dev/fd/"))
                  : text_starts(path, "/proc/self/fd/") ? text_after(path, strlen("/proc/self/fd/"))
                                                        : text_of(input->is_own_stdin ? "0" : "");
    uint64_t descriptor = 0;
    long supervisor = environment_number(SUPERVISOR_ID);
    if (!text_to_count(number, &descriptor) || descriptor > INT_MAX)
        return;
    if (supervisor > 0) {
        snprintf(input->own_path, sizeof input->own_path, "/proc/%ld/fd/%d", supervisor,
                 (int)descriptor);
        input->path = input->own_path;
        input->is_own_stdin = false;
    }
    input->is_inherited = !input->is_own_stdin;
}

void launch_report(int status)
{
    const char *path = getenv(STATUS_FILE);
    FILE *file = path ? fopen(path, "r+e") : NULL;
    if (file) {
        fputc(status, file);
        fclose(file);
    }
}

static void pass_down(int status_file)
{
    char text[64];
    snprintf(text, sizeof text, "/proc/%ld/fd/%d", (long)getpid(), status_file);
    setenv(STATUS_FILE, text, true);
    snprintf(text, sizeof text, "%ld", (long)getpid());
    setenv(SUPERVISOR_ID, text, true);
    snprintf(text, sizeof text, "%" PRIu64, skerry_peak_rss() + SUPERVISOR_SLACK_BYTES);
    setenv(SUPERVISOR_BYTES, text, true);
    setenv(ON_TERMINAL, isatty(STDERR_FILENO) ? "1" : "0", true);
}

/* MPICH's launcher crashes on about a thousand arguments, and every launcher takes a colon as the
 * start of another program. */
static bool launcher_can_pass(int argc, char **argv)
{
    enum { MOST_ARGUMENTS = 256 };
    for (int i = 0; i < argc; i++)
        if (i == MOST_ARGUMENTS || strcmp(argv[i], ":") == 0)
            return false;
    return true;
}

/* In the child; returns only on failure. */
static void become_launcher(int ranks, int argc, char **argv)
{
    const size_t flag_count = sizeof LOCAL_FLAGS / sizeof *LOCAL_FLAGS;
    argc = launcher_can_pass(argc, argv) ? argc : 2;
    char count[16];
    snprintf(count, sizeof count, "%d", ranks);
    char *program = realpath("/proc/self/exe", NULL);
    char **words = calloc(flag_count + (size_t)argc + 4, sizeof *words);
    if (program && words) {
        words[0] = SKERRY_MPIEXEC;
        memcpy(words + 1, LOCAL_FLAGS, sizeof LOCAL_FLAGS);
        memcpy(words + 1 + flag_count, (char *[]){"-n", count, program}, 3 * sizeof *words);
        memcpy(words + 4 + flag_count, argv + 1, (size_t)(argc - 1) * sizeof *words);
        /* The launcher would swallow the input of a script that calls skerry. */
        if (freopen("/dev/null", "r", stdin))
            execv(words[0], words);
    }
    fprintf(stderr, "skerry: cannot start %s: %s; install it, or give --ranks 1\n", SKERRY_MPIEXEC,
            strerror(errno));
    free(words);
    free(program);
}

/* Passes stop signals on, except those from the terminal, which the launcher gets as well. */
static int supervise(pid_t launcher, const sigset_t *signals)
{
    int status = 0;
    while (waitpid(launcher, &status, WNOHANG) == 0) {
        siginfo_t received;
        if (sigwaitinfo(signals, &received) > 0 && received.si_signo != SIGCHLD &&
            received.si_code != SI_KERNEL)
            kill(launcher, SIGUSR1); /* every launcher forwards it, and none acts on it itself */
    }
    return status;
}

/* Launchers die of it, or fail, when they pass on what a rank prints. */
static bool output_is_closed_pipe(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO};
    return poll(&output, 1, 0) == 1 && (output.revents & POLLERR);
}

int launch_ranks(int ranks, int argc, char **argv)
{
    sigset_t signals;
    sigset_t before;
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGUSR1);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &signals, &before);

    int status_file = memfd_create("skerry-status", MFD_CLOEXEC);
    pass_down(status_file);
    pid_t launcher = status_file < 0 ? -1 : fork();
    if (launcher < 0) {
        fprintf(stderr, "skerry: cannot start ranks: %s\n", strerror(errno));
        return EXIT_FAILED;
    }
    if (launcher == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* the ranks end with the launcher */
        sigprocmask(SIG_SETMASK, &before, NULL);
        become_launcher(ranks, argc, argv);
        launch_report(EXIT_FAILED);
        _exit(EXIT_FAILED);
    }

    int ended = supervise(launcher, &signals);
    unsigned char status = 0;
    if (pread(status_file, &status, 1, 0) == 1 && (status != EXIT_OK || ended == 0))
        return status;
    if (output_is_closed_pipe())
        raise(SIGPIPE);
    fputs("skerry: the ranks did not end properly; one may have been killed\n", stderr);
    return EXIT_FAILED;
}
