/* The signals that stop a job: SIGINT, SIGTERM, SIGUSR1, and LSF's SIGUSR2 and SIGXCPU.
 *
 * None is left to its default at any instant of a command. A process that has begun nothing exits
 * at once. While MPI or a launcher starts, signals wait. After that they set a flag, which the job
 * reads with each report of its progress.
 */
#ifndef SKERRY_TOOLS_CLI_STOP_SIGNALS_H
#define SKERRY_TOOLS_CLI_STOP_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

extern volatile sig_atomic_t stop_signalled;

sigset_t stop_signals(void);

/* From now on, a signal ends the process with EXIT_STOPPED. */
void stop_signals_exit(void);

/* From now on, signals wait. Threads and children inherit that. */
void stop_signals_block(void);

/* From now on, a signal sets stop_signalled, as does one that has waited. With `interrupts`, it
 * also ends a blocking system call. */
void stop_signals_catch(bool interrupts);

#endif
