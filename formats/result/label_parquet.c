#include "formats/result/label_parquet.h"

#include <errno.h>
#include <unistd.h>

#include "formats/binary/parquet_write.h"
#include "formats/file/endings.h"
#include "formats/result/tsv.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

enum {
    BLOCK_BYTES = 256 << 10,
    BATCH_ROWS = 128,
    /* For a batch of ids, or a row of names. */
    ROOM_BYTES = BATCH_ROWS * TSV_MAX_ROW_BYTES + 2 * NAME_MAX_BYTES + 2
};

typedef struct {
    skerry_job *job;
    Vertices vertices;
    ParquetWriter writer;
    struct {
        uint64_t rows, bytes;
        char text[(BLOCK_BYTES + ROOM_BYTES) / 8 * 8 + 8];
    } block;
} Relay;

uint64_t label_parquet_bytes(const char *path)
{
    return path && ending_of(path).kind == ENDING_PARQUET ? PARQUET_WRITE_BYTES : 0;
}

/* Both add no row at the end. */
static skerry_status print_ids(Relay *relay, char **at, size_t *count)
{
    uint64_t rows[2][BATCH_ROWS];
    TRY(skerry_read_labels(relay->job, rows[0], rows[1], BATCH_ROWS, count));
    for (size_t i = 0; i < *count; i++)
        *at = tsv_print_row(*at, relay->vertices, (Pair){rows[0][i], rows[1][i]}, '\t');
    return SKERRY_OK;
}

static skerry_status print_names(Relay *relay, char **at, size_t *count)
{
    FoundKey keys[2];
    TRY(job_next_names(relay->job, &keys[0], &keys[1]));
    *count = keys[0].key != NULL;
    for (size_t i = 0; i < 2 * *count; i++) {
        *at = vertex_print_key(*at, relay->vertices, keys[i].key, keys[i].length);
        *(*at)++ = i ? '\n' : '\t';
    }
    return SKERRY_OK;
}

static skerry_status fill_block(Relay *relay)
{
    char *text = relay->block.text;
    char *at = text;
    for (size_t count = 1; count > 0 && at - text < BLOCK_BYTES; relay->block.rows += count)
        TRY((job_dictionary(relay->job) ? print_names : print_ids)(relay, &at, &count));
    relay->block.bytes = (uint64_t)(at - text);
    return SKERRY_OK;
}

static skerry_status relay_rows(Relay *relay)
{
    skerry_job *job = relay->job;
    Comm *comm = job_workspace(job)->comm;
    uint64_t rows = 0;
    for (int turn = 0; turn < comm->size; turn += relay->block.bytes < BLOCK_BYTES) {
        memset(&relay->block, 0, sizeof relay->block);
        if (turn == comm->rank)
            TRY(fill_block(relay));
        TRY(comm_reduce(comm, (uint64_t *)&relay->block, sizeof relay->block / sizeof(uint64_t),
                        MPI_BOR));
        Text lines = {relay->block.text, relay->block.text + relay->block.bytes};
        if (comm->rank == 0 && !parquet_writer_add(&relay->writer, lines))
            return SKERRY_ERROR_IO;
        rows += relay->block.rows;
        TRY(skerry_report(job, PHASE_WRITING,
                          (double)rows / (double)(skerry_get_summary(job)->vertices + 1)));
    }
    return SKERRY_OK;
}

static skerry_status write_rows(Relay *relay, const Output *output)
{
    skerry_job *job = relay->job;
    Workspace *work = job_workspace(job);
    ParquetWriter *writer = &relay->writer;
    relay->vertices = job_vertices(job);
    if (job_dictionary(job))
        TRY(job_name_rows(job, true, &(NamedRows){0}));
    checkpoint_disable(job_checkpoints(job));
    bool has_strings = relay->vertices.kind != VERTICES_NUMBERS;
    writer->name = output->path;
    writer->descriptor = output->descriptor;
    writer->fields[0] = (ParquetField){"vertex", has_strings};
    writer->fields[1] = (ParquetField){"label", has_strings};
    if (work->comm->rank == 0 && ftruncate(output->descriptor, 0) != 0)
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", output->path,
                           strerror(errno));
    if (work->comm->rank == 0)
        TRY(parquet_writer_open(writer, work->budget->error));
    return relay_rows(relay);
}

skerry_status label_parquet_write(skerry_job *job, const Output *output)
{
    Relay *relay = skerry_alloc(job, sizeof *relay);
    if (relay) {
        relay->job = job;
        write_rows(relay, output);
        parquet_writer_close(&relay->writer, job_workspace(job)->budget->error);
    }
    skerry_free(job, relay);
    return skerry_agree(job);
}
