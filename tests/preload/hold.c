/* Keeps a job from ending before a test has stopped it, however late the test is.
 *
 * A process that prints a line, or creates a path, that matches the pattern SKERRY_TEST_HOLD
 * creates the file SKERRY_TEST_HELD. It then waits for a signal to stop, unless it has had one
 * already.
 */
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "next.h"

static const struct timespec NAP = {.tv_nsec = 2000000};
/* A job looks for a request to stop only when a report of its progress is due. */
static const struct timespec UNTIL_NEXT_LOOK = {.tv_nsec = 110000000};

static void (*handlers[NSIG])(int);
static volatile sig_atomic_t signalled;

static void handle(int number)
{
    handlers[number](number);
    signalled = true;
}

/* A supervisor asks its ranks to stop through the first byte of a file that they share. */
static bool supervisor_asks(void)
{
    const char *path = getenv("SKERRY_SUPERVISOR_FILE");
    int file = path ? openat(AT_FDCWD, path, O_RDONLY | O_CLOEXEC) : -1;
    char stop = 0;
    if (file < 0)
        return false;
    (void)!read(file, &stop, 1);
    close(file);
    return stop;
}

static void hold_at(const char *event)
{
    const char *pattern = getenv("SKERRY_TEST_HOLD");
    const char *sign = getenv("SKERRY_TEST_HELD");
    if (!pattern || !sign || fnmatch(pattern, event, 0) != 0)
        return;
    close(creat(sign, 0600));
    while (!signalled && !supervisor_asks())
        nanosleep(&NAP, NULL);
    nanosleep(&UNTIL_NEXT_LOOK, NULL);
}

__attribute__((format(printf, 2, 0))) static int print(FILE *stream, const char *format,
                                                       va_list arguments)
{
    char line[256];
    va_list copy;
    va_copy(copy, arguments);
    vsnprintf(line, sizeof line, format, copy);
    va_end(copy);
    int length = vfprintf(stream, format, arguments);
    if (stream == stderr)
        hold_at(line);
    return length;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, bugprone-reserved-identifier):
// these replace the C library's
int sigaction(int number, const struct sigaction *action, struct sigaction *before)
{
    bool stops = (number == SIGINT || number == SIGTERM || number == SIGUSR1 || number == SIGUSR2 ||
                  number == SIGXCPU) &&
                 strcmp(program_invocation_short_name, "skerry") == 0;
    if (!stops || !action || action->sa_flags & SA_SIGINFO || action->sa_handler == SIG_DFL ||
        action->sa_handler == SIG_IGN || action->sa_handler == handle)
        return NEXT(sigaction)(number, action, before);
    struct sigaction noting = *action;
    handlers[number] = action->sa_handler;
    noting.sa_handler = handle;
    return NEXT(sigaction)(number, &noting, before);
}

int open(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode =
        flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    int descriptor = openat(AT_FDCWD, path, flags, mode);
    if (descriptor >= 0 && flags & O_CREAT)
        hold_at(path);
    return descriptor;
}

int fprintf(FILE *stream, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = print(stream, format, arguments);
    va_end(arguments);
    return length;
}

size_t fwrite(const void *data, size_t size, size_t count, FILE *stream)
{
    size_t written = NEXT(fwrite)(data, size, count, stream);
    if (stream == stderr) {
        char line[256];
        snprintf(line, sizeof line, "%.*s", (int)(size * written), (const char *)data);
        hold_at(line);
    }
    return written;
}

/* What fprintf becomes in a fortified build. */
__attribute__((format(printf, 3, 4))) int __fprintf_chk(FILE *stream, int level, const char *format,
                                                        ...);

int __fprintf_chk(FILE *stream, int level, const char *format, ...)
{
    (void)level;
    va_list arguments;
    va_start(arguments, format);
    int length = print(stream, format, arguments);
    va_end(arguments);
    return length;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name, bugprone-reserved-identifier)
