/* Starts local ranks through the launcher of the MPI that skerry was built with, and tells a rank
 * how it was started.
 *
 * The starting process stays on as a supervisor. A launcher that was signalled can exit with 0
 * for a job that failed, so rank 0 hands the supervisor the real status through a file in memory.
 */
#ifndef SKERRY_TOOLS_CLI_LAUNCH_H
#define SKERRY_TOOLS_CLI_LAUNCH_H

#include "tools/cli/options.h"

/* Whether a launcher or srun started this process as a rank. */
bool launch_is_rank(const Options *options);

/* The ranks that the launcher says it started; 0 if it does not say. */
long launch_claimed_ranks(void);

/* --ranks, or as many as the cores, the memory and the size of the input make worthwhile. */
int launch_choose_ranks(const Options *options);

/* Runs the same command line on local ranks, and returns their exit status. */
int launch_ranks(int ranks, int argc, char **argv);

/* For a rank: what its supervisor passed down. Without a supervisor, the bytes are 0 and the
 * rank tests its own stderr. */
uint64_t launch_supervisor_bytes(void);
bool launch_on_terminal(void);

/* For a rank: a command line that the launcher cannot pass on is cut to its subcommand, and is then
 * fetched from the supervisor. */
bool launch_withheld_arguments(int argc);
bool launch_fetch_arguments(WordList *arguments);

/* For a rank: points standard input, or a path such as /dev/fd/63, at the supervisor's descriptor.
 * The input must not be moved afterwards. */
void launch_reach_descriptor(InputName *input);

/* For rank 0: passes the job's exit status up to the supervisor, if there is one. */
void launch_report(int status);

#endif
