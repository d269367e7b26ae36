/* Decides how a command runs: as a rank of some launcher, or on how many local ranks, and whether
 * the memory cap allows that. */
#ifndef SKERRY_TOOLS_CLI_LAUNCH_H
#define SKERRY_TOOLS_CLI_LAUNCH_H

#include "tools/cli/options.h"

/* Whether a supervisor, a launcher or srun started this process as a rank. */
bool launch_is_rank(const Options *options);

/* --ranks, or as many as the cores, the memory and the size of the input make worthwhile. */
int launch_choose_ranks(const Options *options);

/* Refuses a cap that is too small for this node's ranks, of which each holds the list of inputs.
 * If the ranks are still to be chosen, it assumes one. */
skerry_status launch_check_cap(const Options *options, Error *error);

#endif
