/* One Parquet file, open in the process's database: its columns, and any range of their rows.
 *
 * Cost: a range skips the row groups outside it, and decodes its first one from the start. Memory
 * is the library's, the footer's many times over, a page of each column, and some thousand rows.
 */
#ifndef SKERRY_FORMATS_BINARY_PARQUET_FILE_H
#define SKERRY_FORMATS_BINARY_PARQUET_FILE_H

#include "formats/binary/database.h"
#include "formats/binary/typed_rows.h"

enum {
    PARQUET_LEAST_BUFFER_BYTES = 16 << 20, /* for a few columns with the usual pages of 1 MB */
    PARQUET_READ_BYTES = DATABASE_BASE_BYTES + PARQUET_LEAST_BUFFER_BYTES /* at the least */
};

typedef struct {
    char name[SAMPLE_CELL_BYTES + 1]; /* as typed_print_name has it */
    ValueKind kind;
    bool is_nested;
    uint64_t mean_bytes; /* of its strings, in the chunk where they were longest */
} ParquetColumn;

/* Zero it. */
typedef struct {
    Parser *parser;
    int descriptor;
    bool is_open;
    uint64_t footer_bytes, rows;
    int width;
    ParquetColumn *columns;
    bool can_skip; /* to a row, without decoding those before it */
    Query query;
} ParquetFile;

bool parquet_has_signature(Text start);

/* Whether a regular file with that signature is there. */
bool parquet_is_at(const char *path);

/* Opens the parser's source. Call parquet_file_close whatever this returns. */
skerry_status parquet_file_open(ParquetFile *file, Parser *parser);
void parquet_file_close(ParquetFile *file);

/* Rows [from, to) of the columns, whose row 0 is row `first` of the file. */
typedef skerry_status (*ParquetVisitor)(void *state, const TypedColumn *columns, size_t from,
                                        size_t to, uint64_t first);

typedef struct {
    const int *columns; /* at most MAX_USED_COLUMNS, and none is nested */
    size_t count;
    uint64_t at, end; /* rows */
    ParquetVisitor visit;
    void *state;
    bool is_glance; /* it ends early if the pages are too large, and cuts long strings */
} ParquetScan;

/* Reserves the memory for a scan of these columns, by what earlier scans have seen of them. */
skerry_status parquet_file_reserve(const ParquetFile *file, const int *columns, size_t count);

skerry_status parquet_file_scan(ParquetFile *file, ParquetScan scan);

#endif
