/* skerry info --preview: shows how files are understood, from their start alone. */
#ifndef SKERRY_TOOLS_COMMANDS_PREVIEW_H
#define SKERRY_TOOLS_COMMANDS_PREVIEW_H

#include "formats/input/input_list.h"

/* Prints to stdout. It needs neither MPI nor a job. */
skerry_status preview_print(const Input *input, bool json, Error *error);

/* Whether a regular file is a dump of k-mers with their counts. Its faults are left to its reader.
 */
bool preview_is_dump(const InputName *name, const ReadOptions *options);

#endif
