/* A job's own part of a scratch directory, which may be shared or node-local.
 *
 * The part is DIRECTORY/skerry-<hash of the key>, with a subfolder for each rank. The first rank
 * of each node holds a lock there, so a part whose locks can be taken belongs to a dead job.
 */
#ifndef SKERRY_STORE_SCRATCH_H
#define SKERRY_STORE_SCRATCH_H

#include <limits.h>

#include "comm/comm.h"

typedef struct {
    char job_folder[PATH_MAX - 128];
    char rank_folder[PATH_MAX - 64];
    int lock;     /* a descriptor on the first rank of a node, or -1 */
    bool claimed; /* no other job holds the folder */
} Scratch;

/* Collective. Claims the part and clears what a killed job left in it. NULL arguments take the
 * defaults in skerry.h. Call scratch_close whatever this returns. */
skerry_status scratch_open(Scratch *scratch, Comm *comm, const char *directory, const char *key);

/* Collective. Removes the part. */
void scratch_close(Scratch *scratch, Comm *comm);

#endif
