/* Reads the tables of a result file, and trusts no row before its checksum has matched. */
#include "result_share.h"

#include "store/checksum.h"

typedef struct {
    const StoredFile *file;
    ResultShare share;
    hid_t columns[2], pieces;
    uint64_t (*rows)[RESULT_PIECE_ROWS];
    ResultVisitor visit_rows;
    ResultTextVisitor visit_text;
    void *state;
} Source;

/* The last share has no end, so it finds out whether the pieces add up to the table. */
static uint64_t share_start(const Source *source, int64_t length, uint64_t index)
{
    uint64_t count = source->share.count;
    return index < count ? scale_u64((uint64_t)length, index, count) : UINT64_MAX;
}

static skerry_status visit_piece(const Source *source, uint64_t row, ResultPiece piece)
{
    for (size_t i = 0; i < 2; i++)
        if (!stored_read(source->columns[i], H5T_NATIVE_UINT64, row, piece.rows, 1,
                         source->rows[i]) ||
            checksum(source->rows[i], piece.rows * sizeof(uint64_t), row) != piece.checksums[i])
            return stored_file_damaged(source->file);
    return source->visit_rows(source->state, source->rows[0], source->rows[1], piece.rows);
}

static skerry_status visit_rows(const Source *source)
{
    const hsize_t piece_words = sizeof(ResultPiece) / sizeof(uint64_t);
    int64_t rows = stored_rows(source->columns[0], 1);
    int64_t pieces = stored_rows(source->pieces, piece_words);
    if (rows < 0 || pieces < 0 || rows != stored_rows(source->columns[1], 1))
        return stored_file_damaged(source->file);

    uint64_t start = share_start(source, rows, source->share.index);
    uint64_t end = share_start(source, rows, source->share.index + 1);
    uint64_t row = 0;
    for (hsize_t index = 0; index < (hsize_t)pieces && row < end; index++) {
        ResultPiece piece;
        if (!stored_read(source->pieces, H5T_NATIVE_UINT64, index, 1, piece_words, &piece) ||
            piece.rows > RESULT_PIECE_ROWS)
            return stored_file_damaged(source->file);
        if (row >= start)
            TRY(visit_piece(source, row, piece));
        row += piece.rows;
    }
    return row >= end || row == (uint64_t)rows ? SKERRY_OK : stored_file_damaged(source->file);
}

/* A piece may end inside a line, whose start then waits for the next. The line that holds the first
 * byte of a share belongs to the share before, if there is one. */
typedef struct {
    char *text;
    size_t held;
    bool started, ended;
} Passage;

static skerry_status visit_lines(const Source *source, Passage *passage, bool is_foreign)
{
    char *at = passage->text;
    char *end = at + passage->held;
    char *first = memchr(at, '\n', passage->held);
    if (!first) {
        passage->held = passage->started ? passage->held : 0;
        return SKERRY_OK;
    }
    at = passage->started ? at : first + 1;
    char *whole = (is_foreign ? first : (char *)memrchr(first, '\n', (size_t)(end - first))) + 1;
    TRY(source->visit_text(source->state, at, (size_t)(whole - at)));
    *passage = (Passage){passage->text, (size_t)(end - whole), true, is_foreign};
    memmove(passage->text, whole, passage->held);
    return SKERRY_OK;
}

static skerry_status visit_text(const Source *source)
{
    const hsize_t piece_words = sizeof(ResultTextPiece) / sizeof(uint64_t);
    int64_t bytes = stored_rows(source->columns[0], 1);
    int64_t pieces = stored_rows(source->pieces, piece_words);
    if (bytes < 0 || pieces < 0)
        return stored_file_damaged(source->file);

    uint64_t start = share_start(source, bytes, source->share.index);
    uint64_t end = share_start(source, bytes, source->share.index + 1);
    Passage passage = {(char *)source->rows, .started = start == 0 && end > 0};
    uint64_t offset = 0;
    for (hsize_t index = 0; index < (hsize_t)pieces; index++) {
        ResultTextPiece piece;
        char *room = passage.text + passage.held;
        if (!stored_read(source->pieces, H5T_NATIVE_UINT64, index, 1, piece_words, &piece) ||
            piece.bytes > 2 * sizeof *source->rows - RESULT_TEXT_SLACK - passage.held)
            return stored_file_damaged(source->file);
        if (offset >= start) {
            if (!stored_read(source->columns[0], H5T_NATIVE_UINT8, offset, piece.bytes, 1, room) ||
                checksum(room, piece.bytes, offset) != piece.checksum)
                return stored_file_damaged(source->file);
            passage.held += piece.bytes;
            TRY(visit_lines(source, &passage, offset >= end));
        }
        if (passage.ended)
            return SKERRY_OK;
        offset += piece.bytes;
    }
    return offset == (uint64_t)bytes && passage.held == 0 ? SKERRY_OK
                                                          : stored_file_damaged(source->file);
}

static skerry_status read_table(Source source, const ResultTable *table)
{
    TRY_ALLOC(source.share.budget, source.rows, 2);
    for (size_t i = 0; i < 2 && table->columns[i]; i++)
        source.columns[i] = H5Dopen2(source.file->file, table->columns[i], H5P_DEFAULT);
    source.pieces = H5Dopen2(source.file->file, table->pieces, H5P_DEFAULT);
    skerry_status status = source.visit_rows ? visit_rows(&source) : visit_text(&source);
    H5Dclose(source.pieces);
    for (size_t i = 0; i < 2 && table->columns[i]; i++)
        H5Dclose(source.columns[i]);
    budget_free(source.share.budget, source.rows);
    return status;
}

skerry_status result_read_share(const StoredFile *file, const ResultTable *table, ResultShare share,
                                ResultVisitor visit, void *state)
{
    return read_table((Source){file, share, .visit_rows = visit, .state = state}, table);
}

skerry_status result_read_names_share(const StoredFile *file, ResultShare share,
                                      ResultTextVisitor visit, void *state)
{
    return read_table((Source){file, share, .visit_text = visit, .state = state}, &RESULT_NAMES);
}

skerry_status result_read(const StoredFile *file, const ResultTable *table, ResultVisitor visit,
                          void *state)
{
    Budget budget = {.fault = file->fault, .limit_bytes = SKERRY_CALLER_BYTES};
    return result_read_share(file, table, (ResultShare){&budget, 0, 1}, visit, state);
}

skerry_status result_read_names(const StoredFile *file, ResultTextVisitor visit, void *state)
{
    Budget budget = {.fault = file->fault, .limit_bytes = SKERRY_CALLER_BYTES};
    return result_read_names_share(file, (ResultShare){&budget, 0, 1}, visit, state);
}
