/* Parquet, as a table of edges or of vertices. Its units are rows.
 *
 * The head takes the first rows of one column at a time, so that a wide table needs no more memory
 * than a narrow one. Afterwards only the columns that are used are decoded.
 */
#include "formats/binary/parquet_file.h"
#include "formats/binary/units.h"

enum { SAMPLED_COLUMNS = JUDGED_COLUMNS + MAX_USED_COLUMNS };

typedef struct {
    int column;
    size_t rows;
    uint32_t ends[GRID_ROWS + 1]; /* of the fields in the text, after a first 0 */
    char text[GRID_ROWS * SAMPLE_CELL_BYTES];
} ColumnSample;

typedef struct {
    ParquetFile *file;
    size_t rows, count;
    ColumnSample *columns;
    char *text;
} Head;

typedef struct {
    ParquetFile file;
    Units units;
    TypedRows rows;
} Table;

static skerry_status print_values(void *state, const TypedColumn *column, size_t from, size_t to,
                                  uint64_t first)
{
    (void)first;
    ColumnSample *sample = state;
    for (; from < to; from++, sample->rows++) {
        char *end = typed_print_value(sample->text + sample->ends[sample->rows], column, from);
        sample->ends[sample->rows + 1] = (uint32_t)(end - sample->text);
    }
    return SKERRY_OK;
}

static const ColumnSample *find_sample(const Head *head, int column)
{
    for (size_t i = 0; i < head->count; i++)
        if (head->columns[i].column == column)
            return &head->columns[i];
    return NULL;
}

/* A column that is too large for a glance is left out. */
static skerry_status sample_column(Head *head, int column, bool is_glance)
{
    ParquetFile *file = head->file;
    if (column < 0 || column >= file->width || file->columns[column].is_nested ||
        find_sample(head, column))
        return SKERRY_OK;
    ColumnSample *sample = &head->columns[head->count];
    sample->column = column;
    sample->rows = 0;
    TRY(parquet_file_scan(
        file, (ParquetScan){&column, 1, 0, head->rows, print_values, sample, is_glance}));
    head->count += sample->rows == head->rows;
    return SKERRY_OK;
}

/* pandas saves the labels of its rows so, and they are neither an end nor a weight. */
static bool is_index(const ParquetColumn *column)
{
    return text_starts(text_of(column->name), "\"__index_level_");
}

static char *print_field(char *at, const Head *head, size_t row, int column)
{
    const ColumnSample *sample = find_sample(head, column);
    if (sample)
        return mempcpy(at, sample->text + sample->ends[row],
                       sample->ends[row + 1] - sample->ends[row]);
    return is_index(&head->file->columns[column]) ? at : stpcpy(at, "?");
}

static TypedSample print_sample(const Head *head)
{
    const ParquetFile *file = head->file;
    char *start = head->text + LINES_SLACK;
    char *at = start;
    for (size_t line = 0; line <= head->rows; line++) {
        for (int column = 0; column < file->width; column++) {
            at = line ? print_field(at, head, line - 1, column)
                      : stpcpy(at, file->columns[column].name);
            *at++ = column + 1 < file->width ? '\t' : '\n';
        }
    }
    *at = '\n';
    return (TypedSample){{start, at}, true, file->width, file->rows};
}

static skerry_status refuse_nested(const ParquetFile *file, const Columns *columns)
{
    int used[MAX_USED_COLUMNS];
    for (size_t i = typed_list_columns(file->parser, columns, used); i-- > 0;)
        if (used[i] >= 0 && used[i] < file->width && file->columns[used[i]].is_nested)
            return parser_refuse(file->parser,
                                 "the column %s holds lists or records; save the table with one "
                                 "value in each cell, or choose others with --columns",
                                 file->columns[used[i]].name);
    return SKERRY_OK;
}

static skerry_status judge_head(Head *head)
{
    ParquetFile *file = head->file;
    Parser *parser = file->parser;
    for (int column = 0; column < file->width && column < JUDGED_COLUMNS; column++)
        if (!is_index(&file->columns[column]))
            TRY(sample_column(head, column, true));
    Columns columns = typed_choose_columns(parser, print_sample(head));
    int used[MAX_USED_COLUMNS];
    if (head->rows > 0)
        TRY(refuse_nested(file, &columns));
    for (size_t i = typed_list_columns(parser, &columns, used); i-- > 0;)
        TRY(sample_column(head, used[i], false));
    TRY(typed_read_head(parser, print_sample(head)));
    if (head->rows == 0)
        return SKERRY_OK;
    TRY(refuse_nested(file, &parser->layout.table.columns));
    return parquet_file_reserve(file, used,
                                typed_list_columns(parser, &parser->layout.table.columns, used));
}

static skerry_status open_table(Parser *parser)
{
    Host *host = parser->host;
    HOST_ALLOC(host, parser->reader, sizeof(Table));
    ParquetFile *file = &((Table *)parser->reader)->file;
    TRY(parquet_file_open(file, parser));
    parser->layout.whole = !file->can_skip;

    size_t width = (size_t)file->width;
    size_t sampled = min_u64(width, SAMPLED_COLUMNS);
    size_t text_bytes = width * (SAMPLE_CELL_BYTES + 1 + 2 * GRID_ROWS) +
                        sampled * GRID_ROWS * SAMPLE_CELL_BYTES + 2 * (size_t)LINES_SLACK;
    Head head = {file, .rows = min_u64(file->rows, GRID_ROWS)};
    HOST_ALLOC(host, head.columns, sampled * sizeof *head.columns + text_bytes);
    head.text = (char *)(head.columns + sampled);
    skerry_status status = judge_head(&head);
    host_free(host, head.columns);
    return status;
}

static skerry_status take_rows(void *state, const TypedColumn *columns, size_t from, size_t to,
                               uint64_t first)
{
    Table *table = state;
    TRY(typed_rows_take(&table->rows, columns, from, to, first));
    return units_reach(&table->units, first + to);
}

static skerry_status read_table(Parser *parser)
{
    Table *table = parser->reader;
    int used[MAX_USED_COLUMNS];
    size_t count = typed_list_columns(parser, &parser->layout.table.columns, used);
    table->units = units_of_share(parser, table->file.rows);
    table->units.by_library = true;
    typed_rows_begin(&table->rows, parser);
    return parquet_file_scan(&table->file,
                             (ParquetScan){used, count, table->units.at, table->units.end,
                                           take_rows, table, .is_glance = false});
}

static void close_table(Parser *parser)
{
    Table *table = parser->reader;
    if (table)
        parquet_file_close(&table->file);
    host_free(parser->host, table);
}

const Format PARQUET_FORMAT = {.name = "parquet",
                               .title = "Parquet",
                               .has_signature = parquet_has_signature,
                               .open = open_table,
                               .read = read_table,
                               .close = close_table};
