#include "lib/graph/provisional_id.h"

void provisional_ids_serialise(Serialiser *serialiser, ProvisionalIds *provisional_ids)
{
    ProvisionalIds saved = *provisional_ids;
    serialiser_own(serialiser, &saved, sizeof saved);
    if (serialiser->loading && !serialiser->own)
        *provisional_ids = (ProvisionalIds){NO_PROVISIONAL_ID, NO_PROVISIONAL_ID};
    else if (saved.first != NO_PROVISIONAL_ID)
        *provisional_ids =
            (ProvisionalIds){min_u64(provisional_ids->first, saved.first), saved.next};
}

skerry_status provisional_ids_starts(ProvisionalIds provisional_ids, Comm *comm, uint64_t *starts)
{
    TRY(comm_gather(comm, provisional_ids.first, starts));
    for (int rank = comm->size - 1; rank > 0; rank--)
        starts[rank - 1] = min_u64(starts[rank - 1], starts[rank]);
    return SKERRY_OK;
}
