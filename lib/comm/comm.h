/* Collective operations that cannot hang on a failure.
 *
 * Each one starts with comm_agree. A rank that fails may therefore return straight up the stack
 * and call comm_agree at the top: that call meets whichever operation the others have reached,
 * and they all leave with the failure. A failure of MPI itself ends the job through the
 * communicator's error handler.
 */
#ifndef SKERRY_COMM_COMM_H
#define SKERRY_COMM_COMM_H

#include "lib/base/error.h"

/* A non-blocking poll of all ranks: has any failed, is any still at work, and does any wait for a
 * pause? */
enum { VOTE_FAILED, VOTE_BUSY, VOTE_PAUSING, VOTE_QUESTIONS };

typedef struct {
    MPI_Request request;
    int said[VOTE_QUESTIONS], heard[VOTE_QUESTIONS];
} Vote;

typedef struct Exchange Exchange;

typedef struct {
    Error *error;
    MPI_Comm world, reversed, node;
    int rank, size, node_rank, node_size;
    uint64_t sent_bytes, sent_messages;
    bool listening; /* between comm_listen and the next agreement */
    Vote failure_vote;
    Exchange *exchange; /* the one that runs, if any */
    /* Collective; called when exchange_pause has drained that exchange. */
    skerry_status (*at_pause)(void *state);
    void *pause_state;
} Comm;

/* Collective. */
void comm_open(Comm *comm, MPI_Comm parent, Error *error);
void comm_close(Comm *comm);

/* Waits for requests without holding a core that another rank needs. */
void comm_wait(int count, MPI_Request *requests);

/* One step of such a wait, for a loop that polls by itself. */
void comm_pause(double waiting_since);

/* Collective, even after a failure. Whether all ranks say yes. It is a barrier too. */
bool comm_all(MPI_Comm ranks, bool own);

/* Collective. Starts a vote on whether any rank has failed or is busy; complete vote->request. */
void comm_vote(Comm *comm, Vote *vote, bool busy);

/* Collective. Gives every rank the failure of the lowest rank that has one. */
skerry_status comm_agree(Comm *comm);

/* Collective, but does not wait. Opens a period of purely local work, which lasts until the next
 * agreement. In it comm_poll returns SKERRY_ERROR_PEER soon after another rank has failed. */
void comm_listen(Comm *comm);
skerry_status comm_poll(Comm *comm);

/* Collective. Combines `count` values in place over all ranks, or over those of this node. */
skerry_status comm_reduce(Comm *comm, uint64_t *values, size_t count, MPI_Op operation);
skerry_status comm_reduce_node(Comm *comm, uint64_t *values, size_t count, MPI_Op operation);

/* Collective. Fills all[0 .. size) with each rank's value. */
skerry_status comm_gather(Comm *comm, uint64_t own, uint64_t *all);

/* Collective. Fills starts[0 .. size] with the sum of `own` below each rank, and the total. */
skerry_status comm_starts(Comm *comm, uint64_t own, uint64_t *starts);

/* Collective. Replaces each value by its sum over the lower ranks. */
skerry_status comm_sum_below(Comm *comm, uint64_t *values, size_t count);

/* Collective. Rank r has filled counts[r] words of `words` from offsets[r]; all get the rest. */
skerry_status comm_share(Comm *comm, uint64_t *words, const int *counts, const int *offsets);

#endif
