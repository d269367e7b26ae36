#include "formats/file/table_steps.h"

#include <assert.h>
#include <string.h>

#include "lib/base/checksum.h"

enum { MESSAGE_ROWS = 8192 }; /* a column of them stays in the cache until it is sent */

static void copy_column(uint64_t *words, const Pair *rows, size_t count, size_t column)
{
    for (size_t i = 0; i < count; i++)
        words[i] = column == 0 ? rows[i].key : rows[i].value;
}

/* Rows of one block that go to one window. */
typedef struct {
    int sender, owner;
    size_t in_block, in_window, count;
} Move;

/* The other rank is sure to do its part. */
static void move_column(const TableSteps *steps, Block block, Move move, size_t column)
{
    const Comm *comm = steps->comm;
    uint64_t *window = steps->columns + column * table_held_rows(&steps->writer) + move.in_window;
    uint64_t message[MESSAGE_ROWS];
    MPI_Request request = MPI_REQUEST_NULL;
    if (comm->rank == move.sender)
        copy_column(comm->rank == move.owner ? window : message, block.records + move.in_block,
                    move.count, column);
    if (comm->rank != move.owner)
        MPI_Isend(message, (int)move.count, MPI_UINT64_T, move.owner, 0, comm->world, &request);
    else if (comm->rank != move.sender)
        MPI_Irecv(window, (int)move.count, MPI_UINT64_T, move.sender, 0, comm->world, &request);
    comm_wait(1, &request);
}

/* Fills the windows up to row `end`, from a step that starts at `first_row`. All ranks take the
 * rows in order, so none waits for one that waits for it. */
static void fill_windows(TableSteps *steps, Block block, uint64_t first_row, uint64_t end)
{
    const size_t window_rows = table_held_rows(&steps->writer);
    for (Move move = {0}; steps->held_to < end; steps->held_to += move.count) {
        const uint64_t in_step = steps->held_to - first_row;
        while (steps->starts[move.sender + 1] <= in_step)
            move.sender++;
        move.owner = (int)((steps->held_to - steps->held_from) / window_rows);
        move.in_window = (steps->held_to - steps->held_from) % window_rows;
        move.in_block = in_step - steps->starts[move.sender];
        move.count =
            min_u64(steps->starts[move.sender + 1] - in_step, window_rows - move.in_window);
        if (steps->comm->rank != move.sender && steps->comm->rank != move.owner)
            continue;
        move.count = min_u64(move.count, MESSAGE_ROWS);
        move_column(steps, block, move, 0);
        move_column(steps, block, move, 1);
    }
}

skerry_status table_steps_write(TableSteps *steps, Block block, uint64_t first_row)
{
    Comm *comm = steps->comm;
    TRY(comm_starts(comm, block.count, steps->starts));
    first_row -= steps->starts[comm->rank];
    if (steps->held_from == steps->held_to)
        steps->held_from = steps->held_to = first_row;
    assert(steps->held_to == first_row);
    for (const uint64_t end = first_row + steps->starts[comm->size]; steps->held_to < end;) {
        uint64_t full_at =
            steps->held_from + (uint64_t)comm->size * table_held_rows(&steps->writer);
        fill_windows(steps, block, first_row, min_u64(end, full_at));
        if (steps->held_to == full_at) {
            TRY(table_steps_flush(steps));
            TRY(comm_agree(comm));
        }
    }
    return SKERRY_OK;
}

/* The table's last piece has the last entry of the index, and those to spare before it are empty.
 */
static skerry_status write_last(const TableSteps *steps, TablePiece held)
{
    const TableWriter *writer = &steps->writer;
    const uint64_t whole = (held.rows - 1) / writer->schema->piece_rows;
    const uint64_t rows = whole * writer->schema->piece_rows;
    TablePiece last = {steps->reserved_pieces - 1, held.first_row + rows, held.rows - rows};
    if (whole > 0)
        TRY(table_write_piece(writer, (TablePiece){held.number, held.first_row, rows},
                              steps->columns));
    TRY(table_write_piece(writer, last, steps->columns + rows));

    const uint64_t nothing = checksum("", 0, last.first_row);
    const uint64_t entry[] = {0, nothing, nothing};
    const size_t most = table_piece_bytes(writer->schema) / sizeof entry;
    for (uint64_t spare = held.number + whole; spare < last.number; spare += most) {
        size_t count = min_u64(last.number - spare, most);
        for (size_t i = 0; i < count; i++)
            memcpy((char *)steps->columns + i * sizeof entry, entry, sizeof entry);
        TRY(mpi_file_write(writer->file, writer->offsets.index + spare * sizeof entry,
                           steps->columns, count * sizeof entry));
    }
    return SKERRY_OK;
}

skerry_status table_steps_flush(TableSteps *steps)
{
    const size_t piece_rows = steps->writer.schema->piece_rows;
    const size_t window_rows = table_held_rows(&steps->writer);
    const uint64_t rows = steps->held_to - steps->held_from;
    const uint64_t below = min_u64((uint64_t)steps->comm->rank * window_rows, rows);
    TablePiece own = {*steps->pieces + below / piece_rows, steps->held_from + below,
                      min_u64(rows - below, window_rows)};
    *steps->pieces += divide_up(rows, piece_rows);
    assert(*steps->pieces <= steps->reserved_pieces);
    steps->held_from = steps->held_to;
    if (own.rows == 0)
        return SKERRY_OK;
    return own.first_row + own.rows == steps->rows
               ? write_last(steps, own)
               : table_write_piece(&steps->writer, own, steps->columns);
}
