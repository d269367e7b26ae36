#include "tools/cli/mpi_start.h"

#include <errno.h>
#include <fcntl.h>
#include <hdf5.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/cli/stop_signals.h"

int stdout_redirect(int descriptor)
{
    int error = fflush(stdout) != 0 || ferror(stdout) ? (errno ? errno : EIO) : 0;
    clearerr(stdout);
    return dup2(descriptor, STDOUT_FILENO) < 0 ? errno : error;
}

int mpi_start(void)
{
    stop_signals_block();
    int data = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    stdout_redirect(STDERR_FILENO);
    H5open();
    /* Open MPI then prefers ROMIO, which says why a write failed, and takes OMPIO without it. */
    setenv("OMPI_MCA_io_ompio_priority", "1", false);
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &(int){0});
    return data;
}
