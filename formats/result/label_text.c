#include "formats/result/label_text.h"

#include <errno.h>
#include <unistd.h>

#include "formats/binary/parquet_write.h"
#include "formats/file/row_printer.h"
#include "formats/file/staged_text.h"
#include "formats/result/tsv.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

enum { BATCH_ROWS = 1024 };

typedef struct {
    skerry_job *job;
    Vertices vertices;
    bool is_csv;
    StagedText text;
    uint64_t rows;
    char line[2 * PRINTER_FIELD_BYTES], name[NAME_MAX_BYTES];
    uint64_t columns[2][BATCH_ROWS];
} Staging;

static skerry_status end_line(Staging *staging, const char *end)
{
    TRY(staged_text_add(&staging->text, (Text){staging->line, end}));
    if (++staging->rows % BATCH_ROWS > 0)
        return SKERRY_OK;
    uint64_t own_rows = skerry_get_summary(staging->job)->rank_vertices;
    return skerry_report(staging->job, PHASE_WRITING,
                         (double)staging->rows / (double)(own_rows + 1));
}

static skerry_status stage_ids(Staging *staging)
{
    uint64_t *vertices = staging->columns[0];
    uint64_t *labels = staging->columns[1];
    for (size_t count = BATCH_ROWS; count > 0;) {
        TRY(skerry_read_labels(staging->job, vertices, labels, BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++)
            TRY(end_line(staging, tsv_print_row(staging->line, staging->vertices,
                                                (Pair){vertices[i], labels[i]},
                                                staging->is_csv ? ',' : '\t')));
    }
    return SKERRY_OK;
}

static char *print_key(Staging *staging, char *at, FoundKey found)
{
    if (!staging->is_csv)
        return vertex_print_key(at, staging->vertices, found.key, found.length);
    char *end = vertex_print_key(staging->name, staging->vertices, found.key, found.length);
    return csv_print_field(at, (Text){staging->name, end}, false);
}

static skerry_status stage_names(Staging *staging)
{
    for (;;) {
        FoundKey vertex;
        FoundKey label;
        TRY(job_next_names(staging->job, &vertex, &label));
        if (!vertex.key)
            return SKERRY_OK;
        char *at = print_key(staging, staging->line, vertex);
        *at++ = staging->is_csv ? ',' : '\t';
        at = print_key(staging, at, label);
        *at++ = '\n';
        TRY(end_line(staging, at));
    }
}

static skerry_status stage_all(void *state)
{
    Staging *staging = state;
    const Comm *comm = job_workspace(staging->job)->comm;
    if (staging->is_csv && comm->rank == 0)
        TRY(staged_text_add(&staging->text, text_of("vertex,label\n")));
    return job_dictionary(staging->job) ? stage_names(staging) : stage_ids(staging);
}

static skerry_status write_staged(Staging *staging, const char *path, Ending ending)
{
    skerry_job *job = staging->job;
    Workspace *work = job_workspace(job);
    staging->vertices = job_vertices(job);
    staging->is_csv = ending.kind == ENDING_CSV;
    if (job_dictionary(job))
        TRY(job_name_rows(job, true, &(NamedRows){0}));
    checkpoint_disable(job_checkpoints(job));
    if (work->comm->rank == 0 && truncate(path, 0) != 0) /* an earlier attempt may have written */
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", path, strerror(errno));
    TRY(staged_text_open(&staging->text, job, ending.is_gzip));
    TRY(workspace_run(work, stage_all, staging));
    return staged_text_write(&staging->text, path, true);
}

skerry_status label_text_write(skerry_job *job, const char *path, Ending ending)
{
    if (ending.kind == ENDING_TSV && !ending.is_gzip)
        return tsv_write(job, path);
    Staging *staging = skerry_alloc(job, sizeof *staging);
    if (staging) {
        staging->job = job;
        write_staged(staging, path, ending);
        staged_text_close(&staging->text);
    }
    skerry_free(job, staging);
    return skerry_agree(job);
}

skerry_status label_text_check_name(const char *path, Error *error)
{
    static const char advice[] =
        "let its name end in .h5, .parquet, .tsv, .csv, .tsv.gz or .csv.gz";
    Ending ending = ending_of(path);
    bool is_text = ending_holds_label_text(ending);
    if (ending.kind == ENDING_PARQUET && !ending.is_compressed)
        return parquet_check_writable(path, error);
    if (ending.kind == ENDING_PARQUET)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "%s: Parquet has its own compression; %s",
                         path, advice);
    if (is_text && ending.is_compressed && !ending.is_gzip)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: labels are compressed with gzip only; %s", path, advice);
    return ending_check(path, is_text ? WRITES_GZIP : 0, advice, error);
}
