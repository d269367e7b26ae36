/* The skerry command: picks the subcommand.
 *
 * The man pages, the completion and the guesses at mistyped flags are all made from what --help
 * prints, here and in each subcommand; tools/packaging/man-page.awk describes its layout. */
#include <errno.h>
#include <hdf5.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "formats/stream/escape.h"
#include "skerry.h"
#include "tools/cli/commands.h"
#include "tools/cli/launcher.h"
#include "tools/cli/suggestion.h"

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *purpose;
} COMMANDS[] = {
    {"run", command_run, "label the vertices of a graph"},
    {"sweep", command_sweep, "count the components under each of several bounds"},
    {"plan", command_plan, "forecast the scratch, output and time of a run"},
    {"verify", command_verify, "check a result against its graph"},
    {"convert", command_convert, "write a graph as skerry's graph file, or in another format"},
    {"generate", command_generate, "write a Kronecker, mesh, AD3, path or de Bruijn graph"},
    {"info", command_info, "say what a file is and holds"},
    {"inspect", command_inspect, "show the iterations of a result, a kept folder or a job"},
    {"export", command_export, "print the labels or the components in a result as text"},
    {"path", command_path,
     "print a shortest path between two vertices, with its lines of the input"},
    {"extract", command_extract, "copy the edges or reads of some components, or bin them all"},
    {"partition", command_partition, "split reads into bins of whole components"},
    {"clean", command_clean, "remove the scratch of dead jobs"},
};

enum { COMMAND_COUNT = sizeof COMMANDS / sizeof *COMMANDS };

static void print_usage(FILE *stream)
{
    fputs("usage: skerry COMMAND [ARGUMENTS]\n\n"
          "Finds the connected components of graphs far larger than memory.\n\n"
          "Commands:\n",
          stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-9s  %s\n", COMMANDS[i].name, COMMANDS[i].purpose);
    fputs("\n"
          "Options:\n"
          "  -h, --help  describe skerry or, after a command, that command\n"
          "  --version   name the release, and the MPI and HDF5 in use\n"
          "\n"
          "Exit status:\n"
          "  0   done\n"
          "  1   bad input, a wrong result, or a failure of disk, memory or a rank\n"
          "  2   a bad option\n"
          "  75  stopped by a signal\n"
          "\n"
          "Examples:\n"
          "  skerry run edges.txt -o result.h5 --memory 256M\n"
          "  skerry export result.h5 > labels.tsv\n",
          stream);
}

/* Asks the libraries that are loaded, which need not be those of the build. */
static void print_version(void)
{
    char mpi[MPI_MAX_LIBRARY_VERSION_STRING];
    int length = 0;
    MPI_Get_library_version(mpi, &length);
    mpi[strcspn(mpi, ",\n")] = '\0';
    printf("skerry %s\nMPI:", skerry_version());
    char *rest = NULL;
    for (char *word = strtok_r(mpi, " \t", &rest); word; word = strtok_r(NULL, " \t", &rest))
        if (strcmp(word, "Version:") != 0)
            printf(" %s", word);
    unsigned hdf5[3] = {0};
    H5get_libversion(&hdf5[0], &hdf5[1], &hdf5[2]);
    printf("\nHDF5: %u.%u.%u\nlauncher: %s\n", hdf5[0], hdf5[1], hdf5[2], launcher_path());
}

/* MPI has ended, or never began, so only the launcher's variables tell. */
static bool is_first_process(void)
{
    static const char *const names[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PMI_ID"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *rank = getenv(names[i]);
        if (rank)
            return strcmp(rank, "0") == 0;
    }
    return true;
}

/* After a command has refused its arguments. This redirects stdout for good, to capture the help.
 */
static void suggest_from_help(size_t command, int argc, char **argv)
{
    static char help[1 << 15];
    fflush(stdout);
    int file = memfd_create("skerry-help", MFD_CLOEXEC);
    if (file < 0 || dup2(file, STDOUT_FILENO) < 0)
        return;
    COMMANDS[command].run(3, (char *[]){argv[0], argv[1], "--help", NULL});
    if (fflush(stdout) == 0 && pread(file, help, sizeof help - 1, 0) > 0)
        suggest_flag(help, argc - 2, argv + 2);
}

static void refuse_command(const char *typed)
{
    Suggestion suggestion = {.typed = typed};
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        suggestion_offer(&suggestion, COMMANDS[i].name, strlen(COMMANDS[i].name));
    suggestion_offer(&suggestion, "--help", strlen("--help"));
    suggestion_offer(&suggestion, "--version", strlen("--version"));
    if (suggestion.word[0]) {
        print_escaped(stderr, "skerry: unknown command \"%s\"; did you mean %s?\n", typed,
                      suggestion.word);
    } else {
        print_escaped(stderr, "skerry: unknown command \"%s\"\n", typed);
        print_usage(stderr);
    }
}

static int dispatch(int argc, char **argv)
{
    const char *command = argc > 1 ? argv[1] : "";
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(command, COMMANDS[i].name) != 0)
            continue;
        int status = COMMANDS[i].run(argc, argv);
        if (status == EXIT_USAGE && is_first_process())
            suggest_from_help(i, argc, argv);
        return status;
    }
    if (strcmp(command, "--version") == 0) {
        print_version();
        return EXIT_OK;
    }
    if (strcmp(command, "--help") == 0 || strcmp(command, "-h") == 0) {
        print_usage(stdout);
        return EXIT_OK;
    }
    if (argc > 1)
        refuse_command(command);
    else
        print_usage(stderr);
    return EXIT_USAGE;
}

/* Over TCP, MPI keeps a socket for each peer, and the usual soft limit is 1,024 files. */
static void allow_open_files(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return;
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

int main(int argc, char **argv)
{
    /* HDF5 crashes in its own shutdown once closing a file has failed. This keeps that shutdown
     * from running at exit, and opening HDF5 before MPI keeps it out of MPI_Finalize. */
    H5dont_atexit();
    signal(SIGXFSZ, SIG_IGN); /* a file-size limit is then an error with a message */
    signal(SIGPIPE, SIG_DFL); /* a closed pipe ends the command quietly, whoever started it */
    allow_open_files();

    int status = dispatch(argc, argv);
    if (status != EXIT_OK || (fflush(stdout) == 0 && !ferror(stdout)))
        return status;
    print_escaped(stderr, "skerry: cannot write to standard output: %s\n", strerror(errno));
    return EXIT_FAILED;
}
