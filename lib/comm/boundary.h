/* Resolves groups of equal keys that span ranks, with two exclusive scans.
 *
 * The ranks hold consecutive ranges of a sorted array, so only a rank's first and last group can
 * go on elsewhere. One scan carries last groups up the ranks, the other carries first groups down.
 *
 * Cost: O(log ranks) steps, however many ranks a group covers.
 */
#ifndef SKERRY_COMM_BOUNDARY_H
#define SKERRY_COMM_BOUNDARY_H

#include "lib/base/numbers.h"
#include "lib/comm/comm.h"

/* Some records with one key: how many, and the least and greatest of their values. */
typedef struct {
    uint64_t key, count, least, greatest;
} Group;

static inline Group group_of(uint64_t key, uint64_t value)
{
    return (Group){key, 1, value, value};
}

static inline bool group_has(Group group, uint64_t key)
{
    return group.count > 0 && group.key == key;
}

/* Adds `more` to `group` if it has the same key. */
static inline void group_absorb(Group *group, Group more)
{
    if (!group_has(more, group->key))
        return;
    if (group->count > 0) {
        more.count += group->count;
        more.least = min_u64(more.least, group->least);
        more.greatest = max_u64(more.greatest, group->greatest);
    }
    *group = more;
}

/* The nearest group on the lower ranks and on the higher ones, each summed over those ranks.
 * They matter when their keys are those of this rank's own first and last group. */
typedef struct {
    Group before, after;
} Boundary;

/* Collective. `first` and `last` may be the same group, or empty. */
skerry_status boundary_scan(Comm *comm, Group first, Group last, Boundary *boundary);

#endif
