#include "tools/cli/options.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "tools/cli/input_options.h"

enum { MAX_LOCAL_RANKS = 4096 };

const char JOB_USAGE[] =
    "  --memory SIZE      cap on the summed peak RSS of a node's ranks, from 64M a rank\n"
    "                     (default: three quarters of the memory available)\n"
    "  --buffer SIZE      a rank's working buffer, from 64K (default: what the cap leaves)\n"
    "  --scratch DIR      where to spill; give it again for each further disk\n"
    "                     (default: $TMPDIR, else OUT's folder, else /var/tmp)\n"
    "  --scratch-cache keep|drop  whether scratch may stay in the page cache (default: keep)\n"
    "  --ranks N          start N local ranks (default: by cores, memory and input size)\n"
    "  --compress WHEN    LZ4 for scratch: auto (where it pays, the default) or never\n"
    "  --io-hint KEY=VALUE  an MPI-IO hint for the inputs and OUT; may be repeated\n"
    "  --progress STYLE   auto (the default), bar, lines or none\n"
    "  --json             print the summary as one JSON object\n";

static const char *progress_name(int choice)
{
    return meter_style_name((MeterStyle)choice);
}

bool options_take_output(Options *options, Argument argument)
{
    bool found = strcmp(argument.flag, "-o") == 0 || strcmp(argument.flag, "--output") == 0;
    if (found)
        options->output = argument_text(argument, "a path");
    return found;
}

static void take_interval(Options *options, Argument argument)
{
    char *end = NULL;
    options->batch.has_interval = true;
    options->batch.every_seconds = argument.value ? strtod(argument.value, &end) : -1;
    if (!(options->batch.every_seconds >= 0) || end == argument.value || *end)
        argument_refuse(argument, "a number of seconds, from 0");
}

static const char *algorithm_name(int choice)
{
    return skerry_algorithm_name((skerry_algorithm)choice);
}

static const char *variant_name(int choice)
{
    return skerry_contour_variant_name((skerry_contour_variant)choice);
}

static void take_variant(Options *options, Argument argument)
{
    options->has_variant = true;
    options->job.contour_variant = (skerry_contour_variant)argument_choice(argument, variant_name);
}

static void take_threshold(Options *options, Argument argument)
{
    char *end = NULL;
    double threshold = argument.value ? strtod(argument.value, &end) : 0;
    if (end && !*end && threshold > 0 && threshold <= 1)
        options->job.ks_threshold = threshold;
    else
        argument_refuse(argument, "a number above 0 and up to 1");
}

bool options_take_run_flag(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--algorithm") == 0)
        options->job.algorithm = (skerry_algorithm)argument_choice(argument, algorithm_name);
    else if (strcmp(argument.flag, "--variant") == 0)
        take_variant(options, argument);
    else if (strcmp(argument.flag, "--ks-threshold") == 0)
        take_threshold(options, argument);
    else if (strcmp(argument.flag, "--checkpoint-every") == 0)
        take_interval(options, argument);
    else
        return options_take_output(options, argument);
    return true;
}

void options_add_scratch(JobBatch *batch, Argument argument)
{
    if (batch->directory_count < MAX_DISKS)
        batch->directories[batch->directory_count++] = argument_text(argument, "a path");
    else
        error_set(argument.error, SKERRY_ERROR_ARGUMENT, "--scratch may be given at most %d times",
                  MAX_DISKS);
}

/* Lists of vertices stay behind the other inputs. */
static void add_input(Input *input, const char *path, bool lists_vertices, Error *error)
{
    bool is_stdin = strcmp(path, "-") == 0 || strcmp(path, "/dev/stdin") == 0;
    InputName *files = reallocarray(input->files, input->count + 1, sizeof *files);
    if (!files) {
        error_set(error, SKERRY_ERROR_MEMORY, "out of memory");
        return;
    }
    input->files = files;
    size_t at = input->count++;
    for (size_t i = 0; i < at && is_stdin; i++)
        if (input->files[i].is_own_stdin)
            error_set(error, SKERRY_ERROR_ARGUMENT, "standard input can be read only once");
    for (; at > 0 && !lists_vertices && input->files[at - 1].lists_vertices; at--)
        input->files[at] = input->files[at - 1];
    input->files[at] = (InputName){.name = is_stdin ? "stdin" : path,
                                   .path = is_stdin ? "/dev/stdin" : path,
                                   .lists_vertices = lists_vertices,
                                   .is_own_stdin = is_stdin};
}

/* Every rank reads the list, so it cannot be a pipe. */
static void add_listed_inputs(Options *options, Argument argument)
{
    const char *path = argument_text(argument, "a path");
    struct stat file;
    if (options->listed.count > 0 || (stat(path, &file) == 0 && !S_ISREG(file.st_mode))) {
        argument_refuse(argument, "one regular file");
        return;
    }
    if (!word_list_read(&options->listed, path, '\n'))
        error_set(argument.error, SKERRY_ERROR_ARGUMENT, "%s: cannot read: %s", path,
                  strerror(errno));
    for (int i = 0; i < options->listed.count; i++)
        add_input(&options->input, options->listed.words[i], false, argument.error);
}

static bool take_job_option(Options *options, Argument argument)
{
    static const char *const compressions[] = {"auto", "never", NULL};
    static const char *const caches[] = {"keep", "drop", NULL};
    const char *flag = argument.flag;
    if (strcmp(flag, "--memory") == 0)
        options->job.memory_bytes = argument_size(argument);
    else if (strcmp(flag, "--buffer") == 0)
        options->job.buffer_bytes = argument_size(argument);
    else if (strcmp(flag, "--scratch") == 0)
        options_add_scratch(&options->batch, argument);
    else if (strcmp(flag, "--scratch-cache") == 0)
        options->job.scratch_cache = (skerry_scratch_cache)argument_word(argument, caches);
    else if (strcmp(flag, "--ranks") == 0)
        options->ranks = (int)argument_count(argument, 1, MAX_LOCAL_RANKS);
    else if (strcmp(flag, "--compress") == 0)
        options->job.compression = (skerry_compression)argument_word(argument, compressions);
    else if (strcmp(flag, "--progress") == 0)
        options->progress = (MeterStyle)argument_choice(argument, progress_name);
    else if (strcmp(flag, "--io-hint") == 0)
        mpi_file_add_hint(argument_text(argument, "KEY=VALUE"), argument.error);
    else if (!options->generates && strcmp(flag, "--input-list") == 0)
        add_listed_inputs(options, argument);
    else if (!options->generates && strcmp(flag, "--vertices") == 0)
        add_input(&options->input, argument_text(argument, "a path"), true, argument.error);
    else
        return false;
    return true;
}

static bool take_switch(Options *options, const char *flag, const char *command)
{
    bool is_json = strcmp(flag, "--json") == 0;
    bool is_resume = strcmp(flag, "--resume") == 0 &&
                     (strcmp(command, "run") == 0 || strcmp(command, "plan") == 0);
    bool is_degrees = strcmp(flag, "--degrees") == 0 && strcmp(command, "info") == 0;
    bool is_largest = strcmp(flag, "--largest") == 0 && strcmp(command, "extract") == 0;
    bool is_unpaired = strcmp(flag, "--unpaired") == 0 && strcmp(command, "extract") == 0;
    options->degrees |= is_degrees;
    options->largest |= is_largest;
    options->unpaired |= is_unpaired;
    options->json |= is_json;
    options->batch.resume |= is_resume;
    return is_json || is_resume || is_degrees || is_largest || is_unpaired ||
           (!options->generates && input_options_switch(&options->input.options, flag));
}

/* Returns the number of further words that it took. */
static int take_flag(Options *options, char **words, OwnFlags own_flags, const char *command,
                     Error *error)
{
    char flag[64];
    const char *word = words[0];
    bool is_joined_k = word[1] == 'k' && word[2] >= '0' && word[2] <= '9';
    size_t length = is_joined_k ? 2 : strcspn(word, "=");
    snprintf(flag, sizeof flag, "%.*s", (int)length, word);
    Argument argument = {flag, word[length] ? word + length + !is_joined_k : words[1], error};
    if (take_switch(options, flag, command)) {
        if (word[length])
            argument_refuse(argument, "no value");
        return 0;
    }
    if (!take_job_option(options, argument) &&
        (options->generates || !input_options_take(&options->input.options, argument)) &&
        !(own_flags && own_flags(options, argument)))
        error_set(error, SKERRY_ERROR_ARGUMENT,
                  "unknown option %s; 'skerry %s --help' lists the options", flag, command);
    return !word[length];
}

skerry_status options_parse(Options *options, int argc, char **argv, OwnFlags own_flags,
                            Error *error)
{
    *options = (Options){.job = SKERRY_OPTIONS_INIT, .input = {.options = input_options_default()}};
    options->generates = strcmp(argv[1], "generate") == 0;
    bool only_paths = false;
    for (int i = 2; i < argc; i++) {
        const char *word = argv[i];
        if (only_paths || word[0] != '-' || !word[1]) {
            add_input(&options->input, only_paths && !strcmp(word, "-") ? "./-" : word, false,
                      error);
        } else if (strcmp(word, "--") == 0) {
            only_paths = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            options->help = true;
            return SKERRY_OK;
        } else {
            i += take_flag(options, argv + i, own_flags, argv[1], error);
        }
        TRY(error->status);
    }
    if (options->generates)
        return SKERRY_OK;
    if (options->input.count == 0 || options->input.files[0].lists_vertices)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s needs an input file; 'skerry %s --help' shows how", argv[1], argv[1]);
    if (options->has_variant && options->job.algorithm != SKERRY_ALGORITHM_CONTOUR)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--variant needs --algorithm contour");
    if (options->job.ks_threshold > 0 && options->job.algorithm != SKERRY_ALGORITHM_ADAPTIVE)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--ks-threshold needs --algorithm adaptive");
    return input_options_check(&options->input.options, error);
}

static bool is_listed(const Options *options, const InputName *file)
{
    for (int i = 0; i < options->listed.count; i++)
        if (file->path == options->listed.words[i])
            return true;
    return false;
}

skerry_status options_put_result_first(Options *options, const char *command, Error *error)
{
    Input *input = &options->input;
    size_t at = 0;
    while (at < input->count && is_listed(options, &input->files[at]))
        at++;
    if (at == input->count || input->files[at].lists_vertices || input->count < 2 ||
        input->files[1].lists_vertices)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s needs a result and its inputs; 'skerry %s --help' shows how", command,
                         command);
    InputName result = input->files[at];
    memmove(input->files + 1, input->files, at * sizeof result);
    input->files[0] = result;
    return SKERRY_OK;
}

void options_free(Options *options)
{
    free(options->input.files);
    word_list_free(&options->listed);
}
