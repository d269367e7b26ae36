/* The command line of skerry run.
 *
 * Flags must be spelt in full, so that a later flag cannot make a script's abbreviation ambiguous.
 */
#ifndef SKERRY_TOOLS_RUN_OPTIONS_H
#define SKERRY_TOOLS_RUN_OPTIONS_H

#include "base/fault.h"
#include "input.h"
#include "meter.h"

typedef struct {
    skerry_options job;
    Input input;
    const char *output; /* NULL for a summary alone */
    int ranks;          /* 0 to choose */
    MeterStyle progress;
    bool json, help;
} RunOptions;

extern const char RUN_USAGE[];

/* `paths` has room for argc pointers, and becomes the list of inputs. */
skerry_status run_options_parse(RunOptions *options, int argc, char **argv, char **paths,
                                Fault *fault);

#endif
