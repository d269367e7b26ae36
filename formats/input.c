#include "input.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/fault.h"
#include "edge_binary.h"
#include "edge_text.h"
#include "lines.h"

typedef struct {
    skerry_job *job;
    MPI_Comm comm;
    int rank, ranks;
    const Input *input;
    uint64_t *sizes;
    Shard shard;
    size_t index; /* of the file being read */
} Reading;

const char *input_format_name(InputFormat format)
{
    static const char *const names[] = {"edgelist", "u64", "u32"};
    return (size_t)format < sizeof names / sizeof *names ? names[format] : NULL;
}

static skerry_status measure_files(Reading *reading)
{
    for (size_t i = 0; i < reading->input->count; i++) {
        const char *path = reading->input->paths[i];
        struct stat file;
        if (stat(path, &file) != 0)
            return skerry_fail(reading->job, SKERRY_ERROR_IO, "%s: cannot open: %s", path,
                               strerror(errno));
        if (S_ISDIR(file.st_mode))
            return skerry_fail(reading->job, SKERRY_ERROR_INPUT,
                               "%s: is a directory; name the files in it", path);
        if (!S_ISREG(file.st_mode))
            return skerry_fail(reading->job, SKERRY_ERROR_INPUT,
                               "%s: is a pipe or device, which ranks cannot read in ranges; "
                               "save it to a file first",
                               path);
        if (file.st_size == 0)
            reading->input->note(path, "the file is empty");
        reading->sizes[i] = (uint64_t)file.st_size;
    }
    return SKERRY_OK;
}

static skerry_status read_shard(Reading *reading)
{
    Shard *shard = &reading->shard;
    InputFormat format = reading->input->format;
    TRY(mpi_file_open(&shard->file, reading->job, reading->input->paths[reading->index], false));
    skerry_status status = format == INPUT_EDGELIST
                               ? edge_text_read(shard)
                               : edge_binary_read(shard, format == INPUT_U64 ? 8 : 4);
    return mpi_file_close(&shard->file, status);
}

static uint64_t share_start(const Reading *reading, uint64_t bytes, int rank)
{
    return scale_u64(bytes, (uint64_t)rank, (uint64_t)reading->ranks);
}

static skerry_status read_own_range(Reading *reading)
{
    Shard *shard = &reading->shard;
    uint64_t total = 0;
    for (size_t i = 0; i < reading->input->count; i++)
        total += reading->sizes[i];
    uint64_t start = share_start(reading, total, reading->rank);
    uint64_t end = share_start(reading, total, reading->rank + 1);

    uint64_t file_start = 0;
    for (reading->index = 0; reading->index < reading->input->count; reading->index++) {
        shard->file_bytes = reading->sizes[reading->index];
        uint64_t file_end = file_start + shard->file_bytes;
        shard->start = clamp_u64(start, file_start, file_end) - file_start;
        shard->end = clamp_u64(end, file_start, file_end) - file_start;
        if (shard->start < shard->end) {
            shard->fraction_per_byte = 1 / (double)(end - start);
            shard->first_fraction =
                (double)(file_start + shard->start - start) * shard->fraction_per_byte;
            TRY(read_shard(reading));
        }
        file_start = file_end;
    }
    return SKERRY_OK;
}

/* Collective. A rank that starts in the middle of a file knows only the offset of bad text, so
 * all ranks count the lines before it. `failed` says whether this rank met a failure itself. */
static void locate(Reading *reading, bool failed, InputPlace *place)
{
    Shard *shard = &reading->shard;
    int teller = failed ? reading->rank : reading->ranks;
    MPI_Allreduce(MPI_IN_PLACE, &teller, 1, MPI_INT, MPI_MIN, reading->comm);
    uint64_t where[] = {reading->index, shard->bad_offset};
    MPI_Bcast(where, 2, MPI_UINT64_T, teller, reading->comm);
    if (where[1] == SHARD_NO_OFFSET)
        return;

    const char *path = reading->input->paths[where[0]];
    uint64_t endings = 0;
    skerry_status status = mpi_file_open(&shard->file, reading->job, path, false);
    if (status == SKERRY_OK)
        status = mpi_file_close(
            &shard->file, lines_count(shard, share_start(reading, where[1], reading->rank),
                                      share_start(reading, where[1], reading->rank + 1), &endings));
    uint64_t sums[] = {endings, status != SKERRY_OK};
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, reading->comm);
    *place = (InputPlace){path, sums[1] ? 0 : sums[0] + 1};
}

static skerry_status read_all(Reading *reading, InputPlace *place)
{
    if (!reading->sizes)
        return skerry_agree(reading->job); /* the job has failed for want of memory */
    if (reading->rank == 0)
        measure_files(reading);
    TRY(skerry_agree(reading->job));
    MPI_Bcast(reading->sizes, (int)reading->input->count, MPI_UINT64_T, 0, reading->comm);

    skerry_status own = read_own_range(reading);
    skerry_status status = skerry_agree(reading->job);
    if (status == SKERRY_ERROR_INPUT)
        locate(reading, own != SKERRY_OK && own != SKERRY_ERROR_PEER, place);
    return status;
}

skerry_status input_read(skerry_job *job, MPI_Comm comm, const Input *input, InputPlace *place)
{
    Reading reading = {.job = job,
                       .comm = comm,
                       .input = input,
                       .sizes = skerry_alloc(job, input->count * sizeof(uint64_t)),
                       .shard = {.block = skerry_alloc(job, SHARD_BLOCK_BYTES + SHARD_BLOCK_SLACK),
                                 .ids = skerry_alloc(job, sizeof(uint64_t) * 2 * SHARD_BATCH_EDGES),
                                 .note = input->note,
                                 .bad_offset = SHARD_NO_OFFSET}};
    MPI_Comm_rank(comm, &reading.rank);
    MPI_Comm_size(comm, &reading.ranks);
    *place = (InputPlace){0};
    skerry_status status = read_all(&reading, place);
    skerry_free(job, reading.shard.ids);
    skerry_free(job, reading.shard.block);
    skerry_free(job, reading.sizes);
    return status;
}
