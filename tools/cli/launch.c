#include "tools/cli/launch.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/binary/parquet_file.h"
#include "formats/input/fingerprint.h"
#include "formats/parse/parser.h"
#include "formats/result/label_parquet.h"
#include "lib/base/base.h"
#include "tools/cli/launcher.h"
#include "tools/cli/supervisor.h"

/* A rank is worth starting if it gets this much memory and input. */
#define WORTHWHILE_MEMORY_BYTES (128 * MIB)
#define WORTHWHILE_INPUT_BYTES (16 * MIB)
#define COMPRESSION_RATIO 4
#define PIPE_BYTES (1024 * MIB)
/* The least cap of a rank has this much to spare for a list of inputs. */
#define SPARE_LIST_BYTES (16 * MIB)

bool launch_is_rank(const Options *options)
{
    LaunchedAs launched = launcher_claims();
    return supervisor_is_attached() ||
           (launched.is_rank && !(launched.is_lone_task && options->ranks > 0));
}

/* Each process holds the paths of --input-list. */
static uint64_t listed_bytes(const Options *options)
{
    return options->list_size.bytes +
           options->list_size.count * (sizeof(InputName) + sizeof(char *));
}

static uint64_t rank_list_bytes(const Options *options)
{
    return listed_bytes(options) + input_tables_bytes(options->list_size.count);
}

skerry_status launch_check_cap(const Options *options, Error *error)
{
    bool is_rank = launch_is_rank(options);
    long claimed = is_rank ? launcher_claims().node_ranks
                           : options->ranks / (options->nodes ? options->nodes : 1);
    uint64_t ranks = claimed > 1 ? (uint64_t)claimed : 1;
    uint64_t list_bytes =
        rank_list_bytes(options) + (is_rank || ranks == 1 ? 0 : listed_bytes(options) / ranks);
    uint64_t each = SKERRY_MIN_RANK_BYTES + list_bytes - min_u64(list_bytes, SPARE_LIST_BYTES);
    uint64_t cap = options->job.memory_bytes;
    if (cap == 0 || cap >= ranks * each)
        return SKERRY_OK;
    char cause[64] = "";
    if (each > SKERRY_MIN_RANK_BYTES)
        snprintf(cause, sizeof cause, " with a list of %" PRIu64 " inputs",
                 options->list_size.count);
    return error_set(error, SKERRY_ERROR_ARGUMENT,
                     "a memory cap of %" PRIu64 "M is too small: each rank needs %" PRIu64
                     "M%s, and this node has %" PRIu64 "; raise the cap%s",
                     cap / MIB, divide_up(each, MIB), cause, ranks,
                     ranks > 1 ? " or use fewer ranks" : "");
}

/* Ranks open the supervisor's descriptors anew, which works for a pipe and for a whole file. */
static bool ranks_can_reach_stdin(void)
{
    struct stat file;
    return fstat(STDIN_FILENO, &file) == 0 &&
           (S_ISFIFO(file.st_mode) ||
            (S_ISREG(file.st_mode) && lseek(STDIN_FILENO, 0, SEEK_CUR) == 0));
}

/* The work in an input, as bytes of plain text. Nothing tells the length of a pipe. */
static uint64_t work_in(const InputName *input)
{
    struct stat file;
    if (stat(input->path, &file) != 0)
        return 0;
    if (!S_ISREG(file.st_mode))
        return PIPE_BYTES;
    return (uint64_t)file.st_size * (name_says_compressed(input->path) ? COMPRESSION_RATIO : 1);
}

/* Of the inputs, the first stands for all. The library reads and writes with the same memory. */
static uint64_t parquet_bytes(const Options *options)
{
    const Input *input = &options->input;
    bool is_read =
        input->count > 0 && !input->files->is_own_stdin && parquet_is_at(input->files->path);
    return max_u64(is_read ? PARQUET_READ_BYTES : 0, label_parquet_bytes(options->output));
}

int launch_choose_ranks(const Options *options)
{
    uint64_t cores = (uint64_t)skerry_usable_cores();
    uint64_t input_bytes = options->generated_bytes;
    for (size_t i = 0; i < options->input.count; i++) {
        if (options->input.files[i].is_own_stdin && !ranks_can_reach_stdin()) {
            if (options->ranks > 1)
                fputs("skerry: using one rank, since others cannot open this standard input\n",
                      stderr);
            return 1;
        }
        if (options->ranks == 0 && input_bytes / WORTHWHILE_INPUT_BYTES < cores)
            input_bytes += work_in(&options->input.files[i]);
    }
    if (options->ranks > 0)
        return options->ranks;
    uint64_t memory =
        options->job.memory_bytes ? options->job.memory_bytes : machine_default_cap(cores);
    uint64_t rank_bytes = WORTHWHILE_MEMORY_BYTES + options->job.buffer_bytes +
                          rank_list_bytes(options) + parquet_bytes(options);
    memory -= min_u64(memory, listed_bytes(options));
    return (int)clamp_u64(min_u64(memory / rank_bytes, input_bytes / WORTHWHILE_INPUT_BYTES), 1,
                          cores);
}
