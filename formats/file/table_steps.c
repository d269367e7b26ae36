#include "formats/file/table_steps.h"

#include <assert.h>
#include <string.h>

#include "lib/base/checksum.h"

static void fill_columns(const TableSteps *steps, const Pair *rows, size_t count)
{
    uint64_t *keys = steps->columns;
    uint64_t *values = keys + steps->writer.schema->piece_rows;
    for (size_t i = 0; i < count; i++) {
        keys[i] = rows[i].key;
        values[i] = rows[i].value;
    }
}

/* Moves words to or from another rank, which is sure to do its part. */
static void transfer(const TableSteps *steps, uint64_t *words, uint64_t count, int peer)
{
    const Comm *comm = steps->comm;
    MPI_Request request;
    if (peer < comm->rank)
        MPI_Isend(words, (int)count, MPI_UINT64_T, peer, 0, comm->world, &request);
    else
        MPI_Irecv(words, (int)count, MPI_UINT64_T, peer, 0, comm->world, &request);
    comm_wait(1, &request);
}

/* Sends this rank's rows to a lower one, or appends those of a higher one to *piece. */
static void transfer_rows(const TableSteps *steps, TablePiece *piece, int peer)
{
    bool receives = peer > steps->comm->rank;
    uint64_t place[] = {piece->first_row, piece->rows};
    transfer(steps, place, 2, peer);
    uint64_t *keys = steps->columns + (receives ? piece->rows : 0);
    transfer(steps, keys, place[1], peer);
    transfer(steps, keys + steps->writer.schema->piece_rows, place[1], peer);
    if (piece->rows == 0)
        piece->first_row = place[0];
    piece->rows = receives ? piece->rows + place[1] : 0;
}

/* Leaves the rows of each `group` ranks in the columns of the first. */
static void gather(const TableSteps *steps, const Pair *rows, int group, TablePiece *piece)
{
    const Comm *comm = steps->comm;
    int leader = comm->rank - comm->rank % group;
    fill_columns(steps, rows, piece->rows);
    if (comm->rank > leader)
        transfer_rows(steps, piece, leader);
    for (int peer = leader + 1; comm->rank == leader && peer < leader + group && peer < comm->size;
         peer++)
        transfer_rows(steps, piece, peer);
}

/* The last piece has the last entry of the index, and those to spare before it are empty. */
static skerry_status write_piece(const TableSteps *steps, TablePiece piece)
{
    assert(piece.number < steps->reserved_pieces);
    uint64_t spare = piece.number;
    if (piece.first_row + piece.rows == steps->rows)
        piece.number = steps->reserved_pieces - 1;
    TRY(table_write_piece(&steps->writer, piece, steps->columns));

    const uint64_t nothing = checksum("", 0, piece.first_row);
    const uint64_t entry[] = {0, nothing, nothing};
    const size_t most = table_piece_bytes(steps->writer.schema) / sizeof entry;
    for (; spare < piece.number; spare += most) {
        size_t count = min_u64(piece.number - spare, most);
        for (size_t i = 0; i < count; i++)
            memcpy((char *)steps->columns + i * sizeof entry, entry, sizeof entry);
        TRY(mpi_file_write(steps->writer.file, steps->writer.offsets.index + spare * sizeof entry,
                           steps->columns, count * sizeof entry));
    }
    return SKERRY_OK;
}

skerry_status table_steps_write(const TableSteps *steps, Block block, uint64_t first_row)
{
    Comm *comm = steps->comm;
    const size_t piece_rows = steps->writer.schema->piece_rows;
    uint64_t largest = block.count;
    TRY(comm_reduce(comm, &largest, 1, MPI_MAX));
    if (largest == 0)
        return SKERRY_OK;
    int group = (int)min_u64(piece_rows / largest, (uint64_t)comm->size);
    TablePiece own = {.first_row = first_row, .rows = block.count};
    if (group > 1)
        gather(steps, block.records, group, &own);

    uint64_t pieces = divide_up(own.rows, piece_rows);
    uint64_t total = own.number = pieces;
    TRY(comm_sum_below(comm, &own.number, 1));
    TRY(comm_reduce(comm, &total, 1, MPI_SUM));
    for (uint64_t i = 0; i < pieces; i++) {
        uint64_t start = scale_u64(own.rows, i, pieces);
        TablePiece piece = {*steps->pieces + own.number + i, own.first_row + start,
                            scale_u64(own.rows, i + 1, pieces) - start};
        if (group <= 1)
            fill_columns(steps, block.records + start, piece.rows);
        TRY(write_piece(steps, piece));
    }
    *steps->pieces += total;
    return SKERRY_OK;
}
