/* The skerry command: picks the subcommand. */
#include <hdf5.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "commands.h"
#include "skerry.h"

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *purpose;
} COMMANDS[] = {
    {"run", command_run, "label the vertices of a graph"},
    {"plan", command_plan, "forecast the scratch, output and time of a run"},
    {"verify", command_verify, "check a result against its graph"},
    {"convert", command_convert, "write a graph as skerry's graph file, or in another format"},
    {"generate", command_generate, "write a Kronecker, mesh, AD3, path or de Bruijn graph"},
    {"info", command_info, "say what a file is and holds"},
    {"export", command_export, "print the labels in a result as text"},
    {"clean", command_clean, "remove the scratch of dead jobs"},
};

enum { COMMAND_COUNT = sizeof COMMANDS / sizeof *COMMANDS };

static void print_usage(FILE *stream)
{
    fputs("usage: skerry COMMAND [ARGUMENTS]\n\n"
          "Finds the connected components of graphs far larger than memory.\n\n",
          stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-9s %s\n", COMMANDS[i].name, COMMANDS[i].purpose);
    fputs("\n'skerry COMMAND --help' describes a command; 'skerry --version' names the release.\n",
          stream);
}

int main(int argc, char **argv)
{
    const char *command = argc > 1 ? argv[1] : "";
    /* HDF5 crashes in its own shutdown once closing a file has failed. This keeps that shutdown
     * from running at exit, and opening HDF5 before MPI keeps it out of MPI_Finalize. */
    H5dont_atexit();
    signal(SIGXFSZ, SIG_IGN); /* a file-size limit is then an error with a message */

    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (strcmp(command, COMMANDS[i].name) == 0)
            return COMMANDS[i].run(argc, argv);
    if (strcmp(command, "--version") == 0) {
        printf("skerry %s\n", skerry_version());
        return EXIT_OK;
    }
    if (strcmp(command, "--help") == 0 || strcmp(command, "-h") == 0) {
        print_usage(stdout);
        return EXIT_OK;
    }
    if (argc > 1)
        fprintf(stderr, "skerry: unknown command \"%s\"\n", command);
    print_usage(stderr);
    return EXIT_USAGE;
}
