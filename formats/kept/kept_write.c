#include "formats/kept/kept_write.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/file/byte_writer.h"
#include "formats/result/statistics_file.h"
#include "formats/stream/vertex_text.h"
#include "lib/base/checksum.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

/* A file of the folder that is being written under its partial name. */
typedef struct {
    KeptTarget target;
    Path path;
    char partial[sizeof(Path) + sizeof KEPT_PARTIAL];
    Comm *comm;
    MpiFile file;
} KeptOutput;

static void name_file(KeptOutput *output, KeptTarget target, Path path)
{
    *output = (KeptOutput){target, path, .comm = job_workspace(target.job)->comm};
    snprintf(output->partial, sizeof output->partial, "%s" KEPT_PARTIAL, path.text);
}

static FileMaker create_file(const KeptOutput *output, const FileKind *kind)
{
    unlink(output->partial);
    FileIdentity identity = {output->target.job, kind, kind->latest_version,
                             output->target.provenance.command, NULL};
    FileMaker maker = maker_create(output->partial, table_access_properties(), identity);
    maker_put_number(&maker, "job", job_recorder(output->target.job)->stamp);
    return maker;
}

/* Not every file system can sync a folder. */
static bool sync_path(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool synced = descriptor >= 0 && fsync(descriptor) == 0;
    if (descriptor >= 0)
        close(descriptor);
    return synced;
}

/* On rank 0. Puts the file in place if the job is sound, and else removes it. */
static void publish_file(const KeptOutput *output)
{
    bool sound = output->comm->error->status == SKERRY_OK;
    if (sound && sync_path(output->partial) && rename(output->partial, output->path.text) == 0) {
        sync_path(output->target.folder);
        return;
    }
    skerry_fail(output->target.job, SKERRY_ERROR_IO, "%s: cannot write: %s", output->path.text,
                strerror(errno));
    unlink(output->partial);
}

/* Collective. Rank 0 has laid the file out, and has the offsets that `fill` needs. */
static skerry_status fill_file(KeptOutput *output, uint64_t *offsets, size_t count, Producer fill,
                               void *state)
{
    if (comm_reduce(output->comm, offsets, count, MPI_BOR) == SKERRY_OK &&
        mpi_file_open(&output->file, output->target.job, output->partial, true) == SKERRY_OK)
        mpi_file_close(&output->file, fill(state));
    comm_agree(output->comm);
    if (output->comm->rank == 0)
        publish_file(output);
    return comm_agree(output->comm);
}

void kept_write_statistics(KeptTarget target, const Statistics *statistics, bool finished,
                           bool durable)
{
    KeptOutput output;
    name_file(&output, target, kept_path(target.folder, SCRATCH_STATISTICS));
    FileMaker maker = create_file(&output, &STATISTICS_FILE);
    maker_put_text(&maker, "algorithm", skerry_algorithm_name(target.provenance.algorithm));
    maker_put_number(&maker, "ranks", statistics->ranks);
    maker_put_number(&maker, "finished", finished);
    if (finished) {
        maker_put_number(&maker, "components", skerry_get_summary(target.job)->components);
        maker_put_number(&maker, "largest", skerry_get_summary(target.job)->largest);
    }
    statistics_put(&maker, statistics);
    if (durable) {
        maker_finish(&maker, target.job, output.partial);
        publish_file(&output);
    } else if (H5Fclose(maker.file) < 0 || maker.failed ||
               rename(output.partial, output.path.text) != 0) {
        unlink(output.partial);
    }
}

typedef struct {
    KeptOutput output;
    Snapshot *snapshot;
    uint64_t pieces_below[SNAPSHOT_TABLES];
    TableOffsets offsets[SNAPSHOT_TABLES];
    /* Of the table at hand: */
    SnapshotTable table;
    TablePiece piece;
    KeptColumn *columns;
} IterationWriter;

static skerry_status write_piece(IterationWriter *writer)
{
    TableWriter table = {&writer->output.file, &KEPT_TABLES[writer->table],
                         writer->offsets[writer->table], .held_pieces = 1};
    TablePiece piece = writer->piece;
    if (piece.rows == 0)
        return SKERRY_OK;
    writer->piece = (TablePiece){piece.number + 1, piece.first_row + piece.rows, 0};
    return table_write_piece(&table, piece, writer->columns);
}

static skerry_status take_rows(void *state, const Pair *records, size_t count)
{
    IterationWriter *writer = state;
    size_t width = writer->snapshot->tables[writer->table].options.width;
    for (const Pair *at = records; at < records + count * width; at += width) {
        size_t row = writer->piece.rows++;
        writer->columns[0][row] = at->key;
        writer->columns[1][row] = at->value;
        writer->columns[2][row] = at[width - 1].key;
        if (writer->piece.rows == KEPT_PIECE_ROWS)
            TRY(write_piece(writer));
    }
    return SKERRY_OK;
}

static skerry_status write_tables(void *state)
{
    IterationWriter *writer = state;
    TRY_ALLOC(writer->snapshot->work->budget, writer->columns, TABLE_MAX_COLUMNS);
    for (; writer->table < SNAPSHOT_TABLES; writer->table++) {
        Sorter *rows = &writer->snapshot->tables[writer->table];
        writer->piece = (TablePiece){writer->pieces_below[writer->table], rows->below, 0};
        TRY(sorter_drain(rows, take_rows, writer));
        TRY(write_piece(writer));
    }
    return SKERRY_OK;
}

static void lay_out_iteration(IterationWriter *writer, const uint64_t *pieces)
{
    skerry_job *job = writer->output.target.job;
    FileMaker maker = create_file(&writer->output, &ITERATION_FILE);
    maker_put_number(&maker, "iteration", job_recorder(job)->count);
    for (size_t i = 0; i < SNAPSHOT_TABLES; i++)
        writer->offsets[i] =
            table_reserve(&maker, &KEPT_TABLES[i], writer->snapshot->tables[i].total, pieces[i]);
    maker_finish(&maker, job, writer->output.partial);
}

skerry_status kept_write_iteration(KeptTarget target, Snapshot *snapshot)
{
    IterationWriter writer = {.snapshot = snapshot};
    KeptOutput *output = &writer.output;
    name_file(output, target, kept_iteration_path(target.folder, job_recorder(target.job)->count));
    uint64_t pieces[SNAPSHOT_TABLES];
    for (size_t i = 0; i < SNAPSHOT_TABLES; i++)
        pieces[i] = writer.pieces_below[i] = divide_up(snapshot->tables[i].count, KEPT_PIECE_ROWS);
    TRY(comm_sum_below(output->comm, writer.pieces_below, SNAPSHOT_TABLES));
    TRY(comm_reduce(output->comm, pieces, SNAPSHOT_TABLES, MPI_SUM));
    if (output->comm->rank == 0)
        lay_out_iteration(&writer, pieces);
    skerry_status status =
        fill_file(output, (uint64_t *)writer.offsets,
                  SNAPSHOT_TABLES * sizeof(TableOffsets) / sizeof(uint64_t), write_tables, &writer);
    budget_free(snapshot->work->budget, writer.columns);
    return status;
}

enum { TEXT, INDEX, INDEX_BATCH_ROWS = 2048 };

typedef struct {
    KeptOutput output;
    uint64_t offsets[2];
    uint64_t bytes, start; /* of this rank's text, and of the next name in all */
    EntryWalk walk;
    uint64_t first_id; /* of the batch */
    size_t batched;
    KeptName batch[INDEX_BATCH_ROWS];
} NamesWriter;

static skerry_status write_index(NamesWriter *writer)
{
    TRY(mpi_file_write(&writer->output.file,
                       writer->offsets[INDEX] + writer->first_id * sizeof(KeptName), writer->batch,
                       writer->batched * sizeof(KeptName)));
    writer->first_id += writer->batched;
    writer->batched = 0;
    return progress_advance(job_workspace(writer->output.target.job)->progress, 0);
}

static skerry_status produce_names(ByteWriter *text, void *state)
{
    NamesWriter *writer = state;
    Vertices vertices = job_vertices(writer->output.target.job);
    for (;;) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(&writer->walk, &entry));
        if (!entry)
            return SKERRY_OK;
        char *end = vertex_print_key(text->at, vertices, entry->key, entry->length);
        *end++ = '\n';
        size_t length = (size_t)(end - text->at);
        uint64_t id = writer->first_id + writer->batched;
        writer->batch[writer->batched++] =
            (KeptName){writer->start, checksum(text->at, length, id)};
        writer->start += length;
        TRY(byte_writer_commit(text, end));
        if (writer->batched == INDEX_BATCH_ROWS)
            TRY(write_index(writer));
    }
}

static skerry_status write_names(void *state)
{
    NamesWriter *writer = state;
    const Comm *comm = writer->output.comm;
    Dictionary *dictionary = job_dictionary(writer->output.target.job);
    ByteWriter text = {.file = &writer->output.file,
                       .offset = writer->offsets[TEXT] + writer->start,
                       .bytes = writer->bytes};
    writer->first_id = dictionary->starts[comm->rank];
    TRY(entry_walk_open(&writer->walk, &dictionary->entries, dictionary->longest_key));
    TRY(byte_writer_run(text, produce_names, writer));
    if (comm->rank == comm->size - 1)
        writer->batch[writer->batched++] = (KeptName){writer->start, 0};
    return write_index(writer);
}

skerry_status kept_write_names(KeptTarget target)
{
    const Dictionary *dictionary = job_dictionary(target.job);
    NamesWriter writer = {.bytes = dictionary->count + vertex_keys_length(job_vertices(target.job),
                                                                          dictionary->count,
                                                                          dictionary->key_bytes)};
    KeptOutput *output = &writer.output;
    name_file(output, target, kept_path(target.folder, KEPT_NAMES));
    uint64_t bytes = writer.start = writer.bytes;
    TRY(comm_sum_below(output->comm, &writer.start, 1));
    TRY(comm_reduce(output->comm, &bytes, 1, MPI_SUM));
    if (output->comm->rank == 0) {
        FileMaker maker = create_file(output, &NAMES_FILE);
        writer.offsets[TEXT] = maker_reserve(&maker, "/names", H5T_STD_U8LE, bytes, 0);
        writer.offsets[INDEX] = maker_reserve(&maker, "/index", H5T_STD_U64LE,
                                              dictionary->starts[output->comm->size] + 1, 2);
        maker_finish(&maker, target.job, output->partial);
    }
    skerry_status status = fill_file(output, writer.offsets, 2, write_names, &writer);
    entry_walk_close(&writer.walk);
    return status;
}
