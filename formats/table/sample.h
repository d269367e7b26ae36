/* The first rows of a text table, and the separator that they show. */
#ifndef SKERRY_FORMATS_TABLE_SAMPLE_H
#define SKERRY_FORMATS_TABLE_SAMPLE_H

#include "formats/table/advice.h"
#include "formats/table/fields.h"
#include "formats/table/grid.h"

/* It has no comments, empty rows or decoration, and its rows have lost their brackets. */
typedef struct {
    Text rows[GRID_ROWS];
    size_t count;
    Text beyond; /* the text after the last of them */
    bool is_all;
    size_t ruled_rows; /* those above the first rule of dashes; 0 if there is none */
    char separator;
    bool brackets;
    bool multiline; /* a quoted field holds a line break */
} RowSample;

void sample_take(RowSample *sample, Text text, bool is_all, const TableOptions *options);

/* Sets the separator, unless the options did. Refuses or warns where two would fit. */
skerry_status sample_find_separator(RowSample *sample, const Advice *advice);

static inline Text sample_field(const RowSample *sample, size_t row, int column)
{
    return line_field(sample->rows[row], sample->separator, column);
}

/* The number of fields that all rows from `first` on have under a separator; 0 if they differ. */
size_t sample_width(const RowSample *sample, size_t first, char separator);

/* Removes a row. */
void sample_drop(RowSample *sample, size_t row);

/* The grid has no names, and is valid until the sample changes. */
Grid sample_grid(const RowSample *sample, const char *missing);

#endif
