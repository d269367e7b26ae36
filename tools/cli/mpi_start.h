/* Starts HDF5 and MPI, and keeps what they print out of a command's data.
 *
 * UCX, ROMIO and others log to standard output, and may read their settings before main. So from
 * the start of MPI on, that descriptor leads to standard error, and data go to a copy of it.
 */
#ifndef SKERRY_TOOLS_CLI_MPI_START_H
#define SKERRY_TOOLS_CLI_MPI_START_H

/* Returns the descriptor for data, which is -1 if standard output was closed. The stop signals are
 * left blocked, since MPICH takes SIGUSR1 as it starts, and hangs on it if there is no launcher. */
int mpi_start(void);

/* Flushes stdout, and makes it lead to a descriptor. Returns 0, or the errno value of a failure. */
int stdout_redirect(int descriptor);

#endif
