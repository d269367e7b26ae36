/* The process that starts local ranks through the launcher, and stays with them to the end.
 *
 * Launchers lose signals while ranks start, die of some, exit with 0 for a job that failed, and
 * print their own messages among the output. So nothing of that passes through the launcher. The
 * supervisor shares a file in memory with its ranks, which carries a request to stop one way, and
 * the summary and the exit status the other. The launcher runs with the stop signals blocked.
 */
#ifndef SKERRY_TOOLS_CLI_SUPERVISOR_H
#define SKERRY_TOOLS_CLI_SUPERVISOR_H

#include "formats/file/input_source.h"
#include "tools/cli/word_list.h"

/* Runs the same command line on local ranks, and returns their exit status. */
int supervisor_run(int ranks, int argc, char **argv);

/* The calls below are for ranks, and accept that there is no supervisor. */

/* Comes first. Returns false, with a message, if there is a supervisor and it is out of reach. */
bool supervisor_attach(void);
bool supervisor_is_attached(void);

/* A command line that the launcher cannot pass on is cut to its subcommand, and is then fetched
 * from the supervisor. */
bool supervisor_withheld_arguments(int argc);
bool supervisor_fetch_arguments(WordList *arguments);

/* Points standard input, or a path such as /dev/fd/63, at the supervisor's descriptor. Returns
 * false if memory is short. */
bool supervisor_reach_descriptor(InputName *input);

/* Its peak RSS, or 0. */
uint64_t supervisor_bytes(void);

/* Whether its standard error, or else this process's, is a terminal. */
bool supervisor_on_terminal(void);

/* Once MPI has started. Until then, a request to stop kills the ranks after a few seconds. */
void supervisor_note_started(void);
bool supervisor_wants_stop(void);

/* Where the summary goes: to the supervisor, or else to `own`. */
int supervisor_output(int own);

/* For rank 0: passes the job's exit status up. */
void supervisor_report(int status);

#endif
