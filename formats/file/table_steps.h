/* Writes a table of pairs that all ranks produce together, a step at a time.
 *
 * In a step each rank has a block of rows, and the blocks follow each other in rank order. A block
 * is too small for a good write, and a rank's next one lies elsewhere in the file. So the rows are
 * buffered collectively: the ranks hold consecutive windows of the table, each row is sent to its
 * window, and when all are full every rank writes its own. This is done here and not by a
 * collective write, which a rank could not leave after an error.
 *
 * Cost: a window of memory, one more copy of each row, and an all-gather a step.
 */
#ifndef SKERRY_FORMATS_FILE_TABLE_STEPS_H
#define SKERRY_FORMATS_FILE_TABLE_STEPS_H

#include "formats/file/h5_table.h"
#include "lib/comm/exchange.h"

/* Set all but the last two fields. */
typedef struct {
    TableWriter writer; /* of two columns of words, with INDEX_PER_COLUMN; the same on all ranks */
    Comm *comm;
    uint64_t *columns;              /* this rank's window, of the writer's held pieces */
    uint64_t *starts;               /* room for a word for each rank, and one more */
    uint64_t *pieces;               /* that all ranks have written so far */
    uint64_t rows, reserved_pieces; /* of the whole table */
    uint64_t held_from, held_to;    /* the rows in all windows */
} TableSteps;

/* The pieces to reserve for a table that comes in at most so many blocks that are not empty. */
static inline uint64_t table_steps_pieces(const TableSchema *schema, uint64_t rows, uint64_t blocks)
{
    return min_u64(rows / schema->piece_rows + blocks, rows);
}

/* Collective. `first_row` is the place of this rank's block. */
skerry_status table_steps_write(TableSteps *steps, Block block, uint64_t first_row);

/* Local, but all ranks do so between the same two steps, and after the last. Writes what the
 * windows hold. */
skerry_status table_steps_flush(TableSteps *steps);

#endif
