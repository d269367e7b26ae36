#include "tools/cli/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "formats/stream/escape.h"
#include "formats/stream/text.h"
#include "lib/base/base.h"
#include "tools/cli/commands.h"
#include "tools/cli/launcher.h"
#include "tools/cli/stop_signals.h"

/* What the supervisor may still touch after it has measured itself. */
#define SLACK_BYTES (512 * KIB)

/* Ranks that have not started this long after a request to stop are killed; they hold no work. */
static const double START_PATIENCE_SECONDS = 3;

static const char SHARED_FILE[] = "SKERRY_SUPERVISOR_FILE";
static const char SHARED_TOKEN[] = "SKERRY_SUPERVISOR_TOKEN";

/* The head of the shared file. The summary follows it. */
typedef struct {
    atomic_bool stop; /* first, where tests/preload/hold.c reads it */
    atomic_bool started, has_status;
    bool on_terminal;
    int status;
    pid_t process;
    uint64_t token; /* on another machine, the same path leads to some other file */
    uint64_t bytes;
} Shared;

static Shared *shared;
static int shared_file = -1;

static bool map_shared(void)
{
    void *mapping = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, shared_file, 0);
    shared = mapping == MAP_FAILED ? NULL : mapping;
    return shared != NULL;
}

static bool create_shared(void)
{
    shared_file = memfd_create("skerry-supervisor", MFD_CLOEXEC);
    if (shared_file < 0 || ftruncate(shared_file, sizeof *shared) != 0 || !map_shared())
        return false;
    shared->on_terminal = isatty(STDERR_FILENO);
    shared->process = getpid();
    shared->token = machine_unique_word();
    shared->bytes = skerry_peak_rss() + SLACK_BYTES;
    char text[64];
    snprintf(text, sizeof text, "/proc/%ld/fd/%d", (long)getpid(), shared_file);
    setenv(SHARED_FILE, text, true);
    snprintf(text, sizeof text, "%" PRIu64, shared->token);
    setenv(SHARED_TOKEN, text, true);
    return true;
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

/* In the child; returns only on failure. The launcher would swallow the input of a script that
 * calls skerry, so it gets none. */
static void become_launcher(int ranks, int argc, char **argv)
{
    argc = launcher_can_pass(argc, argv) ? argc : 2;
    char count[16];
    snprintf(count, sizeof count, "%d", ranks);
    char *program = realpath("/proc/self/exe", NULL);
    const char **words = calloc(LAUNCHER_MOST_WORDS + (size_t)argc + 3, sizeof *words);
    if (program && words && freopen("/dev/null", "r", stdin)) {
        dup2(STDERR_FILENO, STDOUT_FILENO);
        const char **at = words + launcher_local_command(words);
        at = mempcpy(at, (char *[]){"-n", count, program}, 3 * sizeof *words);
        memcpy(at, argv + 1, (size_t)(argc - 1) * sizeof *words);
        execvp(words[0], (char **)words);
    }
    print_escaped(stderr, "skerry: cannot start %s: %s; install it, or give --ranks 1\n",
                  launcher_path(), strerror(errno));
    free(words);
    free(program);
}

/* Returns the launcher's wait status. Its ranks end with it. */
static int supervise(pid_t launcher, const sigset_t *signals)
{
    static const struct timespec between_looks = {.tv_sec = 1};
    int status = 0;
    double asked_at = 0;
    while (waitpid(launcher, &status, WNOHANG) == 0) {
        int number = sigtimedwait(signals, NULL, &between_looks);
        if (number > 0 && number != SIGCHLD && !shared->stop) {
            shared->stop = true;
            asked_at = machine_seconds();
        }
        if (shared->stop && !shared->started &&
            machine_seconds() - asked_at > START_PATIENCE_SECONDS)
            kill(launcher, SIGKILL);
    }
    return status;
}

static void print_summary(void)
{
    char text[4096];
    ssize_t got = 0;
    for (off_t at = sizeof *shared; (got = pread(shared_file, text, sizeof text, at)) > 0;
         at += got)
        fwrite(text, 1, (size_t)got, stdout);
}

/* Launchers die of it, or fail, when they pass on what a rank prints. */
static bool log_is_closed_pipe(void)
{
    struct pollfd log = {.fd = STDERR_FILENO};
    return poll(&log, 1, 0) == 1 && (log.revents & POLLERR);
}

static int conclude(int launcher_status)
{
    if (shared->has_status && (shared->status != EXIT_OK || launcher_status == 0)) {
        print_summary();
        return shared->status;
    }
    if (shared->stop && !shared->started) {
        fputs("skerry: stopped while starting\n", stderr);
        return EXIT_STOPPED;
    }
    if (log_is_closed_pipe())
        raise(SIGPIPE);
    fputs("skerry: the ranks did not end properly; one may have been killed\n", stderr);
    return EXIT_FAILED;
}

int supervisor_run(int ranks, int argc, char **argv)
{
    sigset_t signals = stop_signals();
    sigaddset(&signals, SIGCHLD);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    pid_t launcher = create_shared() ? fork() : -1;
    if (launcher < 0) {
        print_escaped(stderr, "skerry: cannot start ranks: %s\n", strerror(errno));
        return EXIT_FAILED;
    }
    if (launcher > 0)
        return conclude(supervise(launcher, &signals));

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    sigprocmask(SIG_UNBLOCK, &signals, NULL);
    if (getppid() == shared->process)
        become_launcher(ranks, argc, argv);
    supervisor_report(EXIT_FAILED);
    _exit(EXIT_FAILED);
}

/* The rest of this file is for ranks. */

bool supervisor_attach(void)
{
    const char *path = getenv(SHARED_FILE);
    const char *token = getenv(SHARED_TOKEN);
    if (!path || !token || shared)
        return true;
    uint64_t found = 0;
    shared_file = open(path, O_RDWR | O_APPEND | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (shared_file >= 0 && pread(shared_file, &found, sizeof found, offsetof(Shared, token)) > 0 &&
        found == strtoull(token, NULL, 10) && map_shared())
        return true;
    fprintf(stderr,
            "skerry: a rank cannot reach the process that started it; if that is on another "
            "machine, start skerry under %s yourself, or give --ranks 1\n",
            launcher_path());
    return false;
}

bool supervisor_is_attached(void)
{
    return shared != NULL;
}

bool supervisor_withheld_arguments(int argc)
{
    return argc == 2 && shared;
}

bool supervisor_fetch_arguments(WordList *arguments)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/cmdline", (long)shared->process);
    return word_list_read(arguments, path, '\0') && arguments->count > 2;
}

bool supervisor_reach_descriptor(InputName *input)
{
    Text path = text_of(input->path);
    Text number = text_starts(path, "/dev/fd/")         ? text_after(path, strlen("/dev/fd/"))
                  : text_starts(path, "/proc/self/fd/") ? text_after(path, strlen("/proc/self/fd/"))
                                                        : text_of(input->is_own_stdin ? "0" : "");
    uint64_t descriptor = 0;
    if (!text_to_count(number, &descriptor) || descriptor > INT_MAX)
        return true;
    if (shared) {
        char *made = NULL;
        if (asprintf(&made, "/proc/%ld/fd/%d", (long)shared->process, (int)descriptor) < 0)
            return false;
        input->path = input->own_path = made;
        input->is_own_stdin = false;
    }
    input->is_inherited = !input->is_own_stdin;
    return true;
}

uint64_t supervisor_bytes(void)
{
    return shared ? shared->bytes : 0;
}

bool supervisor_on_terminal(void)
{
    return shared ? shared->on_terminal : isatty(STDERR_FILENO);
}

void supervisor_note_started(void)
{
    if (shared)
        shared->started = true;
}

bool supervisor_wants_stop(void)
{
    return shared && shared->stop;
}

int supervisor_output(int own)
{
    return shared ? shared_file : own;
}

void supervisor_report(int status)
{
    if (!shared)
        return;
    shared->status = status;
    shared->has_status = true;
}
