#include "tsv.h"

#include "job/graph.h"

enum { BATCH_ROWS = 2048 };

skerry_status tsv_prepare_names(skerry_job *job, uint64_t *bytes)
{
    NamedRows own;
    TRY(job_name_rows(job, &own));
    *bytes = vertex_keys_length(job_vertices(job), 2 * own.rows, own.key_bytes) + 2 * own.rows;
    return SKERRY_OK;
}

skerry_status tsv_produce_names(ByteWriter *writer, void *job)
{
    for (Vertices vertices = job_vertices(job);;) {
        SpeltKey vertex;
        SpeltKey label;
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

/* A rank's offset is the length of all the text before its own, so its rows are read twice. */
static skerry_status measure_ids(skerry_job *job, uint64_t *bytes)
{
    Vertices vertices = job_vertices(job);
    uint64_t rows[2][BATCH_ROWS];
    uint64_t done = 0;
    TRY(skerry_hold_labels(job));
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS; done += count) {
        TRY(skerry_report(job, "measuring",
                          (double)done / (double)(skerry_get_summary(job)->rank_vertices + 1)));
        TRY(skerry_read_labels(job, rows[0], rows[1], BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++)
            *bytes += tsv_row_length(vertices, (Pair){rows[0][i], rows[1][i]});
    }
    return skerry_rewind_labels(job);
}

static skerry_status produce_ids(ByteWriter *writer, void *job)
{
    Vertices vertices = job_vertices(job);
    uint64_t rows[2][BATCH_ROWS];
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS;) {
        TRY(skerry_read_labels(job, rows[0], rows[1], BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++)
            TRY(byte_writer_commit(
                writer, tsv_print_row(writer->at, vertices, (Pair){rows[0][i], rows[1][i]}, '\t')));
    }
    return SKERRY_OK;
}

skerry_status tsv_write(skerry_job *job, const char *path)
{
    bool named = job_dictionary(job);
    uint64_t bytes = 0;
    (named ? tsv_prepare_names : measure_ids)(job, &bytes);
    return byte_writer_fill(job, path, bytes, named ? tsv_produce_names : produce_ids, job);
}
