#include "formats/result/label_text.h"

#include <errno.h>
#include <unistd.h>

#include "formats/file/row_printer.h"
#include "formats/result/tsv.h"
#include "formats/stream/bgzf_write.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

enum { BATCH_ROWS = 1024 };

typedef struct {
    skerry_job *job;
    Vertices vertices;
    bool is_csv;
    BgzfPacker *packer; /* NULL for plain text */
    SpillStream staged;
    uint64_t staged_bytes, rows;
    Pair tail; /* the staged bytes that fill no whole record yet */
    char *at;
    char text[BGZF_TEXT_BYTES + 2 * PRINTER_FIELD_BYTES], name[NAME_MAX_BYTES];
    Pair records[BATCH_ROWS];
    uint64_t columns[2][BATCH_ROWS];
} Staging;

static skerry_status stage(Staging *staging, Text bytes)
{
    while (!text_is_empty(bytes)) {
        size_t held = staging->staged_bytes % sizeof(Pair);
        size_t taken = min_u64(text_length(bytes), sizeof staging->records - sizeof(Pair));
        size_t whole = (held + taken) / sizeof(Pair);
        staging->records[0] = staging->tail;
        memcpy((char *)staging->records + held, bytes.at, taken);
        staging->tail = staging->records[whole];
        staging->staged_bytes += taken;
        bytes.at += taken;
        TRY(spill_write(&staging->staged, staging->records, whole));
    }
    return SKERRY_OK;
}

/* Stages up to a block of the text. */
static skerry_status stage_block(Staging *staging)
{
    size_t held = (size_t)(staging->at - staging->text);
    size_t bytes = min_u64(held, BGZF_TEXT_BYTES);
    Text block = {staging->text, staging->text + bytes};
    if (staging->packer)
        block = bgzf_pack(staging->packer, block);
    if (text_is_empty(block))
        return skerry_fail(staging->job, SKERRY_ERROR_IO, "the labels could not be compressed");
    TRY(stage(staging, block));
    staging->at =
        (char *)memmove(staging->text, staging->text + bytes, held - bytes) + held - bytes;
    uint64_t own_rows = skerry_get_summary(staging->job)->rank_vertices;
    return skerry_report(staging->job, PHASE_WRITING,
                         (double)staging->rows / (double)(own_rows + 1));
}

static skerry_status end_line(Staging *staging, char *end)
{
    staging->at = end;
    staging->rows++;
    return end - staging->text >= BGZF_TEXT_BYTES ? stage_block(staging) : SKERRY_OK;
}

static skerry_status stage_ids(Staging *staging)
{
    uint64_t *vertices = staging->columns[0];
    uint64_t *labels = staging->columns[1];
    for (size_t count = BATCH_ROWS; count > 0;) {
        TRY(skerry_read_labels(staging->job, vertices, labels, BATCH_ROWS, &count));
        for (size_t i = 0; i < count; i++)
            TRY(end_line(staging, tsv_print_row(staging->at, staging->vertices,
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
        char *at = print_key(staging, staging->at, vertex);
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
    staging->at = stpcpy(staging->text, staging->is_csv && comm->rank == 0 ? "vertex,label\n" : "");
    TRY(job_dictionary(staging->job) ? stage_names(staging) : stage_ids(staging));
    if (staging->at > staging->text)
        TRY(stage_block(staging));
    if (staging->packer && comm->rank == comm->size - 1)
        TRY(stage(staging, bgzf_end_marker()));
    return spill_write(&staging->staged, &staging->tail, 1);
}

static skerry_status copy_staged(ByteWriter *writer, void *state)
{
    Staging *staging = state;
    for (uint64_t left = staging->staged_bytes; left > 0;) {
        Block block;
        TRY(spill_read(&staging->staged, &block));
        const char *from = (const char *)block.records;
        size_t bytes = min_u64(block.count * sizeof(Pair), left);
        if (bytes == 0)
            break; /* the writer refuses a short output */
        for (size_t done = 0; done < bytes; done += WRITER_ROOM_BYTES)
            TRY(byte_writer_commit(writer, mempcpy(writer->at, from + done,
                                                   min_u64(bytes - done, WRITER_ROOM_BYTES))));
        left -= bytes;
    }
    return SKERRY_OK;
}

static skerry_status write_staged(Staging *staging, const char *path, Ending ending)
{
    skerry_job *job = staging->job;
    Workspace *work = job_workspace(job);
    staging->vertices = job_vertices(job);
    staging->is_csv = ending.kind == ENDING_CSV;
    staging->staged = spill_make(work->store, 1);
    if (job_dictionary(job))
        TRY(job_name_rows(job, true, &(NamedRows){0}));
    checkpoint_disable(job_checkpoints(job));
    if (work->comm->rank == 0 && truncate(path, 0) != 0) /* an earlier attempt may have written */
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", path, strerror(errno));
    if (ending.is_gzip)
        TRY(bgzf_packer_make(work->budget, &staging->packer));
    TRY(workspace_run(work, stage_all, staging));
    return byte_writer_fill(job, path, staging->staged_bytes, copy_staged, staging);
}

skerry_status label_text_write(skerry_job *job, const char *path, Ending ending)
{
    if (ending.kind == ENDING_TSV && !ending.is_gzip)
        return tsv_write(job, path);
    Staging *staging = skerry_alloc(job, sizeof *staging);
    if (staging) {
        staging->job = job;
        write_staged(staging, path, ending);
        spill_clear(&staging->staged);
        budget_free(job_workspace(job)->budget, staging->packer);
    }
    skerry_free(job, staging);
    return skerry_agree(job);
}

skerry_status label_text_check_name(const char *path, Error *error)
{
    static const char advice[] = "let its name end in .h5, .tsv, .csv, .tsv.gz or .csv.gz";
    Ending ending = ending_of(path);
    bool is_text = ending_holds_label_text(ending);
    if (is_text && ending.is_compressed && !ending.is_gzip)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: labels are compressed with gzip only; %s", path, advice);
    return ending_check(path, is_text ? WRITES_GZIP : 0, advice, error);
}
