/* The first rows of a table, and what they show: its separator, and what its ids are. */
#ifndef SKERRY_FORMATS_PARSE_TABLE_ROWS_H
#define SKERRY_FORMATS_PARSE_TABLE_ROWS_H

#include "formats/parse/format.h"

enum { SAMPLE_ROWS = 100 };

typedef struct {
    Text rows[SAMPLE_ROWS];
    size_t count;
    bool multiline; /* a quoted field in one of them holds a line break */
    char separator;
    int ends[2];
} Rows;

typedef enum { ROW_NAMES, ROW_NUMBERS, ROW_KMER_PAIR, ROW_KMER_COUNT } RowKind;

/* Takes the rows, and finds their separator. The ends are the first two columns. */
void rows_sample(Rows *rows, Text window);

/* The first or second end in a row. */
Text rows_end(const Rows *rows, size_t row, size_t end);

RowKind rows_kind(const Rows *rows, size_t row);

/* Whether all rows from `first` on are of one kind. */
bool rows_agree(const Rows *rows, size_t first);

/* Whether the rows from this one on are k-mer pairs or counts. */
bool rows_hold_kmers(const Rows *rows, size_t row);

/* The row that shows what the ids are: the first, or the one after it. */
size_t rows_typical(const Rows *rows, size_t first);

#endif
