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

/* A file on its way. */
typedef struct {
    KeptPlace place;
    Path path;
    char partial[sizeof(Path) + sizeof KEPT_PARTIAL];
    Comm *comm;
    MpiFile file;
} Sheet;

static void sheet_name(Sheet *sheet, KeptPlace place, Path path)
{
    *sheet = (Sheet){place, path, .comm = job_workspace(place.job)->comm};
    snprintf(sheet->partial, sizeof sheet->partial, "%s" KEPT_PARTIAL, path.text);
}

static FileMaker sheet_create(const Sheet *sheet, const FileKind *kind)
{
    unlink(sheet->partial);
    FileIdentity identity = {sheet->place.job, kind, kind->latest_version,
                             sheet->place.origin.command};
    FileMaker maker = maker_create(sheet->partial, table_access_properties(), identity);
    maker_put_number(&maker, "job", job_recorder(sheet->place.job)->stamp);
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
static void sheet_publish(const Sheet *sheet)
{
    bool sound = sheet->comm->error->status == SKERRY_OK;
    if (sound && sync_path(sheet->partial) && rename(sheet->partial, sheet->path.text) == 0) {
        sync_path(sheet->place.folder);
        return;
    }
    skerry_fail(sheet->place.job, SKERRY_ERROR_IO, "%s: cannot write: %s", sheet->path.text,
                strerror(errno));
    unlink(sheet->partial);
}

/* Collective. Rank 0 has laid the file out, and has the offsets that `fill` needs. */
static skerry_status sheet_fill(Sheet *sheet, uint64_t *offsets, size_t count, Producer fill,
                                void *state)
{
    if (comm_reduce(sheet->comm, offsets, count, MPI_BOR) == SKERRY_OK &&
        mpi_file_open(&sheet->file, sheet->place.job, sheet->partial, true) == SKERRY_OK)
        mpi_file_close(&sheet->file, fill(state));
    comm_agree(sheet->comm);
    if (sheet->comm->rank == 0)
        sheet_publish(sheet);
    return comm_agree(sheet->comm);
}

void kept_write_statistics(KeptPlace place, const Statistics *statistics, bool finished,
                           bool durable)
{
    Sheet sheet;
    sheet_name(&sheet, place, kept_path(place.folder, SCRATCH_STATISTICS));
    FileMaker maker = sheet_create(&sheet, &STATISTICS_FILE);
    maker_put_text(&maker, "algorithm", skerry_algorithm_name(place.origin.algorithm));
    maker_put_number(&maker, "ranks", statistics->ranks);
    maker_put_number(&maker, "finished", finished);
    if (finished) {
        maker_put_number(&maker, "components", skerry_get_summary(place.job)->components);
        maker_put_number(&maker, "largest", skerry_get_summary(place.job)->largest);
    }
    statistics_put(&maker, statistics);
    if (durable) {
        maker_finish(&maker, place.job, sheet.partial);
        sheet_publish(&sheet);
    } else if (H5Fclose(maker.file) < 0 || maker.failed ||
               rename(sheet.partial, sheet.path.text) != 0) {
        unlink(sheet.partial);
    }
}

typedef struct {
    Sheet sheet;
    Snapshot *snapshot;
    uint64_t pieces_below[SNAPSHOT_TABLES];
    TableOffsets offsets[SNAPSHOT_TABLES];
    /* Of the table at hand: */
    SnapshotTable table;
    TablePiece piece;
    KeptColumn *columns;
} StateWriter;

static skerry_status write_piece(StateWriter *writer)
{
    TableWriter output = {&writer->sheet.file, &KEPT_TABLES[writer->table],
                          writer->offsets[writer->table]};
    TablePiece piece = writer->piece;
    if (piece.rows == 0)
        return SKERRY_OK;
    writer->piece = (TablePiece){piece.number + 1, piece.first_row + piece.rows, 0};
    return table_write_piece(&output, piece, writer->columns);
}

static skerry_status take_rows(void *state, const Pair *records, size_t count)
{
    StateWriter *writer = state;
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
    StateWriter *writer = state;
    TRY_ALLOC(writer->snapshot->work->budget, writer->columns, TABLE_MAX_COLUMNS);
    for (; writer->table < SNAPSHOT_TABLES; writer->table++) {
        Sorter *rows = &writer->snapshot->tables[writer->table];
        writer->piece = (TablePiece){writer->pieces_below[writer->table], rows->below, 0};
        TRY(sorter_drain(rows, take_rows, writer));
        TRY(write_piece(writer));
    }
    return SKERRY_OK;
}

static void lay_out_state(StateWriter *writer, const uint64_t *pieces)
{
    skerry_job *job = writer->sheet.place.job;
    FileMaker maker = sheet_create(&writer->sheet, &ITERATION_FILE);
    maker_put_number(&maker, "iteration", job_recorder(job)->count);
    for (size_t i = 0; i < SNAPSHOT_TABLES; i++)
        writer->offsets[i] =
            table_reserve(&maker, &KEPT_TABLES[i], writer->snapshot->tables[i].total, pieces[i]);
    maker_finish(&maker, job, writer->sheet.partial);
}

skerry_status kept_write_iteration(KeptPlace place, Snapshot *snapshot)
{
    StateWriter writer = {.snapshot = snapshot};
    Sheet *sheet = &writer.sheet;
    sheet_name(sheet, place, kept_iteration_path(place.folder, job_recorder(place.job)->count));
    uint64_t pieces[SNAPSHOT_TABLES];
    for (size_t i = 0; i < SNAPSHOT_TABLES; i++)
        pieces[i] = writer.pieces_below[i] = divide_up(snapshot->tables[i].count, KEPT_PIECE_ROWS);
    TRY(comm_sum_below(sheet->comm, writer.pieces_below, SNAPSHOT_TABLES));
    TRY(comm_reduce(sheet->comm, pieces, SNAPSHOT_TABLES, MPI_SUM));
    if (sheet->comm->rank == 0)
        lay_out_state(&writer, pieces);
    skerry_status status =
        sheet_fill(sheet, (uint64_t *)writer.offsets, sizeof writer.offsets / (sizeof(uint64_t)),
                   write_tables, &writer);
    budget_free(snapshot->work->budget, writer.columns);
    return status;
}

enum { TEXT, INDEX, INDEX_BATCH_ROWS = 2048 };

typedef struct {
    Sheet sheet;
    uint64_t offsets[2];
    uint64_t bytes, start; /* of this rank's text, and of the next name in all */
    EntryWalk walk;
    uint64_t first_id; /* of the batch */
    size_t batched;
    KeptName batch[INDEX_BATCH_ROWS];
} NamesWriter;

static skerry_status write_index(NamesWriter *writer)
{
    TRY(mpi_file_write(&writer->sheet.file,
                       writer->offsets[INDEX] + writer->first_id * sizeof(KeptName), writer->batch,
                       writer->batched * sizeof(KeptName)));
    writer->first_id += writer->batched;
    writer->batched = 0;
    return progress_advance(job_workspace(writer->sheet.place.job)->progress, 0);
}

static skerry_status produce_names(ByteWriter *text, void *state)
{
    NamesWriter *writer = state;
    Vertices vertices = job_vertices(writer->sheet.place.job);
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
    const Comm *comm = writer->sheet.comm;
    Dictionary *dictionary = job_dictionary(writer->sheet.place.job);
    ByteWriter text = {.file = &writer->sheet.file,
                       .offset = writer->offsets[TEXT] + writer->start,
                       .bytes = writer->bytes};
    writer->first_id = dictionary->starts[comm->rank];
    TRY(entry_walk_open(&writer->walk, &dictionary->entries, dictionary->longest_key));
    TRY(byte_writer_run(text, produce_names, writer));
    if (comm->rank == comm->size - 1)
        writer->batch[writer->batched++] = (KeptName){writer->start, 0};
    return write_index(writer);
}

skerry_status kept_write_names(KeptPlace place)
{
    const Dictionary *dictionary = job_dictionary(place.job);
    NamesWriter writer = {.bytes = dictionary->count + vertex_keys_length(job_vertices(place.job),
                                                                          dictionary->count,
                                                                          dictionary->key_bytes)};
    Sheet *sheet = &writer.sheet;
    sheet_name(sheet, place, kept_path(place.folder, KEPT_NAMES));
    uint64_t bytes = writer.start = writer.bytes;
    TRY(comm_sum_below(sheet->comm, &writer.start, 1));
    TRY(comm_reduce(sheet->comm, &bytes, 1, MPI_SUM));
    if (sheet->comm->rank == 0) {
        FileMaker maker = sheet_create(sheet, &NAMES_FILE);
        writer.offsets[TEXT] = maker_reserve(&maker, "/names", H5T_STD_U8LE, bytes, 0);
        writer.offsets[INDEX] = maker_reserve(&maker, "/index", H5T_STD_U64LE,
                                              dictionary->starts[sheet->comm->size] + 1, 2);
        maker_finish(&maker, place.job, sheet->partial);
    }
    skerry_status status = sheet_fill(sheet, writer.offsets, 2, write_names, &writer);
    entry_walk_close(&writer.walk);
    return status;
}
