#include "lib/comm/boundary.h"

/* The later group wins, with whatever the earlier one holds of the same key. That is associative
 * because keys are monotone along the scan. MPI fixes the signature. */
// NOLINTNEXTLINE(readability-non-const-parameter)
static void carry(void *earlier_groups, void *later_groups, int *count, MPI_Datatype *type)
{
    (void)type;
    const Group *earlier = earlier_groups;
    Group *later = later_groups;
    for (int i = 0; i < *count; i++) {
        if (later[i].count == 0)
            later[i] = earlier[i];
        else
            group_absorb(&later[i], earlier[i]);
    }
}

skerry_status boundary_scan(Comm *comm, Group first, Group last, Boundary *boundary)
{
    TRY(comm_agree(comm));
    MPI_Datatype type;
    MPI_Op operation;
    MPI_Type_contiguous(sizeof(Group) / sizeof(uint64_t), MPI_UINT64_T, &type);
    MPI_Type_commit(&type);
    MPI_Op_create(carry, false, &operation);

    MPI_Request requests[2];
    MPI_Iexscan(&last, &boundary->before, 1, type, operation, comm->world, &requests[0]);
    MPI_Iexscan(&first, &boundary->after, 1, type, operation, comm->reversed, &requests[1]);
    comm_wait(2, requests);
    if (comm->rank == 0)
        boundary->before = (Group){0};
    if (comm->rank == comm->size - 1)
        boundary->after = (Group){0};

    MPI_Op_free(&operation);
    MPI_Type_free(&type);
    return SKERRY_OK;
}
