/* What the parts of the shrinking SV share: sv.c goes forwards, sv_back_propagation.c goes back,
 * sv_sweep.c and sv_sweep_back.c do so for a first pass in stages, and sv_snapshot.c shows where it
 * stands. */
#ifndef SKERRY_SV_SV_STATE_H
#define SKERRY_SV_SV_STATE_H

#include "lib/base/hash.h"
#include "lib/contract/hashed_union_find.h"
#include "lib/contract/ingest.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"
#include "lib/observe/snapshot.h"
#include "lib/sort/sort_cursor.h"
#include "lib/sv/sampled_vertices.h"
#include "lib/sv/stages.h"

/* What one pass leaves for the way back. */
typedef struct Log {
    /* (the bucket's minimum, as named in the next pass; the bucket). The first pass keeps the
     * sample, since its buckets are the vertices. */
    Sorter records;
    /* Of a sweep: (parent, child) where both are its own names, as complements. Its other records
     * have the complement of the child's name for the bucket. */
    Stages stages;
    uint64_t buckets;   /* those that this rank logged */
    uint64_t iteration; /* its place in the journal */
    struct Log *earlier;
} Log;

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

typedef enum { SV_LOADING, SV_SHRINKING, SV_UNWINDING } SvStage;

typedef struct {
    Workspace *work;
    Recorder *recorder;
    SvStage stage;
    unsigned name_bits;
    uint64_t passes; /* done, and not yet unwound */
    /* Forwards the live tuples; backwards (bucket, component) for the pass after the latest log. */
    Sorter current;
    Sorter next;           /* the same, as the pass at hand makes it */
    ResumeCursors cursors; /* of that pass */
    Log *log;              /* of the latest pass */
    HashedUnionFind
        hashed; /* after an in-memory finish, on rank 0: the names that were still live */
    Sweep sweep;
    SampledVertices sampled;
    Snapshot snapshot; /* of the iteration at hand, if a watcher wants it */
} Sv;

/* Where the way back ends. */
typedef struct {
    Consumer consume; /* takes (component, vertex) */
    void *state;
    Labels *labels; /* if the consumer pushes to them */
    bool borrows;   /* the logs, which must stay */
} Outlet;

/* Turns the names of the pass before, or for pass 0 the ids, into those of `pass`. Every name is
 * therefore the image of a vertex in its own component. */
static inline Permutation sv_renaming(const Sv *sv, uint64_t pass)
{
    return permutation_make(sv->name_bits, pass);
}

/* The vertex behind a name of the pass after the latest log. */
uint64_t sv_vertex_named(const Sv *sv, uint64_t name);

/* Counts a component that the latest log has finished. */
void sv_count_component(const Sv *sv);

/* Collective. Opens a table of about `rows` names on this rank, to be joined with a log. */
skerry_status sv_open_table(Sv *sv, Sorter *table, uint64_t rows, const Log *joined_with);

/* Collective. Takes the way back from the current table through logs that belong to another Sv,
 * and passes on (the table's value, vertex) for every vertex. */
skerry_status sv_rehearse(Sv *sv, Consumer consume, void *state);

/* Before an iteration: notes its tuples, if a watcher wants them. */
skerry_status sv_begin_snapshot(Sv *sv);

/* Collective. After an iteration, as observer_review. */
skerry_status sv_review(Sv *sv);

/* Collective. Replays and frees the logs, and ends with labels_collect. */
skerry_status sv_unwind(Sv *sv, Labels *labels);

/* Makes the next sorter the current one. */
void sv_end_pass(Sv *sv);

/* Frees the latest log. */
void sv_drop_log(Sv *sv);

#endif
