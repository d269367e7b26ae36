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

skerry_status provisional_places_open(ProvisionalPlaces *places, Budget *budget)
{
    TRY_GROW(budget, places->starts, places->ranks + 1);
    return SKERRY_OK;
}

void provisional_places_note(ProvisionalPlaces places, uint64_t next_id)
{
    unsigned bits = provisional_serial_bits(places.ranks);
    places.starts[(next_id >> bits) + 1] = next_id - (next_id >> bits << bits);
}

skerry_status provisional_places_sum(ProvisionalPlaces places, Comm *comm)
{
    TRY(comm_reduce(comm, places.starts, places.ranks + 1, MPI_SUM));
    for (size_t rank = 0; rank < places.ranks; rank++)
        places.starts[rank + 1] += places.starts[rank];
    return SKERRY_OK;
}
