#include "tools/cli/stop_signals.h"

#include <unistd.h>

#include "tools/cli/commands.h"

static const int STOPS[] = {SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};

enum { STOP_COUNT = sizeof STOPS / sizeof *STOPS };

volatile sig_atomic_t stop_signalled;

sigset_t stop_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < STOP_COUNT; i++)
        sigaddset(&signals, STOPS[i]);
    return signals;
}

static void handle_with(void (*handler)(int), int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_mask = stop_signals(), .sa_flags = flags};
    for (size_t i = 0; i < STOP_COUNT; i++)
        sigaction(STOPS[i], &action, NULL);
    pthread_sigmask(SIG_UNBLOCK, &action.sa_mask, NULL);
}

static void exit_stopped(int number)
{
    static const char note[] = "skerry: stopped while starting\n";
    (void)number;
    (void)!write(STDERR_FILENO, note, sizeof note - 1);
    _exit(EXIT_STOPPED);
}

void stop_signals_exit(void)
{
    handle_with(exit_stopped, 0);
}

void stop_signals_block(void)
{
    sigset_t signals = stop_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

static void note_signal(int number)
{
    (void)number;
    stop_signalled = true;
}

void stop_signals_catch(bool interrupts)
{
    handle_with(note_signal, interrupts ? 0 : SA_RESTART);
}
