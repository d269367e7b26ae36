/* Follows a sample of the vertices through the passes of the shrinking SV.
 *
 * SV knows how many vertices a name stands for only after the way back. The probes tell at once
 * what share is finished: a probe is, when its name opens no bucket in a pass. Every rank holds all
 * probes, and notes the buckets that it logs for them.
 *
 * Cost: one search among the probes for a batch of buckets, and one reduction a pass.
 */
#ifndef SKERRY_SV_PROBES_H
#define SKERRY_SV_PROBES_H

#include "lib/base/hash.h"
#include "lib/sort/sample.h"
#include "lib/sort/workspace.h"

/* The standard error of a share is then at most 0.8%, if the sample has as many. */
enum { MAX_PROBES = 4096 };

/* Zeroed, there are none. */
typedef struct {
    uint64_t vertices, total, finished; /* of the graph; probes at the start, and no longer live */
    uint64_t exact;                     /* every vertex is a probe */
    size_t count;
    Pair *names;   /* (name in the next pass, probes that have it), sorted */
    Pair *answers; /* for each, (its name a pass later, 1) if this rank has logged that */
} Probes;

/* Collective. Draws the probes from a sample of log records, one for each of `vertices`. */
skerry_status probes_start(Probes *probes, Workspace *work, const Sample *log, uint64_t vertices);

/* Takes a batch of log records, which rise by bucket. */
void probes_note(Probes *probes, const Pair *logged, size_t count);

/* Collective. Ends a later pass, or a stage, that has seen the names from `first` to `last`. */
skerry_status probes_advance(Probes *probes, Comm *comm, uint64_t first, uint64_t last);

void probes_rename(Probes *probes, Permutation renaming);

/* The vertices that were finished before that pass. */
static inline uint64_t probes_finished_vertices(const Probes *probes)
{
    return scale_u64(probes->vertices, probes->finished, max_u64(probes->total, 1));
}

skerry_status probes_keep(Archive *archive, Probes *probes);

void probes_free(Probes *probes, Budget *budget);

/* Collective. This rank's part of `whole`, in proportion to the records that it offered to a
 * sample. The parts add up exactly, although a sample from a checkpoint knows its length only
 * roughly. */
skerry_status share_by_offers(Comm *comm, const Sample *sample, uint64_t whole, uint64_t *first,
                              uint64_t *count);

#endif
