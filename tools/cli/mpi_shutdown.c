#include "tools/cli/mpi_shutdown.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "lib/comm/comm.h"

enum { TIMEOUT_SECONDS = 60 }; /* far more than a healthy MPI_Finalize takes */

/* Ranks leave their last call within this time of each other, unless the machine is overloaded. */
static const struct timespec GRACE_PERIOD = {.tv_nsec = 200000000};

static volatile sig_atomic_t final_status;

static void on_timeout(int number)
{
    static const char note[] = "skerry: the job is over, but MPI does not shut down; leaving it\n";
    (void)number;
    (void)!write(STDERR_FILENO, note, sizeof note - 1);
    _exit(final_status);
}

static void set_alarm(int status)
{
    final_status = status;
    struct sigaction action = {.sa_handler = on_timeout};
    sigemptyset(&action.sa_mask);
    sigaddset(&action.sa_mask, SIGALRM);
    sigaction(SIGALRM, &action, NULL);
    pthread_sigmask(SIG_UNBLOCK, &action.sa_mask, NULL);
    alarm(TIMEOUT_SECONDS);
}

static bool library_mentions(const char *text)
{
    char description[MPI_MAX_LIBRARY_VERSION_STRING];
    int length = 0;
    MPI_Get_library_version(description, &length);
    return strstr(description, text) != NULL;
}

/* No collective would do: they pass small messages on through other ranks. */
static void send_to_every_rank(int ranks)
{
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int step = 1; step < ranks; step++) {
        MPI_Request requests[2];
        MPI_Irecv(NULL, 0, MPI_BYTE, (rank + ranks - step) % ranks, 0, MPI_COMM_WORLD, requests);
        MPI_Isend(NULL, 0, MPI_BYTE, (rank + step) % ranks, 0, MPI_COMM_WORLD, requests + 1);
        comm_wait(2, requests);
    }
}

/* The barrier of PMI 1, which MPICH speaks unless it was built for another protocol. It exports no
 * call for it. Returns false if there is no such launcher. */
static bool launcher_barrier(void)
{
    static const char request[] = "cmd=barrier_in\n";
    const char *number = getenv("PMI_FD");
    if (!number || library_mentions("--with-pmi"))
        return false;
    int launcher = (int)strtol(number, NULL, 10);
    if (send(launcher, request, sizeof request - 1, MSG_NOSIGNAL) < 0)
        return false;
    for (char reply = 0; reply != '\n';) {
        ssize_t bytes = recv(launcher, &reply, 1, 0);
        if (bytes == 0 || (bytes < 0 && errno != EINTR))
            return false;
    }
    return true;
}

static void sleep_outside_mpi(void)
{
    struct timespec left = GRACE_PERIOD;
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

void mpi_shutdown(int status)
{
    int ranks = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    bool may_hang = ranks > 1 && library_mentions("ch4:ucx");
    fflush(stdout); /* the alarm must not run while a slow reader holds a rank up */
    MPI_Request request;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
    set_alarm(status);
    if (may_hang)
        send_to_every_rank(ranks);
    if (may_hang && !launcher_barrier())
        sleep_outside_mpi();
    MPI_Finalize();
    alarm(0);
}
