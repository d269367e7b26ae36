/* Writes a result. Rank 0 lays the file out, with its attributes and statistics, and every rank
 * then writes its own rows of each table. If the rows come in steps, they are gathered as they
 * come. A job that resumes continues after the last write or step.
 *
 * Cost: up to 9 MiB of the job's memory, for writes of up to 4 MiB. */
#include "formats/result/result.h"

#include <errno.h>
#include <sys/stat.h>

#include "formats/file/partial_output.h"
#include "formats/file/table_steps.h"
#include "formats/result/statistics_file.h"
#include "formats/result/tsv.h"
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

_Static_assert((int)WRITER_PIECE_BYTES == (int)RESULT_TEXT_PIECE_BYTES,
               "each write of names is one piece");

/* TableOffsets, in the form that checkpoints hold. */
typedef struct {
    uint64_t columns[2], index;
} SavedOffsets;

/* Where a rank's rows go, and how far it is. Of rows that come in steps, `own` has the whole
 * table's extent, and `before` the pieces that all ranks have written. */
typedef struct {
    Extent own[PARTS], before[PARTS]; /* on this rank, and on those before it */
    SavedOffsets offsets[PARTS];
    uint64_t rows_written[RESULT_TABLE_COUNT];
    BytePosition names;
} ResultPosition;

typedef struct {
    skerry_job *job;
    Comm *comm;
    PartialOutput partial;
    ResultPosition *position;
    uint64_t *columns;
    size_t held_pieces; /* that the columns have room for */
    TableSteps steps[RESULT_TABLE_COUNT];
} Writer;

static const TableSchema *schema_of(size_t part)
{
    return part == NAMES ? &RESULT_NAMES : &RESULT_TABLES[part];
}

static TableWriter table_writer(Writer *writer, size_t part, size_t held_pieces)
{
    SavedOffsets saved = writer->position->offsets[part];
    return (TableWriter){&writer->partial.file,
                         schema_of(part),
                         {{saved.columns[0], saved.columns[1]}, saved.index},
                         held_pieces};
}

static skerry_status measure(Writer *writer, Extent totals[PARTS])
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    Extent *own = writer->position->own;
    own[RESULT_LABELS].rows = summary->rank_vertices;
    own[RESULT_COMPONENTS].rows = summary->rank_components;
    for (size_t i = 0; i < PARTS; i++) {
        own[i].pieces = divide_up(own[i].rows, schema_of(i)->piece_rows);
        totals[i] = writer->position->before[i] = own[i];
    }
    TRY(comm_sum_below(writer->comm, (uint64_t *)writer->position->before, EXTENT_WORDS));
    return comm_reduce(writer->comm, (uint64_t *)totals, EXTENT_WORDS, MPI_SUM);
}

static skerry_status measure_steps(Writer *writer, Extent totals[PARTS])
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    const uint64_t rows[PARTS] = {summary->vertices, summary->components};
    for (size_t i = 0; i < PARTS; i++)
        totals[i] = writer->position->own[i] = (Extent){
            rows[i], table_steps_pieces(schema_of(i), rows[i], job_stretch_count(writer->job))};
    return job_rewind_steps(writer->job);
}

/* On rank 0. Version 1 knows only plain numbers, and is still what those are written as. */
static skerry_status create_file(Writer *writer, ResultProvenance provenance,
                                 const Statistics *statistics, const Extent totals[PARTS])
{
    skerry_job *job = writer->job;
    const skerry_summary *summary = skerry_get_summary(job);
    uint64_t version = job_vertices(job).kind == VERTICES_NUMBERS ? 1 : 2;
    FileMaker maker = maker_create(
        writer->partial.path, table_access_properties(),
        (FileIdentity){job, &RESULT_FILE, version, provenance.command, provenance.reading});
    maker_put_text(&maker, "algorithm", skerry_algorithm_name(provenance.algorithm));
    maker_put_number(&maker, "ranks", statistics->ranks);
    maker_put_number(&maker, "components", summary->components);
    maker_put_number(&maker, "largest", summary->largest);
    statistics_put(&maker, statistics);

    const uint64_t rows[PARTS] = {summary->vertices, summary->components, totals[NAMES].rows};
    size_t parts = job_dictionary(job) ? PARTS : RESULT_TABLE_COUNT;
    for (size_t i = 0; i < parts; i++) {
        TableOffsets offsets = table_reserve(&maker, schema_of(i), rows[i], totals[i].pieces);
        writer->position->offsets[i] =
            (SavedOffsets){{offsets.columns[0], offsets.columns[1]}, offsets.index};
    }
    return maker_finish(&maker, job, writer->partial.path);
}

static skerry_status lay_out(Writer *writer, ResultProvenance provenance)
{
    skerry_job *job = writer->job;
    const Comm *comm = writer->comm;
    Extent totals[PARTS];
    Statistics statistics = {0};
    TRY((job_rows_come_in_steps(job) ? measure_steps : measure)(writer, totals));
    if (job_gather_statistics(job, &statistics) == SKERRY_OK && comm->rank == 0)
        create_file(writer, provenance, &statistics, totals);
    statistics_free(&statistics, job_workspace(job)->budget);
    TRY(comm_reduce(writer->comm, (uint64_t *)writer->position->offsets,
                    PARTS * sizeof(SavedOffsets) / sizeof(uint64_t), MPI_BOR));
    struct stat file = {.st_size = 0};
    if (comm->rank == 0 && stat(writer->partial.path, &file) != 0)
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", writer->partial.path,
                           strerror(errno));
    return partial_output_stamp(&writer->partial, (uint64_t)file.st_size);
}

static skerry_status fetch(Writer *writer, size_t table, size_t rows)
{
    const skerry_summary *summary = skerry_get_summary(writer->job);
    const uint64_t *written = writer->position->rows_written;
    TRY(skerry_report(writer->job, PHASE_WRITING,
                      (double)(written[RESULT_LABELS] + written[RESULT_COMPONENTS]) /
                          (double)(summary->rank_vertices + summary->rank_components)));
    size_t fetched = 0;
    TRY((table == RESULT_LABELS ? skerry_read_labels : skerry_read_components)(
        writer->job, writer->columns, writer->columns + writer->held_pieces * RESULT_PIECE_ROWS,
        rows, &fetched));
    if (fetched < rows)
        return skerry_fail(writer->job, SKERRY_ERROR_ARGUMENT,
                           "some rows of the job were read before it was written");
    return SKERRY_OK;
}

static skerry_status write_table(Writer *writer, size_t table)
{
    TableWriter output = table_writer(writer, table, writer->held_pieces);
    Extent before = writer->position->before[table];
    uint64_t own_rows = writer->position->own[table].rows;
    for (uint64_t *written = &writer->position->rows_written[table]; *written < own_rows;) {
        TablePiece piece = {before.pieces + *written / RESULT_PIECE_ROWS, before.rows + *written,
                            min_u64(own_rows - *written, table_held_rows(&output))};
        TRY(fetch(writer, table, piece.rows));
        TRY(table_write_piece(&output, piece, writer->columns));
        *written += piece.rows;
        TRY(checkpoint_safe_point(job_checkpoints(writer->job)));
    }
    return SKERRY_OK;
}

static skerry_status write_tables(Writer *writer)
{
    const uint64_t *written = writer->position->rows_written;
    TRY(job_seek_results(writer->job, written[RESULT_LABELS], written[RESULT_COMPONENTS]));
    TRY(write_table(writer, RESULT_LABELS));
    return write_table(writer, RESULT_COMPONENTS);
}

static skerry_status flush_steps(void *state)
{
    Writer *writer = state;
    TRY(table_steps_flush(&writer->steps[RESULT_LABELS]));
    return table_steps_flush(&writer->steps[RESULT_COMPONENTS]);
}

/* Tables that have one window between them empty it at each turn. */
static skerry_status write_step(Writer *writer, size_t table, Block block, uint64_t first_row)
{
    TRY(table_steps_write(&writer->steps[table], block, first_row));
    return writer->held_pieces == 1 ? table_steps_flush(&writer->steps[table]) : SKERRY_OK;
}

static skerry_status write_steps(void *state)
{
    Writer *writer = state;
    for (;;) {
        ResultStep step;
        TRY(job_next_step(writer->job, &step));
        if (step.is_end)
            return flush_steps(writer);
        TRY(skerry_report(writer->job, PHASE_WRITING,
                          (double)step.first_row / (double)writer->steps[RESULT_LABELS].rows));
        TRY(write_step(writer, RESULT_LABELS, step.rows, step.first_row));
        TRY(write_step(writer, RESULT_COMPONENTS, step.components, step.first_component));
        TRY(workspace_safe_point(job_workspace(writer->job)));
    }
}

/* The tables share the columns by their lengths. */
static skerry_status write_in_steps(Writer *writer)
{
    ResultPosition *position = writer->position;
    const Extent *extents = position->own;
    const size_t all = writer->held_pieces;
    size_t pieces[RESULT_TABLE_COUNT];
    pieces[RESULT_COMPONENTS] =
        max_u64(scale_u64(all, extents[RESULT_COMPONENTS].rows,
                          extents[RESULT_LABELS].rows + extents[RESULT_COMPONENTS].rows),
                1);
    pieces[RESULT_LABELS] = max_u64(all - pieces[RESULT_COMPONENTS], 1);
    uint64_t *starts = skerry_alloc(writer->job, ((size_t)writer->comm->size + 1) * sizeof *starts);
    if (!starts)
        return SKERRY_ERROR_MEMORY;
    for (size_t i = 0; i < RESULT_TABLE_COUNT; i++)
        writer->steps[i] = (TableSteps){table_writer(writer, i, pieces[i]),
                                        writer->comm,
                                        writer->columns,
                                        starts,
                                        &position->before[i].pieces,
                                        extents[i].rows,
                                        .reserved_pieces = extents[i].pieces};
    writer->steps[RESULT_COMPONENTS].columns +=
        (all - pieces[RESULT_COMPONENTS]) * 2 * RESULT_PIECE_ROWS;
    writer->partial.flush = flush_steps;
    writer->partial.flush_state = writer;
    skerry_status status = partial_output_fill_together(&writer->partial, write_steps, writer);
    skerry_free(writer->job, starts);
    return status;
}

static skerry_status index_names(void *state, const char *text, size_t bytes, uint64_t offset)
{
    Writer *writer = state;
    TableWriter output = table_writer(writer, NAMES, 1);
    uint64_t number = writer->position->before[NAMES].pieces +
                      writer->position->names.written / WRITER_PIECE_BYTES;
    return table_write_entry(&output,
                             (TablePiece){number, offset - output.offsets.columns[0], bytes}, text);
}

static skerry_status write_all(void *state)
{
    Writer *writer = state;
    ResultPosition *position = writer->position;
    TRY(write_tables(writer));
    skerry_free(writer->job, writer->columns);
    writer->columns = NULL;
    if (position->own[NAMES].rows == 0)
        return SKERRY_OK;
    ByteWriter names = {.file = &writer->partial.file,
                        .offset =
                            position->offsets[NAMES].columns[0] + position->before[NAMES].rows,
                        .bytes = position->own[NAMES].rows,
                        .on_piece = index_names,
                        .piece_state = writer,
                        .position = &position->names};
    return byte_writer_run(names, tsv_produce_names, writer->job);
}

static skerry_status write_partial_output(Writer *writer, ResultProvenance provenance)
{
    PartialOutput *partial = &writer->partial;
    TRY(partial_output_open(partial));
    if (job_dictionary(writer->job))
        TRY(tsv_prepare_names(writer->job, !partial->stamp, &writer->position->own[NAMES].rows));
    if (!partial->stamp)
        TRY(lay_out(writer, provenance));
    const bool in_steps = job_rows_come_in_steps(writer->job);
    const size_t piece_bytes = table_piece_bytes(&RESULT_TABLES[RESULT_LABELS]);
    const size_t wanted =
        (in_steps ? TABLE_MAX_HELD_PIECES : TABLE_MAX_HELD_PIECES - 1) * piece_bytes;
    writer->held_pieces = 1 + job_lend_for_rows(writer->job, wanted) / piece_bytes;
    writer->columns = skerry_alloc(writer->job, writer->held_pieces * piece_bytes);
    if (!writer->columns)
        return SKERRY_ERROR_MEMORY;
    return in_steps ? write_in_steps(writer) : partial_output_fill(partial, write_all, writer);
}

skerry_status result_write(skerry_job *job, const char *path, ResultProvenance provenance)
{
    ResultPosition *position = skerry_alloc(job, sizeof *position);
    Writer writer = {job, job_workspace(job)->comm,
                     .partial = {job, path, position, .position_bytes = sizeof *position},
                     .position = position};
    if (position)
        write_partial_output(&writer, provenance);
    skerry_status status = partial_output_close(&writer.partial);
    skerry_free(job, writer.columns);
    skerry_free(job, position);
    return status;
}
