/* The skerry command: picks the subcommand. */
#include <hdf5.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "commands.h"
#include "skerry.h"

static const char USAGE[] =
    "usage: skerry COMMAND [ARGUMENTS]\n"
    "\n"
    "Finds the connected components of graphs far larger than memory.\n"
    "\n"
    "  run      label the vertices of a graph\n"
    "  verify   check a result against its graph\n"
    "  convert  write a graph as skerry's graph file, or in another format\n"
    "  info     say what a file is and holds\n"
    "  export   print the labels in a result as text\n"
    "  clean    remove the scratch of dead jobs\n"
    "\n"
    "'skerry COMMAND --help' describes a command; 'skerry --version' names the release.\n";

int main(int argc, char **argv)
{
    const char *command = argc > 1 ? argv[1] : "";
    /* HDF5 crashes in its own shutdown once closing a file has failed. This keeps that shutdown
     * from running at exit, and opening HDF5 before MPI keeps it out of MPI_Finalize. */
    H5dont_atexit();
    signal(SIGXFSZ, SIG_IGN); /* a file-size limit is then an error with a message */

    if (strcmp(command, "run") == 0)
        return command_run(argc, argv);
    if (strcmp(command, "verify") == 0)
        return command_verify(argc, argv);
    if (strcmp(command, "convert") == 0)
        return command_convert(argc, argv);
    if (strcmp(command, "info") == 0)
        return command_info(argc, argv);
    if (strcmp(command, "export") == 0)
        return command_export(argc, argv);
    if (strcmp(command, "clean") == 0)
        return command_clean(argc, argv);
    if (strcmp(command, "--version") == 0) {
        printf("skerry %s\n", skerry_version());
        return EXIT_OK;
    }
    if (strcmp(command, "--help") == 0 || strcmp(command, "-h") == 0) {
        fputs(USAGE, stdout);
        return EXIT_OK;
    }
    if (argc > 1)
        fprintf(stderr, "skerry: unknown command \"%s\"\n", command);
    fputs(USAGE, stderr);
    return EXIT_USAGE;
}
