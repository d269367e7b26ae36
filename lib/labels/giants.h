/* The labels and sizes of the largest components, kept in a small table on every rank.
 *
 * Most vertices of most graphs lie in a few components. Tallying those as they pass saves sorting
 * them by component. A sample chooses the components, and affects speed alone.
 *
 * Cost: one census and two reductions; as much memory as a sample.
 */
#ifndef SKERRY_LABELS_GIANTS_H
#define SKERRY_LABELS_GIANTS_H

#include "lib/base/hash.h"
#include "lib/sort/sample.h"
#include "lib/sort/workspace.h"

/* A direct-mapped table. A vacant slot holds a name that belongs in another. */
typedef struct {
    Budget *budget;
    uint64_t *names, *labels, *sizes; /* `slots` each, and one more that takes the misses */
    size_t slots;
    bool totalled;
} Giants;

/* Collective. `members` is a sample of (component, vertex), and ends up sorted. Call giants_free
 * whatever this returns. */
skerry_status giants_choose(Giants *giants, Workspace *work, Sample *members);

static inline size_t giants_home(const Giants *giants, uint64_t name)
{
    return hash_reduce(name * HASH_A, giants->slots);
}

/* The slot of a component, or giants->slots if it has none. */
static inline size_t giants_find(const Giants *giants, uint64_t name)
{
    size_t slot = giants_home(giants, name);
    return select_u64(giants->names[slot] == name, slot, giants->slots);
}

/* Counts a (component, vertex) if the component is a giant, and returns whether it is. */
static inline bool giants_tally(const Giants *giants, Pair member)
{
    size_t slot = giants_find(giants, member.key);
    giants->sizes[slot]++;
    giants->labels[slot] = min_u64(giants->labels[slot], member.value);
    return slot < giants->slots;
}

/* Collective. Sums the tallies of all ranks. Afterwards every slot with a size is a component. */
skerry_status giants_total(Giants *giants, Comm *comm);

/* After that: the label of a giant, or else `name` itself. */
static inline uint64_t giants_label(const Giants *giants, uint64_t name)
{
    size_t slot = giants_find(giants, name);
    return select_u64(slot < giants->slots, giants->labels[slot], name);
}

/* The giants may be zeroed, if they are so on all ranks. */
skerry_status giants_keep(Archive *archive, Giants *giants);

/* Accepts zeroed or already freed giants. */
void giants_free(Giants *giants);

#endif
