/* Makes the rank SKERRY_TEST_STRAGGLER of an MPICH job late at its end, as SKERRY_TEST_DELAY says:
 *
 *     asleep    before MPI_Finalize
 *     polling   in each call of MPI between the end of the job and MPI_Finalize
 *     stuck     in MPI_Finalize, for ever; alarms are brought forward, to spare the test the wait
 */
#include <mpi.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "next.h"

static const struct timespec DELAY = {.tv_nsec = 400000000};

static bool is_leaving;

static bool is_set_to(const char *variable, const char *wanted)
{
    const char *value = getenv(variable);
    return value && wanted && strcmp(value, wanted) == 0;
}

static bool is_late(const char *way)
{
    return is_set_to("SKERRY_TEST_DELAY", way) &&
           is_set_to("SKERRY_TEST_STRAGGLER", getenv("PMI_RANK"));
}

/* A job that writes no output frees communicators only as it ends. */
int MPI_Comm_free(MPI_Comm *comm)
{
    is_leaving = true;
    return PMPI_Comm_free(comm);
}

int MPI_Test(MPI_Request *request, int *flag, MPI_Status *status)
{
    if (is_leaving && is_late("polling"))
        nanosleep(&DELAY, NULL);
    return PMPI_Test(request, flag, status);
}

int MPI_Finalize(void)
{
    if (is_late("asleep"))
        nanosleep(&DELAY, NULL);
    while (is_late("stuck"))
        pause();
    return PMPI_Finalize();
}

unsigned alarm(unsigned seconds)
{
    return NEXT(alarm)(seconds > 0 && is_set_to("SKERRY_TEST_DELAY", "stuck") ? 1 : seconds);
}
