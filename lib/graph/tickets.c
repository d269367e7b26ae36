#include "lib/graph/tickets.h"

void tickets_keep(Archive *archive, Tickets *tickets)
{
    Tickets kept = *tickets;
    archive_own(archive, &kept, sizeof kept);
    if (archive->loading && !archive->own)
        *tickets = (Tickets){NO_TICKET, NO_TICKET};
    else if (kept.first != NO_TICKET)
        *tickets = (Tickets){min_u64(tickets->first, kept.first), kept.next};
}

skerry_status tickets_starts(Tickets tickets, Comm *comm, uint64_t *starts)
{
    TRY(comm_gather(comm, tickets.first, starts));
    for (int rank = comm->size - 1; rank > 0; rank--)
        starts[rank - 1] = min_u64(starts[rank - 1], starts[rank]);
    return SKERRY_OK;
}
