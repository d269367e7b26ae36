/* What the two halves of the shrinking SV share: sv.c goes forwards and sv_unwind.c back. */
#ifndef SKERRY_ENGINE_SV_STATE_H
#define SKERRY_ENGINE_SV_STATE_H

#include "base/hash.h"
#include "engine/forest.h"
#include "engine/journal.h"
#include "engine/labels.h"
#include "sort/stretch.h"

/* What one pass leaves for the way back. */
typedef struct Log {
    /* (the bucket's minimum, as named in the next pass; the bucket). The first pass keeps the
     * sample, since its buckets are the vertices. */
    Sorter records;
    uint64_t buckets; /* those that this rank logged */
    struct Log *earlier;
} Log;

typedef enum { SV_LOADING, SV_SHRINKING, SV_UNWINDING } SvStage;

typedef struct {
    Workspace *work;
    Journal *journal;
    SvStage stage;
    unsigned name_bits;
    uint64_t passes; /* done, and not yet unwound */
    /* Forwards the live tuples; backwards (bucket, component) for the pass after the latest log. */
    Sorter current;
    Sorter next;   /* the same, as the pass at hand makes it */
    Legs legs;     /* of that pass */
    Log *log;      /* of the latest pass */
    Forest forest; /* after an in-memory finish, on rank 0: the names that were still live */
} Sv;

/* Turns the names of the pass before, or for pass 0 the ids, into those of `pass`. Every name is
 * therefore the image of a vertex in its own component. */
static inline Permutation sv_renaming(const Sv *sv, uint64_t pass)
{
    return permutation_make(sv->name_bits, pass);
}

/* Collective. Replays and frees the logs, and ends with labels_collect. */
skerry_status sv_unwind(Sv *sv, Labels *labels);

/* Makes the next sorter the current one. */
void sv_end_pass(Sv *sv);

/* Frees the latest log. */
void sv_drop_log(Sv *sv);

#endif
