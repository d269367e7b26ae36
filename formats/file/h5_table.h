/* The checksummed tables of results and of kept iterations.
 *
 * A table is one to three contiguous HDF5 datasets of equal length, its columns. It is cut into
 * pieces of consecutive rows, and a further dataset, the index, has the length and the checksums of
 * each piece. One rank reserves the datasets through HDF5. Every rank then writes its own pieces
 * through MPI-IO, without a collective HDF5 call, which a rank could not leave after an error.
 *
 * In memory a piece is its columns one after the other, each with room for `piece_rows` elements.
 * A writer may hold several pieces in longer columns, and then writes them at once.
 *
 * Cost: one read or write for each column of a piece, and one for its entry in the index.
 */
#ifndef SKERRY_FORMATS_FILE_H5_TABLE_H
#define SKERRY_FORMATS_FILE_H5_TABLE_H

#include "formats/file/h5_file.h"
#include "formats/file/mpi_file.h"

enum {
    TABLE_MAX_COLUMNS = 3,
    TABLE_MAX_ENTRY_WORDS = 3,
    TABLE_MAX_HELD_PIECES = 8,
    TABLE_CACHED_ENTRIES = 128 /* of the index: 3 KiB, which costs no more to read than one */
};

/* What an entry of the index holds. The first checksum is seeded with the piece's first row. */
typedef enum {
    INDEX_PER_COLUMN, /* the length, and a checksum of each column, all with the same seed */
    INDEX_CHAINED     /* the first row, the length, and one checksum chained over the columns */
} IndexForm;

typedef struct {
    size_t width;
    const char *columns[TABLE_MAX_COLUMNS];
    const char *index;
    IndexForm form;
    size_t element_bytes; /* 8, or 1 for text */
    size_t piece_rows;    /* at most */
} TableSchema;

static inline size_t table_piece_bytes(const TableSchema *schema)
{
    return schema->width * schema->piece_rows * schema->element_bytes;
}

typedef struct {
    uint64_t number, first_row, rows;
} TablePiece;

/* Where the datasets start in the file. */
typedef struct {
    uint64_t columns[TABLE_MAX_COLUMNS], index;
} TableOffsets;

/* For maker_create. Large datasets start at a page, so that few writes straddle one. */
hid_t table_access_properties(void);

TableOffsets table_reserve(FileMaker *maker, const TableSchema *schema, uint64_t rows,
                           uint64_t pieces);

typedef struct {
    MpiFile *file;
    const TableSchema *schema;
    TableOffsets offsets;
    size_t held_pieces; /* that its columns have room for */
} TableWriter;

static inline size_t table_held_rows(const TableWriter *writer)
{
    return writer->held_pieces * writer->schema->piece_rows;
}

/* Local. Writes the columns of a piece and its entry in the index. More rows than a piece has
 * become as many pieces as they need, of which all but the last are full. */
skerry_status table_write_piece(const TableWriter *writer, TablePiece piece, const void *data);

/* Local. Writes only the entries, for a caller that writes the columns itself. */
skerry_status table_write_entry(const TableWriter *writer, TablePiece piece, const void *data);

typedef struct {
    uint64_t rows, pieces;

    const StoredFile *file;
    const TableSchema *schema;
    hid_t columns[TABLE_MAX_COLUMNS], index;
    uint64_t cached_from, cached_to;
    uint64_t cached[TABLE_CACHED_ENTRIES * TABLE_MAX_ENTRY_WORDS];
} TableReader;

/* Call table_reader_close whatever this returns. */
skerry_status table_reader_open(TableReader *reader, const StoredFile *file,
                                const TableSchema *schema);

/* Completes a piece from the index. The caller sets its number, and with INDEX_PER_COLUMN its first
 * row too, which is the sum of the lengths before it. */
skerry_status table_locate_piece(TableReader *reader, TablePiece *piece);

/* Reads a located piece, and fails unless its checksums match. */
skerry_status table_read_piece(TableReader *reader, TablePiece piece, void *data);

/* Reads any rows of one column, without checking them. */
skerry_status table_read_unchecked(const TableReader *reader, size_t column, uint64_t first_row,
                                   uint64_t rows, void *data);

void table_reader_close(const TableReader *reader);

#endif
