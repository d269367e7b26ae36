#include "tsv.h"

#include "base/fault.h"
#include "decimal.h"
#include "mpi_file.h"

enum { BATCH_ROWS = 16384 };

typedef struct {
    uint64_t vertices[BATCH_ROWS], labels[BATCH_ROWS];
    size_t count;
    uint64_t rows_read; /* in both passes */
    char text[BATCH_ROWS * TSV_MAX_ROW_BYTES];
} Batch;

size_t tsv_format(const uint64_t *vertices, const uint64_t *labels, size_t count, char *text)
{
    char *at = text;
    for (size_t i = 0; i < count; i++) {
        at = decimal_print(at, vertices[i]);
        *at++ = '\t';
        at = decimal_print(at, labels[i]);
        *at++ = '\n';
    }
    return (size_t)(at - text);
}

static skerry_status next_batch(skerry_job *job, Batch *batch)
{
    uint64_t rows = max_u64(2 * skerry_get_summary(job)->rank_vertices, 1);
    TRY(skerry_report(job, "writing", (double)batch->rows_read / (double)rows));
    TRY(skerry_read_labels(job, batch->vertices, batch->labels, BATCH_ROWS, &batch->count));
    batch->rows_read += batch->count;
    return SKERRY_OK;
}

static skerry_status measure(skerry_job *job, Batch *batch, uint64_t *bytes)
{
    TRY(skerry_hold_labels(job));
    do {
        TRY(next_batch(job, batch));
        for (size_t i = 0; i < batch->count; i++)
            *bytes += decimal_length(batch->vertices[i]) + decimal_length(batch->labels[i]) + 2;
    } while (batch->count > 0);
    return skerry_rewind_labels(job);
}

static skerry_status write_rows(MpiFile *file, Batch *batch, uint64_t offset)
{
    do {
        TRY(next_batch(file->job, batch));
        size_t bytes = tsv_format(batch->vertices, batch->labels, batch->count, batch->text);
        TRY(mpi_file_write(file, offset, batch->text, bytes));
        offset += bytes;
    } while (batch->count > 0);
    return SKERRY_OK;
}

skerry_status tsv_write(skerry_job *job, MPI_Comm comm, const char *path)
{
    Batch *batch = skerry_alloc(job, sizeof *batch);
    uint64_t bytes = 0;
    if (batch)
        measure(job, batch, &bytes);
    if (skerry_agree(job) == SKERRY_OK && batch) {
        uint64_t end = 0;
        MPI_Scan(&bytes, &end, 1, MPI_UINT64_T, MPI_SUM, comm);
        MpiFile file;
        if (bytes > 0 && mpi_file_open(&file, job, path, true) == SKERRY_OK)
            mpi_file_close(&file, write_rows(&file, batch, end - bytes));
    }
    skerry_free(job, batch);
    return skerry_agree(job);
}
