#include "ranks.h"

#include <hdf5.h>
#include <sched.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/machine.h"

static const double BRIEF_SECONDS = 1e-3;
static const struct timespec IDLE_NAP = {.tv_nsec = 1000000};

World world;

uint64_t sum_below(uint64_t count)
{
    uint64_t sum = 0;
    MPI_Request request;
    MPI_Iscan(&count, &sum, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
    return sum - count;
}

/* A rank that sits a job out waits here, and should leave the cores to those that take part. */
static void wait_idly(MPI_Request *request)
{
    double since = machine_seconds();
    for (int done = 0; MPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;) {
        if (machine_seconds() - since < BRIEF_SECONDS)
            sched_yield();
        else
            nanosleep(&IDLE_NAP, NULL);
    }
}

uint64_t sum_over_ranks(uint64_t count)
{
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &count, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    wait_idly(&request);
    return count;
}

int run_on_ranks(const struct CMUnitTest *tests, size_t count)
{
    int threading = 0;
    H5dont_atexit(); /* as in the command: HDF5 cannot shut down after a failed close */
    H5open();
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world.ranks);
    setenv("CMOCKA_TEST_ABORT", "1", true); /* or the other ranks would wait for ever */
    if (world.rank == 0)
        world.scratch = make_folder();
    else if (!freopen("/dev/null", "w", stdout))
        abort();
    MPI_Bcast(&world.scratch, sizeof world.scratch, MPI_BYTE, 0, MPI_COMM_WORLD);

    cmocka_set_test_filter(getenv("SKERRY_TEST_FILTER"));
    int failed = _cmocka_run_group_tests("tests", tests, count, NULL, NULL);
    failed |= sum_over_ranks((uint64_t)failed) > 0;
    if (world.rank == 0 && rmdir(world.scratch.path) != 0) {
        perror("scratch was left behind");
        failed = true;
    }
    MPI_Finalize();
    return failed;
}
