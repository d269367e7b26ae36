/* Splits reads into bins by the components of the graph that joins reads with a common k-mer.
 *
 * The vertices are fragments: lone reads, or pairs. The inputs are read twice. The first pass packs
 * the reads for the buckets of lib/debruijn, and notes where each fragment lies; the second is that
 * of an extraction. Checkpoints cover all up to the components, and the bins are then written anew.
 *
 * Cost: about 2.6 bytes of scratch a base, the engine's for a graph of the fragments, and five
 * sorts of a record per fragment.
 */
#ifndef SKERRY_TOOLS_EXTRACT_PARTITION_H
#define SKERRY_TOOLS_EXTRACT_PARTITION_H

#include "formats/file/output.h"
#include "formats/input/input.h"
#include "tools/extract/selection.h"

/* Collective. The output is a folder. The job's summary counts the fragments and components. */
skerry_status partition(skerry_job *job, const Input *input, Selection selection,
                        const Output *output, InputReport *report, Extracted *extracted);

#endif
