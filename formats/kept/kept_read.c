#include "formats/kept/kept_read.h"

#include <dirent.h>
#include <errno.h>

#include "lib/sort/sort.h"

enum { PIECE_WORDS = sizeof(KeptPiece) / sizeof(uint64_t) };

static skerry_status list_entries(DIR *folder, Budget *budget, Pair **iterations, size_t *count)
{
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        uint64_t iteration = 0;
        if (kept_kind_of(entry->d_name, &iteration) != &ITERATION_FILE)
            continue;
        TRY_GROW(budget, *iterations, 2 * (*count + 1));
        (*iterations)[(*count)++] = (Pair){iteration, 0};
    }
    if (*count > 0)
        radix_sort(*iterations, *iterations + *count, *count, 1);
    return SKERRY_OK;
}

skerry_status kept_list(const char *folder, Budget *budget, Pair **iterations, size_t *count)
{
    *iterations = NULL;
    *count = 0;
    DIR *entries = opendir(folder);
    if (!entries)
        return error_set(budget->error, SKERRY_ERROR_IO, "%s: cannot open: %s", folder,
                         strerror(errno));
    skerry_status status = list_entries(entries, budget, iterations, count);
    closedir(entries);
    return status;
}

skerry_status kept_open(KeptFile *file, Path path, const FileKind *kind, uint64_t stamp,
                        Budget *budget)
{
    uint64_t found = 0;
    *file = (KeptFile){path, .budget = budget};
    TRY(stored_file_open(&file->stored, file->path.text, kind, budget->error));
    TRY(stored_file_number(&file->stored, "job", &found));
    return found == stamp
               ? SKERRY_OK
               : error_set(budget->error, SKERRY_ERROR_INPUT,
                           "%s: it belongs to another job than its folder's " SCRATCH_STATISTICS,
                           path.text);
}

typedef struct {
    const KeptFile *file;
    const KeptTable *table;
    hid_t datasets[KEPT_MAX_COLUMNS], pieces;
    uint64_t rows, piece_count;
    KeptPiece piece; /* the one in `columns` */
    KeptColumn *columns;
} TableReader;

static skerry_status table_open(TableReader *reader, const KeptFile *file, SnapshotTable table)
{
    *reader = (TableReader){file, &KEPT_TABLES[table], .columns = NULL};
    for (size_t i = 0; i < reader->table->width; i++)
        reader->datasets[i] = H5Dopen2(file->stored.file, reader->table->columns[i], H5P_DEFAULT);
    reader->pieces = H5Dopen2(file->stored.file, reader->table->pieces, H5P_DEFAULT);
    TRY_ALLOC(file->budget, reader->columns, KEPT_MAX_COLUMNS);
    int64_t rows = stored_rows(reader->datasets[0], 1);
    int64_t pieces = stored_rows(reader->pieces, PIECE_WORDS);
    reader->rows = (uint64_t)rows;
    reader->piece_count = (uint64_t)pieces;
    return rows > 0 && pieces > 0 ? SKERRY_OK : stored_file_damaged(&file->stored);
}

static void table_close(const TableReader *reader)
{
    for (size_t i = 0; i < reader->table->width; i++)
        H5Dclose(reader->datasets[i]);
    H5Dclose(reader->pieces);
    budget_free(reader->file->budget, reader->columns);
}

static skerry_status load(TableReader *reader, uint64_t index)
{
    KeptPiece piece = {0};
    bool sound = stored_read(reader->pieces, H5T_NATIVE_UINT64, index, 1, PIECE_WORDS, &piece) &&
                 piece.rows - 1 < KEPT_PIECE_ROWS && (index == 0) == (piece.first == 0) &&
                 (index + 1 == reader->piece_count) == (piece.first + piece.rows == reader->rows);
    for (size_t i = 0; i < reader->table->width && sound; i++)
        sound = stored_read(reader->datasets[i], H5T_NATIVE_UINT64, piece.first, piece.rows, 1,
                            reader->columns[i]);
    if (!sound || kept_checksum(reader->table, piece, reader->columns) != piece.checksum)
        return stored_file_damaged(&reader->file->stored);
    reader->piece = piece;
    return SKERRY_OK;
}

static uint64_t last_key(const TableReader *reader)
{
    return reader->columns[0][reader->piece.rows - 1];
}

/* The first piece that reaches up to a key, or else the last. */
static skerry_status search(TableReader *reader, uint64_t key, uint64_t *index)
{
    *index = 0;
    for (uint64_t high = key > 0 ? reader->piece_count - 1 : 0; *index < high;) {
        uint64_t middle = *index + (high - *index) / 2;
        TRY(load(reader, middle));
        if (last_key(reader) < key)
            *index = middle + 1;
        else
            high = middle;
    }
    return SKERRY_OK;
}

static skerry_status visit_range(TableReader *reader, uint64_t least, uint64_t greatest,
                                 KeptVisitor visit, void *state)
{
    uint64_t first = 0;
    TRY(search(reader, least, &first));
    for (uint64_t index = first; index < reader->piece_count; index++) {
        uint64_t next_row = reader->piece.first + reader->piece.rows;
        TRY(load(reader, index));
        if (index > first && reader->piece.first != next_row)
            return stored_file_damaged(&reader->file->stored);
        KeptColumn *columns = reader->columns;
        for (size_t i = 0; i < reader->piece.rows; i++)
            if (least <= columns[0][i] && columns[0][i] <= greatest)
                TRY(visit(state, (uint64_t[]){columns[0][i], columns[1][i], columns[2][i]}));
        if (last_key(reader) > greatest)
            break;
    }
    return SKERRY_OK;
}

skerry_status kept_scan(const KeptFile *file, SnapshotTable table, uint64_t least,
                        uint64_t greatest, KeptVisitor visit, void *state)
{
    TableReader reader;
    skerry_status status = table_open(&reader, file, table);
    if (status == SKERRY_OK)
        status = visit_range(&reader, least, greatest, visit, state);
    table_close(&reader);
    return status;
}

static skerry_status copy_row(void *row, const uint64_t *columns)
{
    *(KeptRow *)row = (KeptRow){true, {columns[0], columns[1], columns[2]}};
    return SKERRY_OK;
}

skerry_status kept_find(const KeptFile *file, SnapshotTable table, uint64_t key, KeptRow *row)
{
    *row = (KeptRow){.found = false};
    return kept_scan(file, table, key, key, copy_row, row);
}

static skerry_status read_extremes(TableReader *reader, Pair *extremes)
{
    TRY(load(reader, 0));
    extremes->key = reader->columns[0][0];
    TRY(load(reader, reader->piece_count - 1));
    extremes->value = last_key(reader);
    return SKERRY_OK;
}

skerry_status kept_extremes(const KeptFile *file, SnapshotTable table, Pair *extremes)
{
    TableReader reader;
    skerry_status status = table_open(&reader, file, table);
    if (status == SKERRY_OK)
        status = read_extremes(&reader, extremes);
    table_close(&reader);
    return status;
}
