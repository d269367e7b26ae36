#include "formats/result/tsv.h"

#include "formats/file/draft.h"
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

/* How far a rank is. */
typedef struct {
    uint64_t rows; /* that were measured, and then those that were written */
    uint64_t bytes, offset;
    BytePlace text;
} TsvPlace;

/* A rank's offset is the length of all the text before its own, so its rows are read twice. */
static skerry_status measure_ids(void *state)
{
    const Draft *draft = state;
    skerry_job *job = draft->job;
    TsvPlace *place = draft->place;
    Vertices vertices = job_vertices(job);
    uint64_t rows[2][BATCH_ROWS];
    TRY(skerry_hold_labels(job));
    TRY(job_seek_results(job, place->rows, 0));
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS;) {
        TRY(skerry_report(job, "measuring",
                          (double)place->rows /
                              (double)(skerry_get_summary(job)->rank_vertices + 1)));
        TRY(skerry_read_labels(job, rows[0], rows[1], BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++)
            place->bytes += tsv_row_length(vertices, (Pair){rows[0][i], rows[1][i]});
        place->rows += count;
        if (count == BATCH_ROWS)
            TRY(checkpoint_chance(job_checkpoints(job)));
    }
    return skerry_rewind_labels(job);
}

static skerry_status produce_ids(ByteWriter *writer, void *state)
{
    const Draft *draft = state;
    TsvPlace *place = draft->place;
    Vertices vertices = job_vertices(draft->job);
    uint64_t rows[2][BATCH_ROWS];
    TRY(job_seek_results(draft->job, place->rows, 0));
    for (size_t count = BATCH_ROWS; count == BATCH_ROWS;) {
        TRY(skerry_read_labels(draft->job, rows[0], rows[1], BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++) {
            place->rows++;
            TRY(byte_writer_commit(
                writer, tsv_print_row(writer->at, vertices, (Pair){rows[0][i], rows[1][i]}, '\t')));
        }
    }
    return SKERRY_OK;
}

static skerry_status write_lines(void *state)
{
    Draft *draft = state;
    TsvPlace *place = draft->place;
    ByteWriter writer = {.file = &draft->file,
                         .offset = place->offset,
                         .bytes = place->bytes,
                         .place = &place->text};
    return job_dictionary(draft->job) ? byte_writer_run(writer, tsv_produce_names, draft->job)
                                      : byte_writer_run(writer, produce_ids, draft);
}

static skerry_status write_draft(Draft *draft)
{
    Workspace *work = job_workspace(draft->job);
    TsvPlace *place = draft->place;
    TRY(draft_open(draft));
    if (job_dictionary(draft->job))
        TRY(tsv_prepare_names(draft->job, !draft->stamp, &place->bytes));
    else if (!draft->stamp)
        TRY(workspace_run(work, measure_ids, draft));
    if (!draft->stamp) {
        uint64_t length = place->offset = place->bytes;
        place->rows = 0;
        TRY(comm_sum_below(work->comm, &place->offset, 1));
        TRY(comm_reduce(work->comm, &length, 1, MPI_SUM));
        TRY(draft_stamp(draft, length));
    }
    return draft_fill(draft, write_lines, draft);
}

skerry_status tsv_write(skerry_job *job, const char *path)
{
    Draft draft = {job, path, skerry_alloc(job, sizeof(TsvPlace)), .place_bytes = sizeof(TsvPlace)};
    if (draft.place)
        write_draft(&draft);
    skerry_status status = draft_close(&draft);
    skerry_free(job, draft.place);
    return status;
}
