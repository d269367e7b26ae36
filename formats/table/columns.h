/* Which columns hold the ends of an edge and its weights, or the vertices of a list.
 *
 * The options decide, or else the header; otherwise the first two columns are taken. A choice that
 * the user did not make is checked against the values.
 */
#ifndef SKERRY_FORMATS_TABLE_COLUMNS_H
#define SKERRY_FORMATS_TABLE_COLUMNS_H

#include "formats/table/advice.h"
#include "formats/table/grid.h"
#include "formats/table/options.h"

enum { NO_COLUMN = -1, MAX_PARTS = 4 };

/* They count from 0. A vertex is made of one column, or of several parts. */
typedef struct {
    int ends[2][MAX_PARTS];
    int parts[2];
    int weights[MAX_BOUNDS]; /* for each of the options' bounds */
    bool shows_weight;       /* there is no bound, but the first of those is the usual column */
} Columns;

static inline Columns columns_of(int first, int second)
{
    return (Columns){.ends = {{first}, {second}}, .parts = {1, 1}};
}

/* The column that an option's number or name means; or NO_COLUMN. */
int column_chosen(const Grid *grid, Text choice);

/* Whether the options name a column that this header has. */
bool columns_are_named(const Grid *grid, const TableOptions *options);

/* Sets the ends, if --columns gives them. */
skerry_status columns_take_ends(const Grid *grid, const TableOptions *options, const Advice *advice,
                                Columns *columns);

/* Sets them from the header, or to the first columns after any row names. */
skerry_status columns_find_ends(const Grid *grid, const Advice *advice, Columns *columns);

/* Refuses ends that plainly are none, unless `is_lenient`, and warns of doubtful ones. */
skerry_status columns_check_ends(const Grid *grid, const TableOptions *options, bool is_lenient,
                                 const Advice *advice, const Columns *columns);

/* Sets the weights, once the ends are known. */
skerry_status columns_find_weights(const Grid *grid, const TableOptions *options,
                                   const Advice *advice, Columns *columns);

/* For a list of vertices: sets the first end alone. */
void columns_find_listed(const Grid *grid, const TableOptions *options, Columns *columns);

/* For a result: the vertex and its label. */
void columns_find_labels(const Grid *grid, Columns *columns);

#endif
