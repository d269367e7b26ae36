/* The flags with which run keeps iterations and stops after one. */
#ifndef SKERRY_TOOLS_CLI_WATCH_OPTIONS_H
#define SKERRY_TOOLS_CLI_WATCH_OPTIONS_H

#include "tools/cli/options.h"

#define WATCH_USAGE                                                                                \
    "  --keep DIR         keep the state of each iteration there, for skerry inspect\n"            \
    "  --keep-iterations LIST\n"                                                                   \
    "                     keep only these, such as 1,4-6,10-\n"                                    \
    "  --stop-after N     stop with a checkpoint after iteration N, ready for --resume\n"

/* Takes these flags, and run's others. */
bool watch_options_take(Options *options, Argument argument);

skerry_status watch_options_check(const Options *options, Error *error);

#endif
