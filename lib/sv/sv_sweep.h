/* The first pass of the shrinking SV, taken in stages.
 *
 * A plain pass keeps every tuple that it makes for the next one. A sweep goes through the names in
 * stages, and a tuple for a name that is still ahead is used in the same pass. So an edge needs
 * only one tuple, at the end that comes first. That end's bucket joins its other neighbours to the
 * one that lies furthest ahead, and logs that as its parent.
 *
 * A value in the stage of its key, or in an earlier one, means that name in the next pass. Only an
 * edge within one stage needs this, and becomes two tuples as in a plain pass; with a single stage
 * the two kinds of pass are the same. With S stages, about ln S / S of a path is left.
 *
 * The way back takes the stages in reverse. Each joins the children that were logged for its names
 * with the components that earlier steps have sent to those names.
 *
 * Cost on a sparse graph: two tuples and a log record moved per edge, and one more going back.
 */
#ifndef SKERRY_SV_SV_SWEEP_H
#define SKERRY_SV_SV_SWEEP_H

#include "lib/sort/sampled_stream.h"
#include "lib/sv/stages.h"

/* A name with this part of a rank's tuples is a hub, which only a plain pass can spread. */
enum { SWEEP_HUB_DIVISOR = 32 };

typedef enum { SWEEP_NONE, SWEEP_LOADING, SWEEP_SCANNING, SWEEP_HANDING_OVER } SweepStep;

/* Zeroed, none is under way. */
typedef struct {
    SweepStep step;
    uint64_t next_stage;
    /* Forwards (name, the complement of a neighbour), so that the furthest sorts first. Backwards
     * (the complement of a name, its component). */
    Stages waiting;
    Sorter bucket, children; /* what is being read of those, and of the log */
    SampledStream live;      /* the tuples of the next pass */
    SampledStream adopted;   /* log records whose parent is a name of the next pass */
    Sample hooked;           /* (parent, child), of all that were logged */
    uint64_t rows;           /* that this rank has passed on, going back */
} Sweep;

/* The logarithm of the stages for so many pages of edges on each rank; 0 for a plain pass. */
unsigned sweep_stage_bits(uint64_t rank_pages, size_t max_buckets);

/* Going back, the answers and the two sorts of the labels share the pages that are planned for two.
 */
static inline size_t sweep_answer_pages(const Workspace *work)
{
    return work->max_buckets * 3 / 4;
}

skerry_status sweep_serialise(Serialiser *serialiser, Sweep *sweep, Workspace *work);

/* Accepts a zeroed or already freed sweep. */
void sweep_free(Sweep *sweep);

#endif
