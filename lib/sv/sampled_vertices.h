/* Follows a sample of the vertices through the passes of the shrinking SV.
 *
 * SV knows how many vertices a hashed id stands for only after back-propagation. A sample tells at
 * once what share is finished: a vertex is finished when its hashed id is no key in a pass. Every
 * rank holds the whole sample, and notes the groups that it logs for it.
 *
 * Cost: one search in the sample for a batch of groups, and one reduction a pass.
 */
#ifndef SKERRY_SV_SAMPLED_VERTICES_H
#define SKERRY_SV_SAMPLED_VERTICES_H

#include "lib/base/hash.h"
#include "lib/sort/sample.h"
#include "lib/sort/workspace.h"

/* The standard error of a share is then at most 0.8%, if the sample has as many. */
enum { MAX_SAMPLED_VERTICES = 4096 };

/* Zeroed, there are none. */
typedef struct {
    uint64_t vertices, total, finished; /* of the graph; sampled; sampled and finished */
    uint64_t exact;                     /* every vertex is sampled */
    size_t count;
    Pair *hashed_ids; /* (hashed id in the next pass, sampled vertices that have it), sorted */
    Pair *answers;    /* for each, (its hashed id a pass later, 1) if this rank has logged that */
} SampledVertices;

/* Collective. Draws the vertices from a sample of log records, one for each of `vertices`. */
skerry_status sampled_vertices_start(SampledVertices *sampled, Workspace *work, const Sample *log,
                                     uint64_t vertices);

/* Takes a batch of log records, which rise by key. */
void sampled_vertices_note(SampledVertices *sampled, const Pair *logged, size_t count);

/* Collective. Ends a later pass. */
skerry_status sampled_vertices_advance(SampledVertices *sampled, Comm *comm);

/* The vertices that were finished before that pass. */
static inline uint64_t sampled_vertices_finished(const SampledVertices *sampled)
{
    return scale_u64(sampled->vertices, sampled->finished, max_u64(sampled->total, 1));
}

skerry_status sampled_vertices_serialise(Serialiser *serialiser, SampledVertices *sampled);

void sampled_vertices_free(SampledVertices *sampled, Budget *budget);

/* Collective. This rank's part of `whole`, in proportion to the records that it offered to a
 * sample. The parts add up exactly, although a sample from a checkpoint knows its length only
 * roughly. */
skerry_status share_by_offers(Comm *comm, const Sample *sample, uint64_t whole, uint64_t *first,
                              uint64_t *count);

#endif
