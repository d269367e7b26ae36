/* Tables that have no edge in each row, or more than one: matrices, lists of neighbours, prose, and
 * edges below a line of counts. */
#ifndef SKERRY_FORMATS_TABLE_SHAPES_H
#define SKERRY_FORMATS_TABLE_SHAPES_H

#include "formats/table/columns.h"
#include "formats/table/sample.h"

/* What is known of the rows in a sample. */
typedef struct {
    const Columns *columns;
    size_t width; /* of every row; 0 if they differ */
    bool has_header, has_names;
} RowShape;

/* For a sample that still has its captions. */
skerry_status shapes_refuse_matrix(const RowSample *sample, Text comment, const Advice *advice);

/* Whether the first row has three counts, of which the last is that of the narrower rows below.
 * Where that cannot be told yet, or the rows are as wide, *counted_rows gets the count. */
bool shapes_find_size_line(const RowSample *sample, uint64_t *counted_rows);

/* For a sample of data alone. *is_settled says that no more needs to be said of the columns. */
skerry_status shapes_check_rows(const RowSample *sample, const Grid *grid, const RowShape *shape,
                                const Advice *advice, bool *is_settled);

/* Words between blanks can be prose, or names with spaces in them. */
skerry_status shapes_refuse_prose(const RowSample *sample, const Advice *advice);

#endif
