#include "lib/comm/comm.h"

#include <sched.h>
#include <time.h>

#include "lib/base/machine.h"

/* MPI libraries spin while they wait, which starves the rank waited for when ranks outnumber
 * cores. Yielding is free when they do not; a wait this long is no longer about latency. */
static const double YIELD_SECONDS = 2e-3;
static const struct timespec NAP = {.tv_nsec = 50000};

void comm_open(Comm *comm, MPI_Comm parent, Error *error)
{
    *comm = (Comm){.error = error, .failure_vote.request = MPI_REQUEST_NULL};
    MPI_Request request;
    MPI_Comm_idup(parent, &comm->world, &request);
    comm_wait(1, &request);
    MPI_Comm_set_errhandler(comm->world, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(comm->world, &comm->rank);
    MPI_Comm_size(comm->world, &comm->size);
    MPI_Comm_split(comm->world, 0, comm->size - comm->rank, &comm->reversed);
    MPI_Comm_split_type(comm->world, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &comm->node);
    MPI_Comm_rank(comm->node, &comm->node_rank);
    MPI_Comm_size(comm->node, &comm->node_size);
}

void comm_close(Comm *comm)
{
    MPI_Comm_free(&comm->node);
    MPI_Comm_free(&comm->reversed);
    MPI_Comm_free(&comm->world);
}

void comm_pause(double waiting_since)
{
    if (machine_seconds() - waiting_since < YIELD_SECONDS)
        sched_yield();
    else
        nanosleep(&NAP, NULL);
}

void comm_wait(int count, MPI_Request *requests)
{
    double since = machine_seconds();
    for (int i = 0; i < count;) {
        int done = 0;
        MPI_Test(&requests[i], &done, MPI_STATUS_IGNORE);
        if (done)
            i++;
        else
            comm_pause(since);
    }
}

static int least_of(MPI_Comm ranks, int own)
{
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &own, 1, MPI_INT, MPI_MIN, ranks, &request);
    comm_wait(1, &request);
    return own;
}

bool comm_all(MPI_Comm ranks, bool own)
{
    return least_of(ranks, own);
}

void comm_vote(Comm *comm, Vote *vote, bool busy)
{
    vote->said[VOTE_FAILED] = comm->error->status != SKERRY_OK;
    vote->said[VOTE_BUSY] = busy;
    MPI_Iallreduce(vote->said, vote->heard, VOTE_QUESTIONS, MPI_INT, MPI_MAX, comm->world,
                   &vote->request);
}

/* While ranks listen they run a chain of votes, each at its own pace. All see the same results,
 * and the chain ends with the first vote that finds a failure, or nobody busy. */
void comm_listen(Comm *comm)
{
    if (comm->error->agreed)
        return;
    comm->listening = true;
    comm_vote(comm, &comm->failure_vote, true);
}

skerry_status comm_poll(Comm *comm)
{
    if (comm->error->status != SKERRY_OK || !comm->listening)
        return comm->error->status;
    int done = 0;
    MPI_Test(&comm->failure_vote.request, &done, MPI_STATUS_IGNORE);
    if (done && comm->failure_vote.heard[VOTE_FAILED])
        return SKERRY_ERROR_PEER;
    if (done)
        comm_vote(comm, &comm->failure_vote, true);
    return SKERRY_OK;
}

static void stop_listening(Comm *comm)
{
    while (comm->listening) {
        comm_wait(1, &comm->failure_vote.request);
        comm->listening =
            comm->failure_vote.heard[VOTE_BUSY] && !comm->failure_vote.heard[VOTE_FAILED];
        if (comm->listening)
            comm_vote(comm, &comm->failure_vote, false);
    }
}

skerry_status comm_agree(Comm *comm)
{
    Error *error = comm->error;
    if (error->agreed)
        return error->status;
    stop_listening(comm);

    int first = least_of(comm->world, error->status != SKERRY_OK ? comm->rank : comm->size);
    if (first == comm->size)
        return SKERRY_OK;
    MPI_Request request;
    MPI_Ibcast(error, sizeof *error, MPI_BYTE, first, comm->world, &request);
    comm_wait(1, &request);
    error->agreed = true;
    error->rank = first;
    return error->status;
}

static void flip_top_bits(uint64_t *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] ^= UINT64_C(1) << 63;
}

/* MPICH 4.0 compares unsigned values as signed ones. With their top bits flipped, and sent as
 * signed, they keep their order under any MPI. */
static skerry_status reduce_over(Comm *comm, MPI_Comm ranks, uint64_t *values, size_t count,
                                 MPI_Op operation)
{
    enum {
        PIECE_WORDS = 1 << 16
    }; /* MPI allocates a copy of what it reduces, outside the budget */
    TRY(comm_agree(comm));
    bool compares = operation == MPI_MIN || operation == MPI_MAX;
    if (compares)
        flip_top_bits(values, count);
    for (size_t done = 0; done < count; done += PIECE_WORDS) {
        int words = count - done < PIECE_WORDS ? (int)(count - done) : PIECE_WORDS;
        MPI_Request request;
        MPI_Iallreduce(MPI_IN_PLACE, values + done, words, compares ? MPI_INT64_T : MPI_UINT64_T,
                       operation, ranks, &request);
        comm_wait(1, &request);
    }
    if (compares)
        flip_top_bits(values, count);
    return SKERRY_OK;
}

skerry_status comm_reduce(Comm *comm, uint64_t *values, size_t count, MPI_Op operation)
{
    return reduce_over(comm, comm->world, values, count, operation);
}

skerry_status comm_reduce_node(Comm *comm, uint64_t *values, size_t count, MPI_Op operation)
{
    return reduce_over(comm, comm->node, values, count, operation);
}

skerry_status comm_gather(Comm *comm, uint64_t own, uint64_t *all)
{
    TRY(comm_agree(comm));
    MPI_Request request;
    MPI_Iallgather(&own, 1, MPI_UINT64_T, all, 1, MPI_UINT64_T, comm->world, &request);
    comm_wait(1, &request);
    return SKERRY_OK;
}

skerry_status comm_starts(Comm *comm, uint64_t own, uint64_t *starts)
{
    TRY(comm_gather(comm, own, starts + 1));
    starts[0] = 0;
    for (int rank = 0; rank < comm->size; rank++)
        starts[rank + 1] += starts[rank];
    return SKERRY_OK;
}

skerry_status comm_sum_below(Comm *comm, uint64_t *values, size_t count)
{
    TRY(comm_agree(comm));
    MPI_Request request;
    MPI_Iexscan(MPI_IN_PLACE, values, (int)count, MPI_UINT64_T, MPI_SUM, comm->world, &request);
    comm_wait(1, &request);
    for (size_t i = 0; i < count && comm->rank == 0; i++)
        values[i] = 0;
    return SKERRY_OK;
}

skerry_status comm_share(Comm *comm, uint64_t *words, const int *counts, const int *offsets)
{
    TRY(comm_agree(comm));
    MPI_Request request;
    MPI_Iallgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, words, counts, offsets, MPI_UINT64_T,
                    comm->world, &request);
    comm_wait(1, &request);
    return SKERRY_OK;
}
