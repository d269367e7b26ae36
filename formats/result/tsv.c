#include "formats/result/tsv.h"

#include "formats/file/partial_output.h"
#include "lib/job/graph.h"

enum { BATCH_ROWS = 2048 };

skerry_status tsv_prepare_names(skerry_job *job, bool from_start, uint64_t *bytes)
{
    NamedRows own;
    TRY(job_name_rows(job, from_start, &own));
    *bytes = vertex_keys_length(job_vertices(job), 2 * own.rows, own.key_bytes) + 2 * own.rows;
    return SKERRY_OK;
}

skerry_status tsv_produce_names(ByteWriter *writer, void *job)
{
    for (Vertices vertices = job_vertices(job);;) {
        FoundKey vertex;
        FoundKey label;
        TRY(job_next_names(job, &vertex, &label));
        if (!vertex.key)
            return SKERRY_OK;
        char *at = vertex_print_key(writer->at, vertices, vertex.key, vertex.length);
        *at++ = '\t';
        at = vertex_print_key(at, vertices, label.key, label.length);
        *at++ = '\n';
        TRY(byte_writer_commit(writer, at));
    }
}

/* How far a rank is. */
typedef struct {
    uint64_t rows; /* that were measured, and then those that were written */
    uint64_t bytes, offset;
    BytePosition text;
} TsvPosition;

/* A rank's offset is the length of all the text before its own, so its rows are read twice. */
static skerry_status measure_ids(void *state)
{
    const PartialOutput *partial = state;
    skerry_job *job = partial->job;
    TsvPosition *position = partial->position;
    Vertices vertices = job_vertices(job);
    uint64_t rows[2][BATCH_ROWS];
    TRY(skerry_hold_labels(job));
    TRY(job_seek_results(job, position->rows, 0));
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS;) {
        TRY(skerry_report(job, "measuring",
                          (double)position->rows /
                              (double)(skerry_get_summary(job)->rank_vertices + 1)));
        TRY(skerry_read_labels(job, rows[0], rows[1], BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++)
            position->bytes += tsv_row_length(vertices, (Pair){rows[0][i], rows[1][i]});
        position->rows += count;
        if (count == BATCH_ROWS)
            TRY(checkpoint_safe_point(job_checkpoints(job)));
    }
    return skerry_rewind_labels(job);
}

static skerry_status produce_ids(ByteWriter *writer, void *state)
{
    const PartialOutput *partial = state;
    TsvPosition *position = partial->position;
    Vertices vertices = job_vertices(partial->job);
    uint64_t rows[2][BATCH_ROWS];
    TRY(job_seek_results(partial->job, position->rows, 0));
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS;) {
        TRY(skerry_read_labels(partial->job, rows[0], rows[1], BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++) {
            position->rows++;
            TRY(byte_writer_commit(
                writer, tsv_print_row(writer->at, vertices, (Pair){rows[0][i], rows[1][i]}, '\t')));
        }
    }
    return SKERRY_OK;
}

static skerry_status write_lines(void *state)
{
    PartialOutput *partial = state;
    TsvPosition *position = partial->position;
    ByteWriter writer = {.file = &partial->file,
                         .offset = position->offset,
                         .bytes = position->bytes,
                         .position = &position->text};
    return job_dictionary(partial->job) ? byte_writer_run(writer, tsv_produce_names, partial->job)
                                        : byte_writer_run(writer, produce_ids, partial);
}

static skerry_status write_partial_output(PartialOutput *partial)
{
    Workspace *work = job_workspace(partial->job);
    TsvPosition *position = partial->position;
    TRY(partial_output_open(partial));
    if (job_dictionary(partial->job))
        TRY(tsv_prepare_names(partial->job, !partial->stamp, &position->bytes));
    else if (!partial->stamp)
        TRY(workspace_run(work, measure_ids, partial));
    if (!partial->stamp) {
        uint64_t length = position->offset = position->bytes;
        position->rows = 0;
        TRY(comm_sum_below(work->comm, &position->offset, 1));
        TRY(comm_reduce(work->comm, &length, 1, MPI_SUM));
        TRY(partial_output_stamp(partial, length));
    }
    return partial_output_fill(partial, write_lines, partial);
}

skerry_status tsv_write(skerry_job *job, const char *path)
{
    PartialOutput partial = {job, path, skerry_alloc(job, sizeof(TsvPosition)),
                             .position_bytes = sizeof(TsvPosition)};
    if (partial.position)
        write_partial_output(&partial);
    skerry_status status = partial_output_close(&partial);
    skerry_free(job, partial.position);
    return status;
}
