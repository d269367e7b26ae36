/* The first pass of the shrinking SV, taken in stages.
 *
 * A plain pass keeps every tuple that it makes for the next one. A sweep goes through the hashed
 * ids in stages, and a tuple for a hashed id that is still ahead is used in the same pass. So an
 * edge needs only one tuple, at the end that comes first. That end's bucket joins its other
 * neighbours to the one that lies furthest ahead, and logs that as its parent.
 *
 * A value in the stage of its key, or in an earlier one, means that hashed id in the next pass.
 * Only an edge within one stage needs this, and becomes two tuples as in a plain pass; with a
 * single stage the two kinds of pass are the same. With S stages, about ln S / S of a path is left.
 *
 * Back-propagation takes the stages in reverse. Each joins the children that were logged for its
 * hashed ids with the components that earlier steps have sent to those hashed ids.
 *
 * Cost on a sparse graph: two tuples and a log record moved per edge, and one more going back.
 */
#ifndef SKERRY_SV_SV_SWEEP_H
#define SKERRY_SV_SV_SWEEP_H

#include "lib/sv/sv_state.h"

/* A hashed id with this part of a rank's tuples is a hub, which only a plain pass can spread. */
enum { SWEEP_HUB_DIVISOR = 32 };

/* The logarithm of the stages for so many pages of edges on each rank; 0 for a plain pass. */
unsigned sweep_stage_bits(uint64_t rank_pages, size_t max_buckets);

/* Going back, the answers and the two sorts of the labels share the pages that are planned for two.
 */
static inline size_t sweep_answer_pages(const Workspace *work)
{
    return work->max_buckets * 3 / 4;
}

/* Collective. How the first pass should be taken, as sweep_stage_bits says it. */
skerry_status sv_choose_stages(Sv *sv, const Ingest *ingest, unsigned *stage_bits);

/* Collective. Prepares a sweep, once its log is there. */
skerry_status sv_open_sweep(Sv *sv, Ingest *ingest, unsigned stage_bits);

/* Collective. Consumes the ingest, and fills the log and the next sorter. */
skerry_status sv_sweep(Sv *sv, Ingest *ingest, SortOptions tuples);

/* Collective. The last part of back-propagation, if the first pass was a sweep. */
skerry_status sv_sweep_back(Sv *sv, MemberSink sink);

skerry_status sweep_serialise(Serialiser *serialiser, Sweep *sweep, Workspace *work);

/* Accepts a zeroed or already freed sweep. */
void sweep_free(Sweep *sweep);

#endif
