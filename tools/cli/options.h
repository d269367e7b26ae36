/* The command line of the subcommands that run as a job, such as run, convert and info.
 *
 * Flags must be spelt in full, so that a later flag cannot make a script's abbreviation ambiguous.
 */
#ifndef SKERRY_TOOLS_CLI_OPTIONS_H
#define SKERRY_TOOLS_CLI_OPTIONS_H

#include "formats/input/input.h"
#include "formats/kept/observed_run.h"
#include "lib/job/batch.h"
#include "tools/cli/arguments.h"
#include "tools/cli/meter.h"
#include "tools/cli/word_list.h"

/* Zero it. A column for weights goes with the bounds after it, or with those before it if a bound
 * comes first of all. */
typedef struct {
    bool bounds_come_first;
} TableFlags;

typedef struct {
    skerry_options job;
    JobBatch batch;
    Input input;
    TableFlags table_flags;
    KeepOptions watch;                /* for run */
    const char *output;               /* NULL if there is none */
    int output_format;                /* for convert and generate */
    const char *conversion;           /* for convert: the name of that format */
    int ranks;                        /* 0 to choose */
    int nodes;                        /* for plan; 0 for one */
    bool degrees, preview, spectrum;  /* for info */
    bool keeps_weights, keeps_counts; /* for convert */
    bool generates; /* there are no inputs: the words in their place name a kind of graph */
    uint64_t generated_bytes; /* the work in that graph, as plain text */
    MeterStyle progress;
    bool largest, without_largest, unpaired, ignores_unknown; /* for extract */
    const char *ends[2]; /* for path: the two words after the result */
    bool json, help;
    bool has_variant;
    size_t list_place; /* the inputs that come before --input-list */
    WordListSize list_size;
    WordList listed; /* after options_load_list */
} Options;

extern const char JOB_USAGE[], INPUT_USAGE[];

#define ALGORITHM_USAGE                                                                            \
    "  --algorithm NAME   auto (the default), sv, sv-naive, sv-exclude, sv-balanced, bfs-sv,\n"    \
    "                     adaptive, fastsv, lacc, local-global, union-find or contour\n"           \
    "  --variant NAME     for contour: 2 (the default), syn, 1, m, 11mm or 1m1m\n"                 \
    "  --ks-threshold T   for adaptive: search if the degrees' K-S statistic is below T (0.2)\n"

#define RESUME_USAGE                                                                               \
    "  --resume           continue from the last checkpoint in scratch, if there is one\n"         \
    "  --checkpoint-every SECONDS\n"                                                               \
    "                     the time between checkpoints; 0 writes them as often as possible\n"      \
    "                     (default: 300, or more if they are slow to write)\n"

/* Takes a flag that only one subcommand has, or has in its own way, and returns whether it did. */
typedef bool (*OwnFlags)(Options *options, Argument argument);

/* Takes -o. */
bool options_take_output(Options *options, Argument argument);

/* For an output that is a folder, whose name may end in slashes. */
void options_take_folder(Options *options);

/* Has the graph stored with its counts, or with the weights of the first column. */
void options_keep(Options *options, Keeps keeps);

/* Takes --checkpoint-every. */
bool options_take_interval(Options *options, Argument argument);

/* Takes the flags that run and plan share. */
bool options_take_run_flag(Options *options, Argument argument);

/* Takes the value of --scratch. */
void options_add_scratch(JobBatch *batch, Argument argument);

/* `own_flags` may be NULL. Call options_free whatever this returns. */
skerry_status options_parse(Options *options, int argc, char **argv, OwnFlags own_flags,
                            Error *error);

/* Adds the inputs of --input-list. options_parse only measures them, so that they can be held
 * against the memory cap first. */
skerry_status options_load_list(Options *options, Error *error);

/* Replaces the folders among the inputs by their files. */
skerry_status options_expand_folders(Options *options, const char *command, Error *error);

/* Makes the first path on the command line the first input, and requires another after it. A result
 * stays among the inputs so that ranks reach it as they do those. */
skerry_status options_put_result_first(Options *options, const char *command, Error *error);

/* Each returns whether the flag is one for tables. A switch takes no value. */
bool table_flags_switch(TableOptions *options, const char *flag);
bool table_flags_take(TableFlags *flags, TableOptions *options, Argument argument);

/* After the last flag. A column whose weights are kept needs no limit. */
skerry_status table_flags_finish(TableOptions *options, bool keeps_first, Error *error);

void options_free(Options *options);

#endif
