/* The room in a job's scratch directories, which may differ in size. */
#ifndef SKERRY_STORE_DISKS_H
#define SKERRY_STORE_DISKS_H

#include "lib/store/scratch.h"

/* Set the first field and zero the rest. The others but the last have a bit for each disk. */
typedef struct {
    const Scratch *scratch;
    uint32_t full, low; /* it has refused a write, or soon will */
    uint64_t choices;
} Disks;

static inline uint32_t disks_all(const Disks *disks)
{
    return (UINT32_C(1) << disks->scratch->disks) - 1;
}

/* Whether an errno value says that a disk is full. */
bool disks_are_cause(int cause);

/* The first disk from `turn` on that has room, or else may have. Not all may be `refused`. */
size_t disks_choose(Disks *disks, size_t turn, uint32_t refused);

/* The one that a scratch file lies on. */
size_t disks_find(const Disks *disks, const char *path);

/* Sets the error, with errno as the cause. */
skerry_status disks_all_full(const Disks *disks, Error *error);

#endif
