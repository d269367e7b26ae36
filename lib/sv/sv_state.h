/* The state that the parts of the shrinking SV share. sv.c runs the passes, and
 * sv_back_propagation.c replays their logs. */
#ifndef SKERRY_SV_SV_STATE_H
#define SKERRY_SV_SV_STATE_H

#include "lib/base/hash.h"
#include "lib/contract/hashed_union_find.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"
#include "lib/observe/snapshot.h"
#include "lib/sort/sort_cursor.h"
#include "lib/sv/sampled_vertices.h"

/* What one pass leaves for back-propagation. */
typedef struct Log {
    /* (the group's minimum, as hashed for the next pass; its key). The first pass retains the
     * sample, since its keys are the vertices. */
    Sorter records;
    uint64_t groups;    /* those that this rank logged */
    uint64_t iteration; /* its place in the recorder */
    struct Log *earlier;
} Log;

typedef enum { SV_LOADING, SV_SHRINKING, SV_BACK_PROPAGATING } SvStage;

typedef struct {
    Workspace *work;
    Recorder *recorder;
    SvStage stage;
    unsigned hash_bits;
    uint64_t passes; /* done, and not yet replayed */
    /* Forwards the live tuples; backwards (key, component) for the pass after the latest log. */
    Sorter current;
    Sorter next;            /* the same, as the pass at hand makes it */
    ResumeCursors cursors;  /* of that pass */
    Log *log;               /* of the latest pass */
    HashedUnionFind hashed; /* on rank 0, after an in-memory finish: what was still live */
    SampledVertices sampled;
    Snapshot snapshot; /* of the iteration at hand, if an observer wants it */
} Sv;

/* Turns the hashed ids of the pass before, or for pass 0 the ids, into those of `pass`. Every
 * hashed id is therefore the image of a vertex in its own component. */
static inline Permutation sv_hashing(const Sv *sv, uint64_t pass)
{
    return permutation_make(sv->hash_bits, pass);
}

/* Before an iteration: notes its tuples, if an observer wants them. */
skerry_status sv_begin_snapshot(Sv *sv);

/* Collective. After an iteration, as observer_review. */
skerry_status sv_review(Sv *sv);

/* Collective. Replays and frees the logs, and ends with labels_collect. */
skerry_status sv_back_propagate(Sv *sv, Labels *labels);

/* Makes the next sorter the current one. */
void sv_end_pass(Sv *sv);

/* Frees the latest log. */
void sv_drop_log(Sv *sv);

#endif
