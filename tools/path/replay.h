/* Goes through what this rank has read, and offers the origins whatever lies on their stretch.
 *
 * Cost: one read of the log, and of this rank's part of any stored graph, with all its names.
 */
#ifndef SKERRY_TOOLS_PATH_REPLAY_H
#define SKERRY_TOOLS_PATH_REPLAY_H

#include "formats/input/input_list.h"
#include "tools/path/origins.h"

/* Both are local. */
skerry_status replay_log(EdgeLog *log, const Input *input, Origins *origins);
skerry_status replay_stored(const Input *input, uint64_t place, GraphShare share, Origins *origins);

#endif
