#include "tools/cli/options.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "formats/input/kmc_inputs.h"
#include "formats/parse/options.h"
#include "formats/parse/parser.h"
#include "tools/cli/arguments.h"
#include "tools/cli/folders.h"

enum { MAX_LOCAL_RANKS = 4096 };

const char JOB_USAGE[] =
    "  --memory SIZE      cap on the summed peak RSS of a node's ranks; at least 64M per rank\n"
    "                     (default: three quarters of the memory available)\n"
    "  --buffer SIZE      a rank's working buffer, at least 64K (default: what the cap leaves)\n"
    "  --scratch DIR      where to spill; give it again for each further disk\n"
    "                     (default: $TMPDIR, else OUT's folder, else /var/tmp)\n"
    "  --scratch-cache keep|drop  whether scratch may stay in the page cache (default: keep)\n"
    "  --ranks N          start N local ranks (default: by cores, memory and input size)\n"
    "  --compress WHEN    LZ4 for scratch: auto (where it pays, the default) or never\n"
    "  --io-hint KEY=VALUE  an MPI-IO hint for the inputs and OUT; may be repeated\n"
    "  --progress STYLE   auto (the default), bar, lines or none\n"
    "  --json             print the summary as one JSON object\n";

const char INPUT_USAGE[] =
    "Inputs are recognised by their content, may be compressed, and may be folders, pipes or -.\n"
    "  --strict           fail on any warning about the inputs\n"
    "  --input-list FILE  a file that lists further inputs, one path per line\n"
    "  --format NAME      edgelist, csv, paf, adjacency, sif, matrix, u64, u32, graph500, npy,\n"
    "                     parquet, kmer-pairs, kmer-counts, kmc, reads, gfa, unitigs, fastg,\n"
    "                     lastgraph, dot, mtx, dimacs or metis\n"
    "  --ids KIND         numbers or names (default: numbers if the first rows have integers)\n"
    "  --header, --no-header\n"
    "                     whether a table's first row names its columns\n"
    "  --separator C      a character, or tab, comma, semicolon, bar or space\n"
    "  --comment CHARS    the characters that start a comment line, or none\n"
    "  --columns A,B      the columns with the two ends, by number or name (default: by the\n"
    "                     header, else 1,2); A+B,C+D makes each vertex of two columns\n"
    "  --bipartite        the two columns are separate spaces of ids\n"
    "  --missing LIST     the marks for a missing value (default: NA,NaN,NULL,None and the like)\n"
    "  --min-weight W, --max-weight W\n"
    "                     use only the edges whose weight lies within these bounds\n"
    "  --weight-column C  the column with the weight (default: \"weight\", or the third of "
    "three);\n"
    "                     repeat it, each time before its bounds, for several columns\n"
    "  --vertices FILE    further vertices, one per line, which may have no edges\n"
    "  -k K               the length of the k-mers in reads, up to 255\n"
    "  --links RULE       link k-mers that are adjacent in reads (the default), or all that "
    "overlap\n"
    "  --min-count N      drop k-mers that were seen fewer than N times\n"
    "  --max-count N      drop k-mers that were seen more than N times\n"
    "  --mask FILE        drop the k-mers of these sequences, such as adapters; may be repeated\n"
    "  --reference FASTA  the reference of CRAM, with its .fai; no other is looked for\n"
    "  --no-canonical     treat a k-mer and its reverse complement as two vertices\n"
    "  --link-mates       link the two reads of a pair, given as two files or interleaved\n"
    "  --interleaved      every file holds both mates, whatever the names of the reads are\n";

/* Returns whether the flag is a switch for the inputs. A switch takes no value. */
static bool input_options_switch(ReadOptions *options, const char *flag)
{
    if (strcmp(flag, "--no-canonical") == 0)
        options->both_strands = true;
    else if (strcmp(flag, "--link-mates") == 0)
        options->link_mates = true;
    else if (strcmp(flag, "--interleaved") == 0)
        options->interleaved = true;
    else
        return table_flags_switch(&options->table, flag);
    return true;
}

static const char *format_name(int choice)
{
    const Format *format = choice ? format_at((size_t)choice - 1) : NULL;
    return format ? format->name : choice ? NULL : "auto";
}

static const Format *take_format(Argument argument)
{
    const Format *format = argument.value ? format_named(argument.value) : NULL;
    if (!format)
        argument_choice(argument, format_name);
    return format;
}

static bool input_options_take(ReadOptions *options, Argument argument)
{
    static const char *const links[] = {"reads", "overlap", NULL};
    const char *flag = argument.flag;
    if (strcmp(flag, "--format") == 0)
        options->format = take_format(argument);
    else if (strcmp(flag, "-k") == 0)
        options->k = argument_count(argument, 1, KMER_MAX_BASES);
    else if (strcmp(flag, "--links") == 0)
        options->links = (LinksChoice)(LINKS_READS + argument_word(argument, links));
    else if (strcmp(flag, "--min-count") == 0)
        options->min_count = argument_count(argument, 0, UINT_MAX);
    else if (strcmp(flag, "--reference") == 0)
        options->reference = argument_text(argument, "a path");
    else if (strcmp(flag, "--max-count") == 0)
        options->max_count = argument_count(argument, 1, UINT_MAX);
    else
        return false;
    return true;
}

/* Refuses flags that need another. */
static skerry_status input_options_check(ReadOptions *options, bool keeps_weights, Error *error)
{
    TRY(table_flags_finish(&options->table, keeps_weights, error));
    const char *message = NULL;
    if (options->interleaved && !options->link_mates)
        message = "--interleaved needs --link-mates";
    return message ? error_set(error, SKERRY_ERROR_ARGUMENT, "%s", message) : SKERRY_OK;
}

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

void options_take_folder(Options *options)
{
    static char folder[PATH_MAX];
    size_t length = strlen(options->output);
    while (length > 1 && options->output[length - 1] == '/')
        length--;
    if (length < sizeof folder)
        options->output = memcpy(folder, options->output, length);
}

void options_keep(Options *options, Keeps keeps)
{
    TableOptions *table = &options->input.options.table;
    options->input.options.keeps = keeps;
    if (keeps == KEEPS_WEIGHTS && table->bound_count == 0)
        table->bounds[table->bound_count++] = OPEN_BOUND;
}

bool options_take_interval(Options *options, Argument argument)
{
    if (strcmp(argument.flag, "--checkpoint-every") != 0)
        return false;
    char *end = NULL;
    options->batch.has_interval = true;
    options->batch.every_seconds = argument.value ? strtod(argument.value, &end) : -1;
    if (!(options->batch.every_seconds >= 0) || end == argument.value || *end)
        argument_refuse(argument, "a number of seconds, from 0");
    return true;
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
    else
        return options_take_interval(options, argument) || options_take_output(options, argument);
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

static void add_mask(Input *input, Argument argument)
{
    size_t at = input->count;
    add_input(input, argument_text(argument, "a path"), true, argument.error);
    if (at < input->count)
        input->files[at].masks = true;
}

static size_t count_graph_inputs(const Input *input)
{
    size_t count = input->count;
    while (count > 0 && input->files[count - 1].lists_vertices)
        count--;
    return count;
}

static skerry_status list_unreadable(const Options *options, Error *error)
{
    return error_set(error, SKERRY_ERROR_ARGUMENT, "%s: cannot read: %s", options->input.list,
                     strerror(errno));
}

/* Every rank reads the list, so it cannot be a pipe. */
static void add_listed_inputs(Options *options, Argument argument)
{
    const char *path = argument_text(argument, "a path");
    struct stat file;
    if (options->input.list || (stat(path, &file) == 0 && !S_ISREG(file.st_mode))) {
        argument_refuse(argument, "one regular file");
        return;
    }
    options->input.list = path;
    options->list_place = count_graph_inputs(&options->input);
    if (!word_list_measure(&options->list_size, path, '\n'))
        list_unreadable(options, argument.error);
}

static void reverse_inputs(InputName *files, size_t start, size_t end)
{
    for (; start + 1 < end; start++, end--) {
        InputName first = files[start];
        files[start] = files[end - 1];
        files[end - 1] = first;
    }
}

skerry_status options_load_list(Options *options, Error *error)
{
    Input *input = &options->input;
    if (!options->input.list)
        return SKERRY_OK;
    if (!word_list_read(&options->listed, options->input.list, '\n'))
        return list_unreadable(options, error);
    size_t given = count_graph_inputs(input);
    for (int i = 0; i < options->listed.count && error->status == SKERRY_OK; i++)
        add_input(input, options->listed.words[i], false, error);
    for (size_t i = given, end = count_graph_inputs(input); i < end; i++)
        input->files[i].is_listed = true;
    /* Three reversals move them before the inputs that followed the flag. */
    size_t all = count_graph_inputs(input);
    reverse_inputs(input->files, options->list_place, given);
    reverse_inputs(input->files, given, all);
    reverse_inputs(input->files, options->list_place, all);
    return error->status;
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
    else if (!options->generates && strcmp(flag, "--mask") == 0)
        add_mask(&options->input, argument);
    else
        return false;
    return true;
}

static bool take_switch(Options *options, const char *flag, const char *command)
{
    const struct {
        const char *flag;
        bool *is_given;
        const char *commands[5]; /* that take it; none for all */
    } switches[] = {{"--json", &options->json, {NULL}},
                    {"--resume", &options->batch.resume, {"run", "plan", "convert", "partition"}},
                    {"--degrees", &options->degrees, {"info"}},
                    {"--preview", &options->preview, {"info"}},
                    {"--spectrum", &options->spectrum, {"info"}},
                    {"--keep-weights", &options->keeps_weights, {"convert"}},
                    {"--keep-counts", &options->keeps_counts, {"convert"}},
                    {"--largest", &options->largest, {"extract"}},
                    {"--without-largest", &options->without_largest, {"extract"}},
                    {"--ignore-unknown", &options->ignores_unknown, {"extract"}},
                    {"--unpaired", &options->unpaired, {"extract", "partition"}}};
    for (size_t i = 0; i < sizeof switches / sizeof *switches; i++)
        if (strcmp(flag, switches[i].flag) == 0 &&
            (!switches[i].commands[0] || text_is_among(text_of(command), switches[i].commands)))
            return *switches[i].is_given = true;
    if (options->generates)
        return false;
    if (strcmp(flag, "--strict") == 0)
        return options->input.is_strict = true;
    return input_options_switch(&options->input.options, flag);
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
    if (!(own_flags && own_flags(options, argument)) && !take_job_option(options, argument) &&
        (options->generates ||
         !(input_options_take(&options->input.options, argument) ||
           table_flags_take(&options->table_flags, &options->input.options.table, argument))))
        error_set(error, SKERRY_ERROR_ARGUMENT,
                  "unknown option %s; 'skerry %s --help' lists the options", flag, command);
    return !word[length];
}

/* The first path on the command line itself, which is the result for some commands. */
static size_t first_named(const Input *input)
{
    size_t at = 0;
    while (at < input->count && input->files[at].is_listed)
        at++;
    return at;
}

skerry_status options_expand_folders(Options *options, const char *command, Error *error)
{
    bool has_result =
        text_is_among(text_of(command), (const char *[]){"verify", "extract", "path", NULL});
    if (options->generates)
        return SKERRY_OK;
    TRY(folders_expand(&options->input, options->output,
                       has_result ? first_named(&options->input) : SIZE_MAX, error));
    return kmc_inputs_resolve(&options->input, error);
}

static bool wants_end(const Options *options, const char *command)
{
    return strcmp(command, "path") == 0 && count_graph_inputs(&options->input) == 1 &&
           !options->ends[1];
}

skerry_status options_parse(Options *options, int argc, char **argv, OwnFlags own_flags,
                            Error *error)
{
    *options = (Options){.job = SKERRY_OPTIONS_INIT};
    options->generates = strcmp(argv[1], "generate") == 0;
    bool only_paths = false;
    for (int i = 2; i < argc; i++) {
        const char *word = argv[i];
        bool is_flag = !only_paths && word[0] == '-' && word[1];
        if (wants_end(options, argv[1]) && (!is_flag || text_is_numeric(text_of(word)))) {
            options->ends[options->ends[0] != NULL] = word;
        } else if (!is_flag) {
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
    if (count_graph_inputs(&options->input) + options->list_size.count == 0)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s needs an input file; 'skerry %s --help' shows how", argv[1], argv[1]);
    if (options->has_variant && options->job.algorithm != SKERRY_ALGORITHM_CONTOUR)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--variant needs --algorithm contour");
    if (options->job.ks_threshold > 0 && options->job.algorithm != SKERRY_ALGORITHM_ADAPTIVE)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--ks-threshold needs --algorithm adaptive");
    if (options->unpaired && options->input.options.link_mates)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "--unpaired and --link-mates exclude each other");
    return input_options_check(&options->input.options, options->keeps_weights || options->spectrum,
                               error);
}

skerry_status options_put_result_first(Options *options, const char *command, Error *error)
{
    Input *input = &options->input;
    size_t at = first_named(input);
    if (at == input->count || input->files[at].lists_vertices || input->count < 2 ||
        (input->files[1].lists_vertices && strcmp(command, "extract") != 0))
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
    for (size_t i = 0; i < options->input.count; i++)
        free(options->input.files[i].own_path);
    free(options->input.files);
    word_list_free(&options->listed);
}
