/* Reads the tables of a result file, and trusts no row before its checksum has matched. */
#include "result.h"

#include "store/checksum.h"

typedef struct {
    const StoredFile *file;
    hid_t columns[2], pieces;
    uint64_t (*rows)[RESULT_PIECE_ROWS];
    ResultVisitor visit_rows;
    ResultTextVisitor visit_text;
    void *state;
} Source;

static skerry_status visit_rows(const Source *source)
{
    const hsize_t piece_words = sizeof(ResultPiece) / sizeof(uint64_t);
    int64_t rows = stored_rows(source->columns[0], 1);
    int64_t pieces = stored_rows(source->pieces, piece_words);
    if (rows < 0 || pieces < 0 || rows != stored_rows(source->columns[1], 1))
        return stored_file_damaged(source->file);

    uint64_t row = 0;
    for (hsize_t index = 0; index < (hsize_t)pieces; index++) {
        ResultPiece piece;
        if (!stored_read(source->pieces, H5T_NATIVE_UINT64, index, 1, piece_words, &piece) ||
            piece.rows > RESULT_PIECE_ROWS)
            return stored_file_damaged(source->file);
        for (size_t i = 0; i < 2; i++)
            if (!stored_read(source->columns[i], H5T_NATIVE_UINT64, row, piece.rows, 1,
                             source->rows[i]) ||
                checksum(source->rows[i], piece.rows * sizeof(uint64_t), row) != piece.checksums[i])
                return stored_file_damaged(source->file);
        TRY(source->visit_rows(source->state, source->rows[0], source->rows[1], piece.rows));
        row += piece.rows;
    }
    return row == (uint64_t)rows ? SKERRY_OK : stored_file_damaged(source->file);
}

/* A piece may end inside a line, whose start then waits for the next. */
static skerry_status visit_text(const Source *source)
{
    const hsize_t piece_words = sizeof(ResultTextPiece) / sizeof(uint64_t);
    int64_t bytes = stored_rows(source->columns[0], 1);
    int64_t pieces = stored_rows(source->pieces, piece_words);
    char *text = (char *)source->rows;
    uint64_t offset = 0;
    size_t held = 0;
    for (hsize_t index = 0; (int64_t)index < pieces; index++) {
        ResultTextPiece piece;
        if (!stored_read(source->pieces, H5T_NATIVE_UINT64, index, 1, piece_words, &piece) ||
            piece.bytes > 2 * sizeof *source->rows - held ||
            !stored_read(source->columns[0], H5T_NATIVE_UINT8, offset, piece.bytes, 1,
                         text + held) ||
            checksum(text + held, piece.bytes, offset) != piece.checksum)
            return stored_file_damaged(source->file);
        offset += piece.bytes;
        held += piece.bytes;
        const char *last = memrchr(text, '\n', held);
        size_t whole = last ? (size_t)(last - text) + 1 : 0;
        TRY(source->visit_text(source->state, text, whole));
        held -= whole;
        memmove(text, text + whole, held);
    }
    return pieces >= 0 && (int64_t)offset == bytes && held == 0 ? SKERRY_OK
                                                                : stored_file_damaged(source->file);
}

static skerry_status read_table(Source source, const ResultTable *table)
{
    Budget budget = {.fault = source.file->fault, .limit_bytes = SKERRY_CALLER_BYTES};
    TRY_ALLOC(&budget, source.rows, 2);
    for (size_t i = 0; i < 2 && table->columns[i]; i++)
        source.columns[i] = H5Dopen2(source.file->file, table->columns[i], H5P_DEFAULT);
    source.pieces = H5Dopen2(source.file->file, table->pieces, H5P_DEFAULT);
    skerry_status status = source.visit_rows ? visit_rows(&source) : visit_text(&source);
    H5Dclose(source.pieces);
    for (size_t i = 0; i < 2 && table->columns[i]; i++)
        H5Dclose(source.columns[i]);
    budget_free(&budget, source.rows);
    return status;
}

skerry_status result_read(const StoredFile *file, const ResultTable *table, ResultVisitor visit,
                          void *state)
{
    return read_table((Source){file, .visit_rows = visit, .state = state}, table);
}

skerry_status result_read_names(const StoredFile *file, ResultTextVisitor visit, void *state)
{
    return read_table((Source){file, .visit_text = visit, .state = state}, &RESULT_NAMES);
}
