/* Tables whose columns have types, such as Parquet's and NumPy's.
 *
 * They mean what the same table would as text. Their first rows are printed, so that
 * formats/table/layout.h chooses the columns and warns as for text, and a row with anything but two
 * plain integers goes through edge_rows.h.
 */
#ifndef SKERRY_FORMATS_BINARY_TYPED_ROWS_H
#define SKERRY_FORMATS_BINARY_TYPED_ROWS_H

#include "formats/parse/edge_rows.h"

/* Strings stand in quotes, as it were, and other values come as a program would print them. */
typedef enum { VALUES_UNSIGNED, VALUES_SIGNED, VALUES_STRINGS, VALUES_PRINTED } ValueKind;

/* Some rows of a column. */
typedef struct {
    ValueKind kind;
    const void *values; /* 64-bit integers, or else what text_at knows */
    Text (*text_at)(const void *values, size_t row);
    const uint64_t *present; /* a bit for each row; NULL if none is null */
} TypedColumn;

static inline bool typed_is_present(const TypedColumn *column, size_t row)
{
    return !column->present || column->present[row / 64] >> row % 64 & 1;
}

enum { SAMPLE_CELL_BYTES = 320 }; /* holds the longest k-mer */

/* Prints a value, or a column's name, as a field of the sample. Returns its end. */
char *typed_print_value(char *at, const TypedColumn *column, size_t row);
char *typed_print_name(char *at, Text name);

/* The first rows of a table, with tabs between their fields and LINES_SLACK bytes around them. */
typedef struct {
    Text text;
    bool has_names; /* in its first line; without, the ends are in the first columns */
    int width;
    uint64_t rows; /* of the whole table */
} TypedSample;

/* Sets the layout, or refuses the table. */
skerry_status typed_read_head(Parser *parser, TypedSample sample);

/* The columns that typed_read_head would choose, which says nothing. */
Columns typed_choose_columns(const Parser *parser, TypedSample sample);

enum { MAX_USED_COLUMNS = 2 * MAX_PARTS + MAX_BOUNDS };

/* Lists the parts of the ends and then the weights, and returns how many they are. */
size_t typed_list_columns(const Parser *parser, const Columns *columns, int used[MAX_USED_COLUMNS]);

typedef struct {
    Parser *parser;
    bool is_plain; /* a row of two ids without a sign is an edge as it stands */
    size_t count;  /* of the columns that are used */
    Cell *places[MAX_USED_COLUMNS];
    RowCells cells;
    EdgeRows rows;
    char rooms[MAX_USED_COLUMNS][NAME_MAX_BYTES + 16];
} TypedRows;

/* The parser must have its emitter. */
void typed_rows_begin(TypedRows *rows, Parser *parser);

/* Emits and counts the rows [from, to) of the columns that typed_list_columns lists. `first` is the
 * number that their row 0 has in the file, from 0. */
skerry_status typed_rows_take(TypedRows *rows, const TypedColumn *columns, size_t from, size_t to,
                              uint64_t first);

#endif
