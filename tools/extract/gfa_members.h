/* The segments that a line of GFA names, where it is no segment or link: a path, a walk, a group, a
 * gap, a fragment, or an assembler's own kind of line. */
#ifndef SKERRY_TOOLS_EXTRACT_GFA_MEMBERS_H
#define SKERRY_TOOLS_EXTRACT_GFA_MEMBERS_H

#include "formats/stream/lines.h"

typedef skerry_status (*MemberVisitor)(void *state, Text name);

/* `line` was just taken from the lines, and may be cut. A group may also name edges and groups. */
skerry_status gfa_visit_members(Lines *lines, Text line, MemberVisitor visit, void *state);

#endif
