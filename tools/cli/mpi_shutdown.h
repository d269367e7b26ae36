/* Ends MPI without hanging in it.
 *
 * In MPI_Finalize, MPICH 4.0 over UCX and TCP asks each peer that it has sent to for an ack,
 * waits for those, and then sits in a barrier of the launcher, where it answers nobody. A rank
 * whose peer is there already waits for ever. That happens if the peer never sent to it, and so
 * needed no ack; or if it gave the ack early, from within its own last call of MPI.
 *
 * So every rank first sends to every other, and then all meet outside MPI. Should MPI hang even
 * so, an alarm ends the process, whose work is done.
 */
#ifndef SKERRY_TOOLS_CLI_MPI_SHUTDOWN_H
#define SKERRY_TOOLS_CLI_MPI_SHUTDOWN_H

/* Collective. Calls MPI_Finalize, and exits with `status` if that does not return. */
void mpi_shutdown(int status);

#endif
