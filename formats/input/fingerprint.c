#include "formats/input/fingerprint.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/input/input_rules.h"
#include "formats/parse/parser.h"
#include "lib/base/checksum.h"

enum { SAMPLE_BLOCKS = 4, SAMPLE_BYTES = 4096, SETTING_COUNT = 27 };

#define SIGNED_IDS "signed ids" /* no flag: a job that resumes takes it from the checkpoint */
#define ADVICE "; to start afresh, leave out --resume"

/* A flag that changes the graph or the work. Its value is empty if the flag is not given. */
typedef struct {
    char flag[24];
    char value[96];
    uint64_t digest; /* of a value that may be too long to show */
} Setting;

static Setting setting_of_text(const char *flag, Text value)
{
    Setting setting = {.digest = value.at ? checksum(value.at, text_length(value), 0) : 0};
    snprintf(setting.flag, sizeof setting.flag, "%s", flag);
    if (value.at)
        memcpy(setting.value, value.at, min_u64(text_length(value), sizeof setting.value - 1));
    return setting;
}

static Setting setting_of_word(const char *flag, const char *word)
{
    return setting_of_text(flag, word ? text_of(word) : (Text){0});
}

static Setting setting_of_number(const char *flag, bool given, double number)
{
    char text[32];
    snprintf(text, sizeof text, "%.15g", number);
    Setting setting = setting_of_word(flag, given ? text : NULL);
    setting.digest = given ? checksum(&number, sizeof number, 0) : 0;
    return setting;
}

static Setting setting_of_list(const char *flag, const char *list)
{
    return setting_of_word(flag, list && !*list ? "empty" : list);
}

static Setting setting_of_later_bounds(const TableOptions *table)
{
    Setting setting = setting_of_word("a later --weight-column", NULL);
    for (size_t i = 1; i < table->bound_count; i++) {
        const Bound *bound = &table->bounds[i];
        double limits[] = {bound->least, bound->most};
        size_t length = strlen(setting.value);
        snprintf(setting.value + length, sizeof setting.value - length, "%s%.*s from %g to %g",
                 i > 1 ? ", " : "", (int)text_length(bound->column), bound->column.at, limits[0],
                 limits[1]);
        setting.digest = checksum(bound->column.at, text_length(bound->column),
                                  checksum(limits, sizeof limits, setting.digest));
    }
    return setting;
}

static void list_settings(const JobFingerprint *fingerprint, Setting settings[SETTING_COUNT])
{
    static const char *const ids[] = {NULL, "numbers", "names"};
    static const char *const links[] = {NULL, "reads", "overlap"};
    const ReadOptions *options = &fingerprint->input->options;
    const TableOptions *table = &options->table;
    const Bound *bound = table->bounds;
    bool weighs = table->bound_count > 0;
    const Setting all[] = {
        setting_of_word("--algorithm", skerry_algorithm_name(fingerprint->algorithm)),
        setting_of_word("--format", options->format ? options->format->name : NULL),
        setting_of_word("--ids", ids[options->table.ids]),
        setting_of_word("--header", options->table.header == HEADER_PRESENT ? "given" : NULL),
        setting_of_word("--no-header", options->table.header == HEADER_ABSENT ? "given" : NULL),
        setting_of_text("--columns",
                        (Text){options->table.columns[0].at, options->table.columns[1].end}),
        setting_of_text("--weight-column", bound->column),
        setting_of_number("--min-weight", weighs && bound->least != -INFINITY, bound->least),
        setting_of_number("--max-weight", weighs && bound->most != INFINITY, bound->most),
        setting_of_number("-k", options->k, options->k),
        setting_of_number("--min-count", options->min_count > 1, options->min_count),
        setting_of_word("--links", links[options->links]),
        setting_of_word("--no-canonical", options->both_strands ? "given" : NULL),
        setting_of_word("--link-mates", options->link_mates ? "given" : NULL),
        setting_of_word("--interleaved", options->interleaved ? "given" : NULL),
        setting_of_word("--variant", fingerprint->algorithm == SKERRY_ALGORITHM_CONTOUR
                                         ? skerry_contour_variant_name(fingerprint->variant)
                                         : NULL),
        setting_of_number("--ks-threshold", fingerprint->ks_threshold > 0,
                          fingerprint->ks_threshold),
        setting_of_word("--to", fingerprint->conversion),
        setting_of_number("--max-count", options->max_count, options->max_count),
        setting_of_text("--separator", table->separator
                                           ? (Text){&table->separator, &table->separator + 1}
                                           : (Text){0}),
        setting_of_list("--missing", table->missing),
        setting_of_list("--comment", table->comments),
        setting_of_word("--bipartite", table->bipartite ? "given" : NULL),
        setting_of_later_bounds(table),
        setting_of_word(SIGNED_IDS, table->signed_ids ? "given" : NULL),
        setting_of_word("--keep-weights", options->keeps == KEEPS_WEIGHTS ? "given" : NULL),
        setting_of_word("--keep-counts", options->keeps == KEEPS_COUNTS ? "given" : NULL)};
    _Static_assert(sizeof all == SETTING_COUNT * sizeof(Setting), "count the settings");
    memcpy(settings, all, sizeof all);
}

static skerry_status refuse_setting(const JobFingerprint *fingerprint, const Setting *was,
                                    const Setting *now)
{
    return skerry_fail(fingerprint->job, SKERRY_ERROR_ARGUMENT,
                       "cannot resume: %s was %s, and is now %s" ADVICE, now->flag,
                       was->value[0] ? was->value : "not given",
                       now->value[0] ? now->value : "not given");
}

/* Settings are only ever added at the end, and one that a checkpoint lacks was not given. */
static skerry_status serialise_settings(Serialiser *serialiser, const JobFingerprint *fingerprint)
{
    Setting settings[SETTING_COUNT];
    list_settings(fingerprint, settings);
    uint64_t count = serialiser_common_word(serialiser, SETTING_COUNT);
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        Setting saved = i < count ? settings[i] : (Setting){.digest = 0};
        if (i < count)
            serialiser_common(serialiser, &saved, sizeof saved);
        TRY(serialiser_status(serialiser));
        if (strcmp(settings[i].flag, SIGNED_IDS) == 0)
            fingerprint->input->options.table.signed_ids = saved.digest != 0;
        else if (saved.digest != settings[i].digest)
            return refuse_setting(fingerprint, &saved, &settings[i]);
    }
    return SKERRY_OK;
}

static const char *difference(InputSignature was, InputSignature now)
{
    if (was.name != now.name)
        return "another file stood in its place among the inputs";
    if (was.size != now.size)
        return "its size has changed since the checkpoint";
    if (was.content != now.content)
        return "its content has changed since the checkpoint";
    if (was.seconds != now.seconds || was.nanoseconds != now.nanoseconds)
        return "it was modified after the job began";
    return NULL;
}

static skerry_status serialise_fingerprint(Serialiser *serialiser, void *state)
{
    const JobFingerprint *fingerprint = state;
    const Input *input = fingerprint->input;
    if (serialiser->own)
        return SKERRY_OK;
    TRY(serialise_settings(serialiser, fingerprint));
    uint64_t count = serialiser_common_word(serialiser, input->count);
    for (size_t i = 0; i < min_u64(count, input->count); i++) {
        InputSignature saved = fingerprint->signatures[i];
        serialiser_common(serialiser, &saved, sizeof saved);
        TRY(serialiser_status(serialiser));
        const char *cause = difference(saved, fingerprint->signatures[i]);
        if (cause)
            return skerry_fail(fingerprint->job, SKERRY_ERROR_ARGUMENT,
                               "cannot resume with %s: %s" ADVICE, input->files[i].name, cause);
    }
    if (count == input->count)
        return serialiser_status(serialiser);
    return skerry_fail(fingerprint->job, SKERRY_ERROR_ARGUMENT,
                       "cannot resume: the job had %" PRIu64 " input%s, and now %s %s" ADVICE,
                       count, count == 1 ? "" : "s",
                       count < input->count ? "also has" : "ends with",
                       input->files[min_u64(count, input->count - 1)].name);
}

/* Returns 0, or an errno value. */
static int sample_content(const char *path, InputSignature *signature)
{
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    int error = file < 0 ? errno : 0;
    for (size_t i = 0; i < SAMPLE_BLOCKS && i * SAMPLE_BYTES < signature->size && !error; i++) {
        char block[SAMPLE_BYTES];
        uint64_t span = max_u64(signature->size, SAMPLE_BLOCKS * SAMPLE_BYTES) - SAMPLE_BYTES;
        ssize_t got =
            pread(file, block, sizeof block, (off_t)scale_u64(span, i, SAMPLE_BLOCKS - 1));
        if (got < 0)
            error = errno;
        else
            signature->content = checksum(block, (size_t)got, signature->content);
    }
    if (file >= 0)
        close(file);
    return error;
}

static skerry_status take_signature(skerry_job *job, const InputName *input,
                                    InputSignature *signature)
{
    const char *slash = strrchr(input->name, '/');
    const char *name = slash ? slash + 1 : input->name;
    struct stat file;
    TRY(input_measure(job, input, &signature->size));
    signature->name = checksum(name, strlen(name), (uint64_t)input->lists_vertices + input->masks);
    if (signature->size == SOURCE_IS_PIPE)
        return SKERRY_OK;
    if (stat(input->path, &file) != 0)
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot open: %s", input->name,
                           strerror(errno));
    signature->seconds = (uint64_t)file.st_mtim.tv_sec;
    signature->nanoseconds = (uint64_t)file.st_mtim.tv_nsec;
    int error = sample_content(input->path, signature);
    return error ? skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot read: %s", input->name,
                               strerror(error))
                 : SKERRY_OK;
}

skerry_status fingerprint_enter(JobFingerprint *fingerprint)
{
    const Input *input = fingerprint->input;
    Checkpoints *checkpoints = job_checkpoints(fingerprint->job);
    if (!checkpoints->enabled)
        return SKERRY_OK;
    fingerprint->signatures = skerry_alloc(fingerprint->job, input->count * sizeof(InputSignature));
    if (!fingerprint->signatures)
        return SKERRY_ERROR_MEMORY;
    for (size_t i = 0; i < input->count && checkpoints->comm->rank == 0; i++) {
        TRY(input_poll_listed(fingerprint->job, i));
        TRY(take_signature(fingerprint->job, &input->files[i], &fingerprint->signatures[i]));
    }
    TRY(comm_reduce(checkpoints->comm, (uint64_t *)fingerprint->signatures,
                    input->count * sizeof(InputSignature) / sizeof(uint64_t), MPI_BOR));
    for (size_t i = input->count; i-- > 0;)
        if (fingerprint->signatures[i].size == SOURCE_IS_PIPE)
            fingerprint->pipe = input->files[i].name;
    if (fingerprint->pipe)
        checkpoint_disable(checkpoints);
    fingerprint->section =
        (CheckpointSection){"origin", serialise_fingerprint, .state = fingerprint};
    return checkpoint_enter(checkpoints, &fingerprint->section);
}

void fingerprint_leave(JobFingerprint *fingerprint)
{
    checkpoint_leave(job_checkpoints(fingerprint->job), &fingerprint->section);
    skerry_free(fingerprint->job, fingerprint->signatures);
    fingerprint->signatures = NULL;
}

uint64_t input_tables_bytes(uint64_t inputs)
{
    return inputs * (sizeof(InputSignature) + sizeof(FileInfo));
}
