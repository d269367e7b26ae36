/* Every rank writes its own rows of each table straight into the frame that rank 0 has laid out. */
#include "formats/result/result.h"

#include <errno.h>
#include <sys/stat.h>

#include "formats/file/partial_output.h"
#include "formats/result/result_frame.h"
#include "formats/result/tsv.h"
#include "lib/base/checksum.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"

typedef struct {
    uint64_t rows, pieces;
} Extent;

/* The names come after the tables. Their rows are bytes. */
enum {
    NAMES = RESULT_TABLE_COUNT,
    PARTS,
    EXTENT_WORDS = PARTS * sizeof(Extent) / sizeof(uint64_t)
};

/* Where a rank's rows go, and how far it is. */
typedef struct {
    Extent own[PARTS], before[PARTS]; /* on this rank, and on those before it */
    TableOffsets offsets[PARTS];
    uint64_t rows_written[RESULT_TABLE_COUNT];
    BytePlace names;
} ResultPlace;

typedef struct {
    skerry_job *job;
    Comm *comm;
    PartialOutput partial;
    ResultPlace *place;
    uint64_t *columns[2];
} Writer;

static skerry_status measure(Writer *writer, ResultFrame *frame)
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    Extent *own = writer->place->own;
    own[RESULT_LABELS].rows = summary->rank_vertices;
    own[RESULT_COMPONENTS].rows = summary->rank_components;
    Extent totals[PARTS];
    for (size_t i = 0; i < PARTS; i++) {
        own[i].pieces = divide_up(own[i].rows, i == NAMES ? WRITER_PIECE_BYTES : RESULT_PIECE_ROWS);
        totals[i] = writer->place->before[i] = own[i];
    }
    TRY(comm_sum_below(writer->comm, (uint64_t *)writer->place->before, EXTENT_WORDS));
    TRY(comm_reduce(writer->comm, (uint64_t *)totals, EXTENT_WORDS, MPI_SUM));
    for (size_t i = 0; i < RESULT_TABLE_COUNT; i++)
        frame->pieces[i] = totals[i].pieces;
    frame->name_bytes = totals[NAMES].rows;
    frame->name_pieces = totals[NAMES].pieces;
    return SKERRY_OK;
}

static skerry_status lay_out(Writer *writer, ResultProvenance origin)
{
    skerry_job *job = writer->job;
    const Comm *comm = writer->comm;
    ResultFrame frame = {.origin = origin};
    TRY(measure(writer, &frame));
    if (job_gather_statistics(job, &frame.statistics) == SKERRY_OK && comm->rank == 0)
        result_frame_write(job, writer->partial.path, &frame, writer->place->offsets);
    statistics_free(&frame.statistics, job_workspace(job)->budget);
    TRY(comm_reduce(writer->comm, (uint64_t *)writer->place->offsets,
                    PARTS * sizeof(TableOffsets) / sizeof(uint64_t), MPI_BOR));
    struct stat file = {.st_size = 0};
    if (comm->rank == 0 && stat(writer->partial.path, &file) != 0)
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", writer->partial.path,
                           strerror(errno));
    return partial_output_stamp(&writer->partial, (uint64_t)file.st_size);
}

static skerry_status fetch(Writer *writer, size_t table, size_t rows)
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    const uint64_t *written = writer->place->rows_written;
    TRY(skerry_report(writer->job, PHASE_WRITING,
                      (double)(written[RESULT_LABELS] + written[RESULT_COMPONENTS]) /
                          (double)(summary->rank_vertices + summary->rank_components)));
    size_t fetched = 0;
    TRY((table == RESULT_LABELS ? skerry_read_labels : skerry_read_components)(
        writer->job, writer->columns[0], writer->columns[1], rows, &fetched));
    if (fetched < rows)
        return skerry_fail(writer->job, SKERRY_ERROR_ARGUMENT,
                           "some rows of the job were read before it was written");
    return SKERRY_OK;
}

static skerry_status write_table(Writer *writer, size_t table)
{
    const TableOffsets *offsets = &writer->place->offsets[table];
    Extent at = writer->place->before[table];
    Extent end = {at.rows + writer->place->own[table].rows,
                  at.pieces + writer->place->own[table].pieces};
    uint64_t *written = &writer->place->rows_written[table];
    at = (Extent){at.rows + *written, at.pieces + divide_up(*written, RESULT_PIECE_ROWS)};
    for (; at.pieces < end.pieces; at.pieces++) {
        ResultPiece piece = {.rows = min_u64(end.rows - at.rows, RESULT_PIECE_ROWS)};
        size_t bytes = piece.rows * sizeof(uint64_t);
        TRY(fetch(writer, table, piece.rows));
        for (size_t i = 0; i < 2; i++) {
            piece.checksums[i] = checksum(writer->columns[i], bytes, at.rows);
            TRY(mpi_file_write(&writer->partial.file,
                               offsets->columns[i] + at.rows * sizeof(uint64_t), writer->columns[i],
                               bytes));
        }
        TRY(mpi_file_write(&writer->partial.file, offsets->pieces + at.pieces * sizeof piece,
                           &piece, sizeof piece));
        at.rows += piece.rows;
        *written += piece.rows;
        TRY(checkpoint_safe_point(job_checkpoints(writer->job)));
    }
    return SKERRY_OK;
}

static skerry_status write_tables(Writer *writer)
{
    const uint64_t *written = writer->place->rows_written;
    TRY(job_seek_results(writer->job, written[RESULT_LABELS], written[RESULT_COMPONENTS]));
    uint64_t *rows = skerry_alloc(writer->job, sizeof *rows * 2 * RESULT_PIECE_ROWS);
    if (!rows)
        return SKERRY_ERROR_MEMORY;
    writer->columns[0] = rows;
    writer->columns[1] = rows + RESULT_PIECE_ROWS;
    skerry_status status = write_table(writer, RESULT_LABELS);
    if (status == SKERRY_OK)
        status = write_table(writer, RESULT_COMPONENTS);
    skerry_free(writer->job, rows);
    return status;
}

static skerry_status sum_names(void *state, const char *text, size_t bytes, uint64_t offset)
{
    Writer *writer = state;
    const TableOffsets *offsets = &writer->place->offsets[NAMES];
    ResultTextPiece piece = {bytes, checksum(text, bytes, offset - offsets->columns[0])};
    uint64_t index =
        writer->place->before[NAMES].pieces + writer->place->names.written / WRITER_PIECE_BYTES;
    return mpi_file_write(&writer->partial.file, offsets->pieces + index * sizeof piece, &piece,
                          sizeof piece);
}

static skerry_status write_all(void *state)
{
    Writer *writer = state;
    ResultPlace *place = writer->place;
    TRY(write_tables(writer));
    if (place->own[NAMES].rows == 0)
        return SKERRY_OK;
    ByteWriter names = {.file = &writer->partial.file,
                        .offset = place->offsets[NAMES].columns[0] + place->before[NAMES].rows,
                        .bytes = place->own[NAMES].rows,
                        .watch = sum_names,
                        .watch_state = writer,
                        .place = &place->names};
    return byte_writer_run(names, tsv_produce_names, writer->job);
}

static skerry_status write_partial_output(Writer *writer, ResultProvenance origin)
{
    PartialOutput *partial = &writer->partial;
    TRY(partial_output_open(partial));
    if (job_dictionary(writer->job))
        TRY(tsv_prepare_names(writer->job, !partial->stamp, &writer->place->own[NAMES].rows));
    if (!partial->stamp)
        TRY(lay_out(writer, origin));
    return partial_output_fill(partial, write_all, writer);
}

skerry_status result_write(skerry_job *job, const char *path, ResultProvenance origin)
{
    ResultPlace *place = skerry_alloc(job, sizeof *place);
    Writer writer = {job, job_workspace(job)->comm,
                     .partial = {job, path, place, .place_bytes = sizeof *place}, .place = place};
    if (place)
        write_partial_output(&writer, origin);
    skerry_status status = partial_output_close(&writer.partial);
    skerry_free(job, place);
    return status;
}
