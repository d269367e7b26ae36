/* The labels and sizes of the largest components, kept in a small table on every rank.
 *
 * Most vertices of most graphs lie in a few components. Tallying those as they pass saves sorting
 * them by component. A sample chooses the components, and affects speed alone.
 *
 * Cost: one census and two reductions; as much memory as a sample.
 */
#ifndef SKERRY_LABELS_HEAVY_HITTERS_H
#define SKERRY_LABELS_HEAVY_HITTERS_H

#include "lib/base/hash.h"
#include "lib/sort/sample.h"
#include "lib/sort/workspace.h"

/* A direct-mapped table. A vacant slot holds a name that belongs in another. */
typedef struct {
    Budget *budget;
    uint64_t *names, *labels, *sizes; /* `slots` each, and one more that takes the misses */
    size_t slots;
    bool totalled;
} HeavyHitters;

/* Collective. `members` is a sample of (component, vertex), and ends up sorted. Call
 * heavy_hitters_free whatever this returns. */
skerry_status heavy_hitters_choose(HeavyHitters *heavy, Workspace *work, Sample *members);

static inline size_t heavy_hitters_home(const HeavyHitters *heavy, uint64_t name)
{
    return hash_reduce(name * HASH_A, heavy->slots);
}

/* The slot of a component, or giants->slots if it has none. */
static inline size_t heavy_hitters_find(const HeavyHitters *heavy, uint64_t name)
{
    size_t slot = heavy_hitters_home(heavy, name);
    return select_u64(heavy->names[slot] == name, slot, heavy->slots);
}

/* Counts a (component, vertex) if the component is a giant, and returns whether it is. */
static inline bool heavy_hitters_tally(const HeavyHitters *heavy, Pair member)
{
    size_t slot = heavy_hitters_find(heavy, member.key);
    heavy->sizes[slot]++;
    heavy->labels[slot] = min_u64(heavy->labels[slot], member.value);
    return slot < heavy->slots;
}

/* Collective. Sums the tallies of all ranks. Afterwards every slot with a size is a component. */
skerry_status heavy_hitters_total(HeavyHitters *heavy, Comm *comm);

/* After that: the label of a giant, or else `name` itself. */
static inline uint64_t heavy_hitters_label(const HeavyHitters *heavy, uint64_t name)
{
    size_t slot = heavy_hitters_find(heavy, name);
    return select_u64(slot < heavy->slots, heavy->labels[slot], name);
}

/* The giants may be zeroed, if they are so on all ranks. */
skerry_status heavy_hitters_serialise(Serialiser *serialiser, HeavyHitters *heavy);

/* Accepts zeroed or already freed giants. */
void heavy_hitters_free(HeavyHitters *heavy);

#endif
