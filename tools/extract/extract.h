/* Copies the records of some components from the inputs to files of the same format.
 *
 * The inputs are read twice. First each record names its vertices, which are looked up in the
 * result; then its bytes are copied to the file that its component has been given.
 *
 * Where there are no records to copy, or OUT is to be GFA, extract_graph.c writes the graph
 * instead.
 *
 * Cost: two sorts of a pair for each vertex that a record names, such as each k-mer of a read. With
 * bounds on sizes or with bins, two more of a pair per record.
 */
#ifndef SKERRY_TOOLS_EXTRACT_EXTRACT_H
#define SKERRY_TOOLS_EXTRACT_EXTRACT_H

#include "tools/cli/session.h"
#include "tools/extract/selection.h"

/* Collective. The first input is the result. With bins, the output is a folder. */
skerry_status extract(Session *session, Selection selection, Extracted *extracted);

#endif
