#include "ranks.h"

#include <hdf5.h>
#include <unistd.h>

World world;

uint64_t sum_below(uint64_t count)
{
    uint64_t sum = 0;
    MPI_Request request;
    MPI_Iscan(&count, &sum, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
    return sum - count;
}

uint64_t sum_over_ranks(uint64_t count)
{
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &count, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    comm_wait(1, &request);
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
