/* skerry clean: removes the scratch that dead jobs have left. */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "formats/stream/escape.h"
#include "lib/store/scratch.h"
#include "tools/cli/commands.h"
#include "tools/cli/units.h"

static const char USAGE[] =
    "usage: skerry clean DIR... [--force]\n"
    "\n"
    "Removes what dead jobs have left in a scratch directory, and nothing else. A job that is\n"
    "running is always spared, and so is one that could be resumed.\n"
    "\n"
    "  --force   also remove resumable jobs, and those whose locks cannot be tested\n"
    "\n"
    "Example:\n"
    "  skerry clean /scratch\n";

/* Returns whether all went well. */
static bool clean_entry(const char *directory, const char *name, bool force)
{
    static const char *const reasons[] = {
        [LEFTOVER_RUNNING] = "its job is running",
        [LEFTOVER_UNLOCKABLE] = "its locks cannot be tested; --force removes it",
        [LEFTOVER_RESUMABLE] = "its job can be resumed; --force removes it"};
    Leftover leftover = cleanup_leftover(directory, name, force);
    if (leftover.error && !leftover.removed) {
        print_escaped(stderr, "skerry: %s/%s: cannot read: %s\n", directory, name,
                      strerror(leftover.error));
        return false;
    }
    if (leftover.kind == LEFTOVER_FOREIGN)
        return true;
    if (!leftover.removed)
        print_escaped(stdout, "spared   %s/%s: %s\n", directory, name, reasons[leftover.kind]);
    else if (leftover.error == 0)
        print_escaped(stdout, "removed  %s/%s: %s\n", directory, name,
                      show_size(leftover.freed_bytes).text);
    else if (leftover.error == ENOTEMPTY)
        print_escaped(stdout, "emptied  %s/%s: %s; other files remain in it\n", directory, name,
                      show_size(leftover.freed_bytes).text);
    else
        print_escaped(stderr, "skerry: %s/%s: cannot remove: %s\n", directory, name,
                      strerror(leftover.error));
    return leftover.error == 0 || leftover.error == ENOTEMPTY;
}

static bool clean_directory(const char *directory, bool force)
{
    DIR *folder = opendir(directory);
    if (!folder) {
        print_escaped(stderr, "skerry: %s: cannot open: %s\n", directory, strerror(errno));
        return false;
    }
    bool ok = true;
    for (const struct dirent *entry = NULL; errno = 0, entry = readdir(folder);)
        ok &= clean_entry(directory, entry->d_name, force);
    if (errno) {
        print_escaped(stderr, "skerry: %s: cannot read: %s\n", directory, strerror(errno));
        ok = false;
    }
    closedir(folder);
    return ok;
}

int command_clean(int argc, char **argv)
{
    bool force = false;
    int directories = 0;
    for (int i = 2; i < argc; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            fputs(USAGE, stdout);
            return EXIT_OK;
        }
        bool is_force = strcmp(argv[i], "--force") == 0;
        if (argv[i][0] == '-' && !is_force) {
            print_escaped(stderr,
                          "skerry: unknown option %s; 'skerry clean --help' lists the options\n",
                          argv[i]);
            return EXIT_USAGE;
        }
        force |= is_force;
        directories += !is_force;
    }
    if (directories == 0) {
        fputs(USAGE, stderr);
        return EXIT_USAGE;
    }
    bool ok = true;
    for (int i = 2; i < argc; i++)
        if (argv[i][0] != '-')
            ok &= clean_directory(argv[i], force);
    return ok ? EXIT_OK : EXIT_FAILED;
}
