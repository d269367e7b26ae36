#include "formats/file/h5_table.h"

#include <assert.h>
#include <string.h>

#include "lib/base/checksum.h"

static size_t entry_words(const TableSchema *schema)
{
    size_t words = schema->form == INDEX_CHAINED ? 3 : 1 + schema->width;
    assert(words <= TABLE_MAX_ENTRY_WORDS);
    return words;
}

/* Of a column within a piece in memory. */
static size_t column_start(const TableSchema *schema, size_t column)
{
    return column * schema->piece_rows * schema->element_bytes;
}

static void make_entry(const TableSchema *schema, TablePiece piece, const char *data,
                       size_t column_bytes, uint64_t *entry)
{
    assert(piece.rows <= schema->piece_rows);
    size_t bytes = piece.rows * schema->element_bytes;
    if (schema->form == INDEX_PER_COLUMN) {
        entry[0] = piece.rows;
        for (size_t i = 0; i + 1 < entry_words(schema); i++)
            entry[i + 1] = checksum(data + i * column_bytes, bytes, piece.first_row);
        return;
    }
    entry[0] = entry[2] = piece.first_row;
    entry[1] = piece.rows;
    for (size_t i = 0; i < schema->width; i++)
        entry[2] = checksum(data + i * column_bytes, bytes, entry[2]);
}

hid_t table_access_properties(void)
{
    hid_t access = h5_access_properties();
    H5Pset_alignment(access, 64 * KIB, 4 * KIB);
    return access;
}

TableOffsets table_reserve(FileMaker *maker, const TableSchema *schema, uint64_t rows,
                           uint64_t pieces)
{
    hid_t type = schema->element_bytes == 1 ? H5T_STD_U8LE : H5T_STD_U64LE;
    TableOffsets offsets = {
        .index = maker_reserve(maker, schema->index, H5T_STD_U64LE, pieces, entry_words(schema))};
    for (size_t i = 0; i < schema->width; i++)
        offsets.columns[i] = maker_reserve(maker, schema->columns[i], type, rows, 0);
    return offsets;
}

skerry_status table_write_entry(const TableWriter *writer, TablePiece piece, const void *data)
{
    const TableSchema *schema = writer->schema;
    assert(piece.rows <= table_held_rows(writer) && writer->held_pieces <= TABLE_MAX_HELD_PIECES);
    uint64_t entries[TABLE_MAX_HELD_PIECES * TABLE_MAX_ENTRY_WORDS];
    const size_t words = entry_words(schema);
    const size_t count = max_u64(divide_up(piece.rows, schema->piece_rows), 1);
    for (size_t i = 0, row = 0; i < count; i++, row += schema->piece_rows) {
        TablePiece part = {.first_row = piece.first_row + row,
                           .rows = min_u64(piece.rows - row, schema->piece_rows)};
        make_entry(schema, part, (const char *)data + row * schema->element_bytes,
                   table_held_rows(writer) * schema->element_bytes, entries + i * words);
    }
    return mpi_file_write(writer->file,
                          writer->offsets.index + piece.number * words * sizeof *entries, entries,
                          count * words * sizeof *entries);
}

skerry_status table_write_piece(const TableWriter *writer, TablePiece piece, const void *data)
{
    const TableSchema *schema = writer->schema;
    for (size_t i = 0; i < schema->width; i++)
        TRY(mpi_file_write(writer->file,
                           writer->offsets.columns[i] + piece.first_row * schema->element_bytes,
                           (const char *)data + i * table_held_rows(writer) * schema->element_bytes,
                           piece.rows * schema->element_bytes));
    return table_write_entry(writer, piece, data);
}

skerry_status table_reader_open(TableReader *reader, const StoredFile *file,
                                const TableSchema *schema)
{
    *reader = (TableReader){.file = file, .schema = schema};
    for (size_t i = 0; i < schema->width; i++)
        reader->columns[i] = H5Dopen2(file->file, schema->columns[i], H5P_DEFAULT);
    reader->index = H5Dopen2(file->file, schema->index, H5P_DEFAULT);
    int64_t rows = stored_rows(reader->columns[0], 1);
    int64_t pieces = stored_rows(reader->index, entry_words(schema));
    bool sound = rows >= 0 && pieces >= 0;
    for (size_t i = 1; i < schema->width && sound; i++)
        sound = stored_rows(reader->columns[i], 1) == rows;
    if (!sound)
        return stored_file_damaged(file);
    reader->rows = (uint64_t)rows;
    reader->pieces = (uint64_t)pieces;
    return SKERRY_OK;
}

/* NULL if there is no such piece, or the index cannot be read. */
static const uint64_t *find_entry(TableReader *reader, uint64_t number)
{
    size_t words = entry_words(reader->schema);
    if (number >= reader->pieces)
        return NULL;
    if (number < reader->cached_from || number >= reader->cached_to) {
        uint64_t count = min_u64(reader->pieces - number, TABLE_CACHED_ENTRIES);
        reader->cached_from = reader->cached_to = number;
        if (!stored_read(reader->index, H5T_NATIVE_UINT64, number, count, words, reader->cached))
            return NULL;
        reader->cached_to += count;
    }
    return reader->cached + (number - reader->cached_from) * words;
}

skerry_status table_locate_piece(TableReader *reader, TablePiece *piece)
{
    const uint64_t *entry = find_entry(reader, piece->number);
    if (!entry)
        return stored_file_damaged(reader->file);
    if (reader->schema->form == INDEX_CHAINED)
        piece->first_row = *entry++;
    piece->rows = *entry;
    bool fits = piece->first_row <= reader->rows &&
                piece->rows <= min_u64(reader->schema->piece_rows, reader->rows - piece->first_row);
    return fits ? SKERRY_OK : stored_file_damaged(reader->file);
}

skerry_status table_read_unchecked(const TableReader *reader, size_t column, uint64_t first_row,
                                   uint64_t rows, void *data)
{
    assert(column < reader->schema->width);
    hid_t type = reader->schema->element_bytes == 1 ? H5T_NATIVE_UINT8 : H5T_NATIVE_UINT64;
    return stored_read(reader->columns[column], type, first_row, rows, 1, data)
               ? SKERRY_OK
               : stored_file_damaged(reader->file);
}

skerry_status table_read_piece(TableReader *reader, TablePiece piece, void *data)
{
    const TableSchema *schema = reader->schema;
    for (size_t i = 0; i < schema->width; i++)
        TRY(table_read_unchecked(reader, i, piece.first_row, piece.rows,
                                 (char *)data + column_start(schema, i)));
    uint64_t computed[TABLE_MAX_ENTRY_WORDS];
    make_entry(schema, piece, data, column_start(schema, 1), computed);
    const uint64_t *stored = find_entry(reader, piece.number);
    return stored && memcmp(stored, computed, entry_words(schema) * sizeof *stored) == 0
               ? SKERRY_OK
               : stored_file_damaged(reader->file);
}

void table_reader_close(const TableReader *reader)
{
    for (size_t i = 0; i < reader->schema->width; i++)
        H5Dclose(reader->columns[i]);
    H5Dclose(reader->index);
}
