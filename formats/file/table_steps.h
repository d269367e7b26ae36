/* Writes a table of pairs that all ranks produce together, a step at a time.
 *
 * In a step each rank has a block of rows, and the blocks follow each other in rank order. A large
 * block is written by its own rank. Small ones are gathered from neighbouring ranks into one piece
 * first, so that the file system sees few large writes however many ranks there are. This is done
 * here and not by a collective write, which a rank could not leave after an error.
 *
 * Cost: one piece of memory, and three reductions a step.
 */
#ifndef SKERRY_FORMATS_FILE_TABLE_STEPS_H
#define SKERRY_FORMATS_FILE_TABLE_STEPS_H

#include "formats/file/h5_table.h"
#include "lib/comm/exchange.h"

typedef struct {
    TableWriter writer; /* of two columns of words, with INDEX_PER_COLUMN */
    Comm *comm;
    uint64_t *columns;              /* room for a piece */
    uint64_t *pieces;               /* that all ranks have written so far */
    uint64_t rows, reserved_pieces; /* of the whole table */
} TableSteps;

/* The pieces to reserve for a table that comes in at most so many blocks that are not empty. */
static inline uint64_t table_steps_pieces(const TableSchema *schema, uint64_t rows, uint64_t blocks)
{
    return min_u64(rows / schema->piece_rows + blocks, rows);
}

/* Collective. `first_row` is the place of this rank's block. */
skerry_status table_steps_write(const TableSteps *steps, Block block, uint64_t first_row);

#endif
