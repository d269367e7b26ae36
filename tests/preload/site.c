/* Stands in for the MPI of some other site.
 *
 * Like UCX, it logs to standard output at every turn. Like an Open MPI that was built without
 * ROMIO, it opens no file if OMPIO is excluded. With SKERRY_TEST_STARTING, it creates that file as
 * it starts, and then waits until the file is gone.
 */
#include <fcntl.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void log_call(const char *name)
{
    printf("WARN %s\n", name);
    dprintf(STDOUT_FILENO, "WARN unbuffered\n");
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided)
{
    const char *sign = getenv("SKERRY_TEST_STARTING");
    if (sign)
        close(creat(sign, 0600));
    while (sign && access(sign, F_OK) == 0)
        usleep(2000);
    log_call(__func__);
    return PMPI_Init_thread(argc, argv, required, provided);
}

int MPI_File_open(MPI_Comm comm, const char *filename, int amode, MPI_Info info, MPI_File *fh)
{
    const char *components = getenv("OMPI_MCA_io");
    log_call(__func__);
    if (components && strcmp(components, "ompio") != 0)
        return MPI_ERR_IO;
    return PMPI_File_open(comm, filename, amode, info, fh);
}

int MPI_Finalize(void)
{
    log_call(__func__);
    return PMPI_Finalize();
}
