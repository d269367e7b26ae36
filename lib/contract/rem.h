/* Rem's union with splicing, on a forest in which no parent is above its child. */
#ifndef SKERRY_CONTRACT_REM_H
#define SKERRY_CONTRACT_REM_H

#include "lib/base/numbers.h"

/* Which side climbs is a coin toss, so no branch depends on it. */
static inline void rem_unite(uint32_t *parents, uint32_t a, uint32_t b)
{
    uint32_t above_a = parents[a];
    uint32_t above_b = parents[b];
    while (above_a != above_b) {
        uint32_t climber = (uint32_t)select_u64(above_a > above_b, a, b);
        uint32_t higher = (uint32_t)max_u64(above_a, above_b);
        b ^= a ^ climber;
        parents[climber] = above_b = (uint32_t)min_u64(above_a, above_b);
        if (higher == climber)
            break;
        a = higher;
        above_a = parents[a];
    }
}

#endif
