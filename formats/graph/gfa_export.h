/* A job's graph as GFA 1: from unitigs and FASTG with their sequences, or from k-mers.
 *
 * The export observes the reading, and takes the sequences and the strands that the graph lacks.
 * It writes only the vertices that the edge store has in the end, so the caller may drop some.
 * Segments come first and then links, each once, in an order that does not depend on the ranks.
 * No overlap is written that the sequences do not have.
 *
 * Cost: for k-mers, a sort of three entries an edge. Otherwise a sort of the sequences and links,
 * and another of the links and the ends of the segments. The text is staged in scratch. There are
 * no checkpoints.
 */
#ifndef SKERRY_FORMATS_GRAPH_GFA_EXPORT_H
#define SKERRY_FORMATS_GRAPH_GFA_EXPORT_H

#include "formats/graph/gfa_state.h"

/* Local, before the reading, which must have the observer. Call gfa_export_free whatever this
 * returns. */
skerry_status gfa_export_open(GfaExport **export, skerry_job *job, GfaRequest request,
                              RecordObserver *observer);

/* Collective, for a job that has read so many inputs into its edge store. Fills an existing, empty
 * file. */
skerry_status gfa_export_write(GfaExport *export, size_t inputs, const char *path, bool is_gzip,
                               GfaLinks *links);

/* Accepts NULL. */
void gfa_export_free(GfaExport *export);

#endif
