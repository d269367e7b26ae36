/* Numbers that each rank can issue on its own: its rank in the top bits, and a serial below. */
#ifndef SKERRY_GRAPH_TICKETS_H
#define SKERRY_GRAPH_TICKETS_H

#include "base/numbers.h"
#include "comm/comm.h"

static inline unsigned ticket_serial_bits(const Comm *comm)
{
    return 64 - bit_length((uint64_t)comm->size | 1);
}

static inline uint64_t ticket_first(const Comm *comm, int rank)
{
    return (uint64_t)rank << ticket_serial_bits(comm);
}

/* Fills starts[0 .. size] with each rank's first ticket, and the end of the last rank's. */
static inline void ticket_starts(const Comm *comm, uint64_t *starts)
{
    for (int rank = 0; rank <= comm->size; rank++)
        starts[rank] = ticket_first(comm, rank);
}

/* A ticket's place among all that were issued, given where each rank's start. */
static inline uint64_t ticket_place(const Comm *comm, const uint64_t *starts, uint64_t ticket)
{
    unsigned bits = ticket_serial_bits(comm);
    return starts[ticket >> bits] + (ticket & (UINT64_MAX >> (64 - bits)));
}

#endif
