/* The program that starts ranks: what it tells them through the environment, and how to make it
 * start local ones. */
#ifndef SKERRY_TOOLS_CLI_LAUNCHER_H
#define SKERRY_TOOLS_CLI_LAUNCHER_H

#include <stdbool.h>

/* What a launcher or srun says about this process; zeroed if none has started it as a rank. */
typedef struct {
    bool is_rank;
    bool is_lone_task;      /* of srun, which may be a shell or a script that wants more ranks */
    long ranks, node_ranks; /* 0 if it does not say */
} LaunchedAs;

LaunchedAs launcher_claims(void);

/* For a process that is no rank: removes the variables of an enclosing job step, or MPI would wait
 * for the step's other tasks. */
void launcher_leave_step(void);

/* $SKERRY_LAUNCHER, or else that of the MPI that skerry was built with. */
const char *launcher_path(void);

enum { LAUNCHER_MOST_WORDS = 8 };

/* The launcher and those of its flags that keep ranks on this machine, as it would otherwise spread
 * them over a batch allocation. Runs it with --version to learn its kind. Returns the count. */
int launcher_local_command(const char *words[LAUNCHER_MOST_WORDS]);

#endif
