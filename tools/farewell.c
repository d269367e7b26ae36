#include "farewell.h"

#include <errno.h>
#include <time.h>

#include "comm/comm.h"
#include "launch.h"

#ifdef MPICH
/* Ranks leave a barrier within this time of each other, even if they outnumber the cores. */
static const struct timespec SILENCE = {.tv_nsec = 200000000};

/* Ranks that a supervisor has started are on one machine, and have no network between them. */
static void fall_silent(void)
{
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (ranks == 1 || launch_supervisor_bytes() > 0)
        return;
    MPI_Request request;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
    struct timespec left = SILENCE;
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}
#endif

void farewell(void)
{
#ifdef MPICH
    fall_silent();
#endif
    MPI_Finalize();
}
