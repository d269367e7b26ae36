#include "formats/kept/kept.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "lib/sort/sort.h"
#include "lib/store/scratch.h"

const FileKind STATISTICS_FILE = {"skerry-statistics", "the statistics of a job", 1};
const FileKind ITERATION_FILE = {"skerry-iteration", "a kept iteration", 1};
const FileKind NAMES_FILE = {"skerry-names", "the names of kept iterations", 1};

const TableSchema KEPT_TABLES[SNAPSHOT_TABLES] = {
    [SNAPSHOT_VERTICES] = {2,
                           {"/vertex", "/partition"},
                           "/checksums/vertices",
                           INDEX_CHAINED,
                           sizeof(uint64_t),
                           KEPT_PIECE_ROWS},
    [SNAPSHOT_PARTITIONS] = {3,
                             {"/partitions/partition", "/partitions/size", "/partitions/finished"},
                             "/checksums/partitions",
                             INDEX_CHAINED,
                             sizeof(uint64_t),
                             KEPT_PIECE_ROWS},
    [SNAPSHOT_TUPLES] = {3,
                         {"/tuples/r", "/tuples/p", "/tuples/q"},
                         "/checksums/tuples",
                         INDEX_CHAINED,
                         sizeof(uint64_t),
                         KEPT_PIECE_ROWS}};

Path kept_path(const char *folder, const char *name)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

Path kept_iteration_path(const char *folder, uint64_t iteration)
{
    char name[48];
    snprintf(name, sizeof name, KEPT_ITERATION_PREFIX "%" PRIu64 ".h5", iteration);
    return kept_path(folder, name);
}

const FileKind *kept_kind_of(const char *name, uint64_t *iteration)
{
    *iteration = 0;
    if (strcmp(name, SCRATCH_STATISTICS) == 0)
        return &STATISTICS_FILE;
    if (strcmp(name, KEPT_NAMES) == 0)
        return &NAMES_FILE;
    bool is_iteration = name_has_number(name, KEPT_ITERATION_PREFIX, ".h5", iteration) &&
                        name[strlen(KEPT_ITERATION_PREFIX)] != '0';
    return is_iteration ? &ITERATION_FILE : NULL;
}

static skerry_status list_entries(DIR *folder, Budget *budget, Pair **iterations, size_t *count)
{
    for (const struct dirent *entry = NULL; errno = 0, entry = readdir(folder);) {
        uint64_t iteration = 0;
        if (kept_kind_of(entry->d_name, &iteration) != &ITERATION_FILE)
            continue;
        TRY_GROW(budget, *iterations, 2 * (*count + 1));
        (*iterations)[(*count)++] = (Pair){iteration, 0};
    }
    if (errno)
        return error_set(budget->error, SKERRY_ERROR_IO, "cannot list the kept iterations: %s",
                         strerror(errno));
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
    TableReader table;
    TablePiece piece; /* the one in `columns` */
    KeptColumn *columns;
} KeptReader;

static skerry_status kept_reader_open(KeptReader *reader, const KeptFile *file, SnapshotTable table)
{
    *reader = (KeptReader){.file = file};
    TRY(table_reader_open(&reader->table, &file->stored, &KEPT_TABLES[table]));
    TRY_ALLOC(file->budget, reader->columns, TABLE_MAX_COLUMNS);
    return reader->table.rows > 0 && reader->table.pieces > 0 ? SKERRY_OK
                                                              : stored_file_damaged(&file->stored);
}

static void kept_reader_close(const KeptReader *reader)
{
    table_reader_close(&reader->table);
    budget_free(reader->file->budget, reader->columns);
}

static skerry_status load(KeptReader *reader, uint64_t number)
{
    TableReader *table = &reader->table;
    TablePiece piece = {.number = number};
    TRY(table_locate_piece(table, &piece));
    if (piece.rows == 0 || (number == 0) != (piece.first_row == 0) ||
        (number + 1 == table->pieces) != (piece.first_row + piece.rows == table->rows))
        return stored_file_damaged(table->file);
    reader->piece = piece;
    return table_read_piece(table, piece, reader->columns);
}

static uint64_t last_key(const KeptReader *reader)
{
    return reader->columns[0][reader->piece.rows - 1];
}

/* The first piece that reaches up to a key, or else the last. */
static skerry_status search(KeptReader *reader, uint64_t key, uint64_t *index)
{
    *index = 0;
    for (uint64_t high = key > 0 ? reader->table.pieces - 1 : 0; *index < high;) {
        uint64_t middle = *index + (high - *index) / 2;
        TRY(load(reader, middle));
        if (last_key(reader) < key)
            *index = middle + 1;
        else
            high = middle;
    }
    return SKERRY_OK;
}

static skerry_status visit_range(KeptReader *reader, uint64_t least, uint64_t greatest,
                                 KeptVisitor visit, void *state)
{
    uint64_t first = 0;
    TRY(search(reader, least, &first));
    for (uint64_t index = first; index < reader->table.pieces; index++) {
        uint64_t next_row = reader->piece.first_row + reader->piece.rows;
        TRY(load(reader, index));
        if (index > first && reader->piece.first_row != next_row)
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
    KeptReader reader;
    skerry_status status = kept_reader_open(&reader, file, table);
    if (status == SKERRY_OK)
        status = visit_range(&reader, least, greatest, visit, state);
    kept_reader_close(&reader);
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

static skerry_status read_extremes(KeptReader *reader, Pair *extremes)
{
    TRY(load(reader, 0));
    extremes->key = reader->columns[0][0];
    TRY(load(reader, reader->table.pieces - 1));
    extremes->value = last_key(reader);
    return SKERRY_OK;
}

skerry_status kept_extremes(const KeptFile *file, SnapshotTable table, Pair *extremes)
{
    KeptReader reader;
    skerry_status status = kept_reader_open(&reader, file, table);
    if (status == SKERRY_OK)
        status = read_extremes(&reader, extremes);
    kept_reader_close(&reader);
    return status;
}
