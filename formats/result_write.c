/* Every rank writes its own rows of each table straight into the frame that rank 0 has laid out. */
#include "result.h"

#include "base/numbers.h"
#include "mpi_file.h"
#include "result_frame.h"
#include "store/checksum.h"

typedef struct {
    uint64_t rows, pieces;
} Extent;

enum { EXTENT_WORDS = RESULT_TABLE_COUNT * sizeof(Extent) / sizeof(uint64_t) };

typedef struct {
    skerry_job *job;
    MPI_Comm comm;
    const char *path;
    Extent own[RESULT_TABLE_COUNT];
    Extent through_own[RESULT_TABLE_COUNT]; /* on this rank and those before it */
    TableOffsets offsets[RESULT_TABLE_COUNT];
    MpiFile file;
    uint64_t *columns[2];
    uint64_t rows_written;
} Writer;

/* Collective. Fills in `rank_tuples`, which only rank 0 has, and the number of pieces. */
static void gather_frame(Writer *writer, ResultFrame *frame, uint64_t *rank_tuples)
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    for (uint64_t i = 0; i < summary->iterations; i++)
        MPI_Gather(&skerry_get_iteration(writer->job, i)->rank_tuples, 1, MPI_UINT64_T,
                   rank_tuples ? rank_tuples + i * frame->ranks : NULL, 1, MPI_UINT64_T, 0,
                   writer->comm);
    frame->rank_tuples = rank_tuples;

    writer->own[RESULT_LABELS].rows = summary->rank_vertices;
    writer->own[RESULT_COMPONENTS].rows = summary->rank_components;
    for (size_t i = 0; i < RESULT_TABLE_COUNT; i++)
        frame->pieces[i] = writer->own[i].pieces =
            divide_up(writer->own[i].rows, RESULT_PIECE_ROWS);
    MPI_Scan(writer->own, writer->through_own, EXTENT_WORDS, MPI_UINT64_T, MPI_SUM, writer->comm);
    MPI_Allreduce(MPI_IN_PLACE, frame->pieces, RESULT_TABLE_COUNT, MPI_UINT64_T, MPI_SUM,
                  writer->comm);
}

static skerry_status lay_out(Writer *writer, ResultOrigin origin)
{
    skerry_job *job = writer->job;
    int rank = 0;
    int ranks = 0;
    MPI_Comm_rank(writer->comm, &rank);
    MPI_Comm_size(writer->comm, &ranks);
    ResultFrame frame = {.origin = origin, .ranks = (uint64_t)ranks};
    size_t cells = skerry_get_summary(job)->iterations * frame.ranks;
    uint64_t *rank_tuples = rank == 0 ? skerry_alloc(job, cells * sizeof *rank_tuples) : NULL;
    if (skerry_agree(job) == SKERRY_OK) {
        gather_frame(writer, &frame, rank_tuples);
        if (rank == 0)
            result_frame_write(job, writer->path, &frame, writer->offsets);
    }
    skerry_free(job, rank_tuples);
    TRY(skerry_agree(job));
    MPI_Bcast(writer->offsets, sizeof writer->offsets, MPI_BYTE, 0, writer->comm);
    return SKERRY_OK;
}

static skerry_status fetch(Writer *writer, size_t table, size_t rows)
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    TRY(skerry_report(writer->job, "writing",
                      (double)writer->rows_written /
                          (double)(summary->rank_vertices + summary->rank_components)));
    size_t fetched = 0;
    TRY((table == RESULT_LABELS ? skerry_read_labels : skerry_read_components)(
        writer->job, writer->columns[0], writer->columns[1], rows, &fetched));
    if (fetched < rows)
        return skerry_fail(writer->job, SKERRY_ERROR_ARGUMENT,
                           "some rows of the job were read before it was written");
    writer->rows_written += rows;
    return SKERRY_OK;
}

static skerry_status write_table(Writer *writer, size_t table)
{
    const TableOffsets *offsets = &writer->offsets[table];
    Extent end = writer->through_own[table];
    Extent at = {end.rows - writer->own[table].rows, end.pieces - writer->own[table].pieces};
    for (; at.pieces < end.pieces; at.pieces++) {
        ResultPiece piece = {.rows = min_u64(end.rows - at.rows, RESULT_PIECE_ROWS)};
        size_t bytes = piece.rows * sizeof(uint64_t);
        TRY(fetch(writer, table, piece.rows));
        for (size_t i = 0; i < 2; i++) {
            piece.checksums[i] = checksum(writer->columns[i], bytes, at.rows);
            TRY(mpi_file_write(&writer->file, offsets->columns[i] + at.rows * sizeof(uint64_t),
                               writer->columns[i], bytes));
        }
        TRY(mpi_file_write(&writer->file, offsets->pieces + at.pieces * sizeof piece, &piece,
                           sizeof piece));
        at.rows += piece.rows;
    }
    return SKERRY_OK;
}

static skerry_status write_tables(Writer *writer)
{
    TRY(write_table(writer, RESULT_LABELS));
    return write_table(writer, RESULT_COMPONENTS);
}

skerry_status result_write(skerry_job *job, MPI_Comm comm, const char *path, ResultOrigin origin)
{
    Writer writer = {.job = job, .comm = comm, .path = path};
    TRY(lay_out(&writer, origin));
    uint64_t *rows = skerry_alloc(job, sizeof *rows * 2 * RESULT_PIECE_ROWS);
    if (rows && mpi_file_open(&writer.file, job, path, true) == SKERRY_OK) {
        writer.columns[0] = rows;
        writer.columns[1] = rows + RESULT_PIECE_ROWS;
        mpi_file_close(&writer.file, write_tables(&writer));
    }
    skerry_free(job, rows);
    return skerry_agree(job);
}
