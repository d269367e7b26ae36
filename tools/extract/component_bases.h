/* Sums the lengths of an assembly graph's segments by component, which a result does not hold.
 *
 * Cost: a reading of the graph as for convert, and two sorts of a record per segment.
 */
#ifndef SKERRY_TOOLS_EXTRACT_COMPONENT_BASES_H
#define SKERRY_TOOLS_EXTRACT_COMPONENT_BASES_H

#include "formats/input/input.h"
#include "lib/sort/sort.h"

/* For a job of one rank, which is a sort-only one afterwards. Writes (label, bases) for each
 * segment that has a record, by label. */
skerry_status component_bases_list(skerry_job *job, Input input, const StoredFile *result,
                                   InputReport *report, SpillStream *bases);

#endif
