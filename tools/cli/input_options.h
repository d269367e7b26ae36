/* The flags that say how inputs are read. Every command that reads a graph has them. */
#ifndef SKERRY_TOOLS_CLI_INPUT_OPTIONS_H
#define SKERRY_TOOLS_CLI_INPUT_OPTIONS_H

#include "formats/parse/options.h"
#include "tools/cli/arguments.h"

extern const char INPUT_USAGE[];

ReadOptions input_options_default(void);

/* Both return whether the flag is one of theirs. A switch takes no value. */
bool input_options_switch(ReadOptions *options, const char *flag);
bool input_options_take(ReadOptions *options, Argument argument);

/* Refuses flags that need another. */
skerry_status input_options_check(const ReadOptions *options, Error *error);

#endif
