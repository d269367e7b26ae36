/* Loads the sorted runs of a checkpoint of version 1, in which a run was pieces of several files.
 */
#ifndef SKERRY_SORT_KEYS_OLD_RUNS_H
#define SKERRY_SORT_KEYS_OLD_RUNS_H

#include "lib/store/migration.h"

/* Copies what is left of each run, and then calls `end_run` with the same state. */
skerry_status old_runs_load(Serialiser *serialiser, OldChunks to,
                            skerry_status (*end_run)(void *state));

#endif
