/* The first place at which a check failed. A rank notes it and goes on; then all agree on one. */
#ifndef SKERRY_VERIFY_MISMATCH_H
#define SKERRY_VERIFY_MISMATCH_H

#include <string.h>

#include "lib/comm/comm.h"

typedef struct {
    uint64_t found;
    uint64_t key, given, held; /* the value that came with the key, and the one that it met */
} Mismatch;

static inline void mismatch_note(Mismatch *mismatch, uint64_t key, uint64_t given, uint64_t held)
{
    if (!mismatch->found)
        *mismatch = (Mismatch){true, key, given, held};
}

/* Collective. Gives all ranks the words of the lowest one that `has` some; zeros if none has. */
static inline skerry_status share_first(Comm *comm, bool has, uint64_t *words, size_t count)
{
    uint64_t teller = (uint64_t)(has ? comm->rank : comm->size);
    TRY(comm_reduce(comm, &teller, 1, MPI_MIN));
    if (teller != (uint64_t)comm->rank)
        memset(words, 0, count * sizeof *words);
    return comm_reduce(comm, words, count, MPI_BOR);
}

/* Collective. */
static inline skerry_status mismatch_agree(Mismatch *mismatch, Comm *comm)
{
    return share_first(comm, mismatch->found, (uint64_t *)mismatch,
                       sizeof *mismatch / sizeof(uint64_t));
}

#endif
