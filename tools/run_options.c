#include "run_options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "units.h"

enum { MAX_LOCAL_RANKS = 4096 };

const char RUN_USAGE[] =
    "usage: skerry run INPUT... [-o OUT] [OPTIONS]\n"
    "\n"
    "Labels each vertex with the smallest id in its connected component.\n"
    "\n"
    "  -o, --output OUT   an HDF5 result, or text if OUT ends in .tsv; without it, only a summary\n"
    "  --format NAME      edgelist (text, the default), or u64 or u32 (little-endian pairs)\n"
    "  --memory SIZE      cap on the summed peak RSS of a node's ranks, from 64M a rank\n"
    "                     (default: three quarters of the memory available)\n"
    "  --buffer SIZE      a rank's working buffer, from 64K (default: what the cap leaves)\n"
    "  --scratch DIR      where to spill (default: $TMPDIR, else OUT's folder, else /var/tmp)\n"
    "  --ranks N          start N local ranks (default: by cores, memory and input size)\n"
    "  --algorithm NAME   auto (the default), sv, sv-naive, sv-exclude or sv-balanced\n"
    "  --compress WHEN    LZ4 for scratch: auto (where it pays, the default) or never\n"
    "  --progress STYLE   auto (the default), bar, lines or none\n"
    "  --json             print the summary as one JSON object\n"
    "\n"
    "Examples:\n"
    "  skerry run edges.txt -o result.h5 --memory 256M --scratch /scratch\n"
    "  mpiexec -n 64 skerry run shards/* -o result.h5 --memory 100G --scratch /scratch\n";

typedef struct {
    const char *flag, *value;
    Fault *fault;
} Argument;

/* Returns the name of a choice, or NULL past the last. */
typedef const char *(*ChoiceName)(int choice);

static const char *algorithm_name(int choice)
{
    return skerry_algorithm_name((skerry_algorithm)choice);
}

static const char *format_name(int choice)
{
    return input_format_name((InputFormat)choice);
}

static const char *progress_name(int choice)
{
    return meter_style_name((MeterStyle)choice);
}

static const char *compression_name(int choice)
{
    static const char *const names[] = {"auto", "never", NULL};
    return names[choice];
}

static void refuse(Argument argument, const char *wanted)
{
    if (argument.value)
        fault_set(argument.fault, SKERRY_ERROR_ARGUMENT, "%s takes %s, not \"%s\"", argument.flag,
                  wanted, argument.value);
    else
        fault_set(argument.fault, SKERRY_ERROR_ARGUMENT, "%s needs %s", argument.flag, wanted);
}

static int take_choice(Argument argument, ChoiceName name)
{
    char names[256] = "one of";
    for (int choice = 0; name(choice); choice++) {
        if (argument.value && strcmp(argument.value, name(choice)) == 0)
            return choice;
        size_t length = strlen(names);
        snprintf(names + length, sizeof names - length, "%s %s", choice ? "," : "", name(choice));
    }
    refuse(argument, names);
    return 0;
}

static uint64_t take_size(Argument argument)
{
    uint64_t bytes = 0;
    if (!argument.value || !parse_size(argument.value, &bytes))
        refuse(argument, "a size such as 256M or 100G");
    return bytes;
}

static const char *take_path(Argument argument)
{
    if (!argument.value || !*argument.value)
        refuse(argument, "a path");
    return argument.value;
}

static int take_ranks(Argument argument)
{
    char *end = NULL;
    long ranks = argument.value ? strtol(argument.value, &end, 10) : 0;
    if (ranks >= 1 && ranks <= MAX_LOCAL_RANKS && !*end)
        return (int)ranks;
    refuse(argument, "a number from 1 to 4096");
    return 0;
}

static void take_option(RunOptions *options, Argument argument)
{
    const char *flag = argument.flag;
    if (strcmp(flag, "-o") == 0 || strcmp(flag, "--output") == 0)
        options->output = take_path(argument);
    else if (strcmp(flag, "--format") == 0)
        options->input.format = (InputFormat)take_choice(argument, format_name);
    else if (strcmp(flag, "--memory") == 0)
        options->job.memory_bytes = take_size(argument);
    else if (strcmp(flag, "--buffer") == 0)
        options->job.buffer_bytes = take_size(argument);
    else if (strcmp(flag, "--scratch") == 0 && options->job.scratch_directory)
        fault_set(argument.fault, SKERRY_ERROR_ARGUMENT, "--scratch may be given only once");
    else if (strcmp(flag, "--scratch") == 0)
        options->job.scratch_directory = take_path(argument);
    else if (strcmp(flag, "--ranks") == 0)
        options->ranks = take_ranks(argument);
    else if (strcmp(flag, "--algorithm") == 0)
        options->job.algorithm = (skerry_algorithm)take_choice(argument, algorithm_name);
    else if (strcmp(flag, "--compress") == 0)
        options->job.compression = (skerry_compression)take_choice(argument, compression_name);
    else if (strcmp(flag, "--progress") == 0)
        options->progress = (MeterStyle)take_choice(argument, progress_name);
    else if (strcmp(flag, "--json") == 0)
        refuse(argument, "no value");
    else
        fault_set(argument.fault, SKERRY_ERROR_ARGUMENT,
                  "unknown option %s; 'skerry run --help' lists the options", flag);
}

skerry_status run_options_parse(RunOptions *options, int argc, char **argv, char **paths,
                                Fault *fault)
{
    *options = (RunOptions){.job = SKERRY_OPTIONS_INIT, .input.paths = paths};
    bool only_paths = false;
    for (int i = 2; i < argc; i++) {
        char *word = argv[i];
        if (only_paths || word[0] != '-') {
            paths[options->input.count++] = word;
        } else if (strcmp(word, "-") == 0) {
            return fault_set(fault, SKERRY_ERROR_ARGUMENT,
                             "ranks cannot read standard input in ranges; save it to a file first");
        } else if (strcmp(word, "--") == 0) {
            only_paths = true;
        } else if (strcmp(word, "--json") == 0) {
            options->json = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            options->help = true;
            return SKERRY_OK;
        } else {
            char flag[64];
            size_t length = strcspn(word, "=");
            snprintf(flag, sizeof flag, "%.*s", (int)length, word);
            take_option(options,
                        (Argument){flag, word[length] ? word + length + 1 : argv[++i], fault});
            TRY(fault->status);
        }
    }
    if (options->input.count == 0)
        return fault_set(fault, SKERRY_ERROR_ARGUMENT,
                         "run needs an input file; 'skerry run --help' shows how");
    return SKERRY_OK;
}
