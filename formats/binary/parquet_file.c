#include "formats/binary/parquet_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAGIC_BYTES = 4,
    TAIL_BYTES = 8,        /* the length of the footer, and the magic again */
    FOOTER_EXPANSION = 40, /* a column of a row group is parsed into this many times its size */
    STEP_BYTES = 2 << 20,
    SELECTION_BYTES = 48 * MAX_USED_COLUMNS
};

#define ROW_NUMBER "file_row_number"

/* PAR1 is a gene too, but what follows here is a page's header or the footer, and so no text. PARE
 * marks an encrypted footer. */
bool parquet_has_signature(Text start)
{
    return text_length(start) > MAGIC_BYTES &&
           (memcmp(start.at, "PAR1", MAGIC_BYTES) == 0 ||
            memcmp(start.at, "PARE", MAGIC_BYTES) == 0) &&
           (text_has(start, '\0') ||
            (start.at[MAGIC_BYTES] >= 0x10 && start.at[MAGIC_BYTES] < ' '));
}

bool parquet_is_at(const char *path)
{
    struct stat file;
    char start[DECODER_MAGIC_BYTES];
    int descriptor =
        stat(path, &file) == 0 && S_ISREG(file.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (descriptor < 0)
        return false;
    ssize_t got = pread(descriptor, start, sizeof start, 0);
    close(descriptor);
    return got > 0 && parquet_has_signature((Text){start, start + got});
}

static skerry_status refuse_cause(const ParquetFile *file)
{
    return parser_refuse(file->parser,
                         "this Parquet is damaged, or uses what this libduckdb lacks: %s",
                         database_of_process()->cause);
}

static uint64_t needed_bytes(const ParquetFile *file, size_t buffer_bytes)
{
    return DATABASE_BASE_BYTES + buffer_bytes + buffer_bytes / 4 +
           FOOTER_EXPANSION * file->footer_bytes;
}

/* In steps, so that the reserve seldom moves. The slack in the base covers less than one. */
skerry_status parquet_file_reserve(const ParquetFile *file, const int *columns, size_t count)
{
    const Database *database = database_of_process();
    uint64_t bytes = 0;
    for (size_t i = 0; i < count; i++)
        bytes += file->columns[columns[i]].mean_bytes * min_u64(database->rows_ahead, file->rows);
    return library_reserve(file->parser->host, needed_bytes(file, database->buffer_bytes) +
                                                   (bytes + bytes / 2) / STEP_BYTES * STEP_BYTES);
}

/* The reserve comes first, since loading takes memory too. */
static skerry_status make_room(const ParquetFile *file, size_t buffer_bytes)
{
    Host *host = file->parser->host;
    Database *database = database_of_process();
    buffer_bytes = max_u64(buffer_bytes, database->buffer_bytes);
    TRY(library_reserve(host, needed_bytes(file, buffer_bytes)));
    TRY(database_load(host->error, SKERRY_ERROR_INPUT, "this is"));
    if (database_open(database, buffer_bytes))
        return SKERRY_OK;
    return parser_refuse(file->parser, "libduckdb cannot start to read this Parquet: %s",
                         database->cause);
}

static skerry_status read_tail(ParquetFile *file)
{
    Parser *parser = file->parser;
    Stream *stream = &parser->lines.stream;
    uint64_t size = stream->source.size;
    struct {
        uint32_t footer_bytes;
        char magic[MAGIC_BYTES];
    } tail = {0};
    size_t got = 0;
    if (!parquet_has_signature(stream_peek(stream)))
        return parser_refuse(parser, "this is not Parquet; leave out --format");
    if (!stream->source.path || stream_compression(stream))
        return parser_refuse(parser, "this is Parquet, which can be read only as a regular file "
                                     "with no compression around it");
    stream_seek(stream, (StreamPosition){.offset = size - min_u64(size, TAIL_BYTES)});
    TRY(stream_fill(stream, &tail, TAIL_BYTES, &got));
    if (memcmp(tail.magic, "PARE", MAGIC_BYTES) == 0)
        return parser_refuse(parser, "this Parquet is encrypted; save it without encryption");
    file->footer_bytes = tail.footer_bytes;
    if (memcmp(tail.magic, "PAR1", MAGIC_BYTES) != 0 ||
        file->footer_bytes + MAGIC_BYTES + TAIL_BYTES > size)
        return parser_refuse(parser, "this Parquet lacks its footer, so the file is cut short");
    return SKERRY_OK;
}

static void take_column(ParquetColumn *column, const char *name, duckdb_type type)
{
    *typed_print_name(column->name, text_of(name)) = '\0';
    column->is_nested = type == SQL_LIST || type == SQL_STRUCT || type == SQL_MAP ||
                        type == SQL_UNION || type == SQL_ARRAY;
    if (type >= SQL_TINYINT && type <= SQL_UBIGINT)
        column->kind = type <= SQL_BIGINT ? VALUES_SIGNED : VALUES_UNSIGNED;
    else
        column->kind = type == SQL_VARCHAR || type == SQL_BLOB ? VALUES_STRINGS : VALUES_PRINTED;
}

static skerry_status read_schema(ParquetFile *file)
{
    duckdb_result *result = &file->query.result;
    if (!query_begin(database_of_process(), &file->query,
                     "SELECT * FROM read_parquet(" DESCRIPTOR_PATH ") LIMIT 0", file->descriptor))
        return refuse_cause(file);
    size_t width = duckdb.column_count(result);
    HOST_ALLOC(file->parser->host, file->columns, width * sizeof *file->columns);
    file->width = (int)width;
    file->can_skip = true;
    for (size_t i = 0; i < width; i++) {
        const char *name = duckdb.column_name(result, i);
        take_column(&file->columns[i], name, duckdb.column_type(result, i));
        file->can_skip &= strcasecmp(name, ROW_NUMBER) != 0;
    }
    return SKERRY_OK;
}

static TypedColumn column_of(const Query *query, size_t index, ValueKind kind)
{
    duckdb_vector vector = duckdb.data_chunk_get_vector(query->chunk, index);
    return (TypedColumn){kind, duckdb.vector_get_data(vector), database_string,
                         duckdb.vector_get_validity(vector)};
}

static skerry_status refuse_count(const ParquetFile *file)
{
    return parser_refuse(file->parser,
                         "this Parquet is damaged: it does not have the %" PRIu64
                         " rows that its footer declares",
                         file->rows);
}

/* The footer counts the rows of the file, and those of each row group. */
static skerry_status read_count(ParquetFile *file)
{
    Database *database = database_of_process();
    Query *query = &file->query;
    if (!query_begin(
            database, query,
            "SELECT coalesce(num_rows, 0)::UBIGINT FROM parquet_file_metadata(" DESCRIPTOR_PATH ")",
            file->descriptor) ||
        !query_next(database, query))
        return refuse_cause(file);
    file->rows = query->rows ? *(const uint64_t *)column_of(query, 0, VALUES_UNSIGNED).values : 0;
    if (file->rows > 0)
        return SKERRY_OK;
    if (!query_begin(database, query, "SELECT 1 FROM read_parquet(" DESCRIPTOR_PATH ") LIMIT 1",
                     file->descriptor) ||
        !query_next(database, query))
        return refuse_cause(file);
    return query->rows == 0 ? SKERRY_OK : refuse_count(file);
}

skerry_status parquet_file_open(ParquetFile *file, Parser *parser)
{
    const Source *source = &parser->lines.stream.source;
    file->parser = parser;
    TRY(read_tail(file));
    TRY(make_room(file, PARQUET_LEAST_BUFFER_BYTES));
    file->descriptor = open(source->path, O_RDONLY | O_CLOEXEC);
    file->is_open = file->descriptor >= 0;
    if (!file->is_open)
        return error_set(parser->host->error, SKERRY_ERROR_IO, "%s: cannot open: %s", source->name,
                         strerror(errno));
    TRY(read_schema(file));
    return read_count(file);
}

void parquet_file_close(ParquetFile *file)
{
    query_end(&file->query);
    if (file->is_open)
        close(file->descriptor);
    if (file->columns)
        host_free(file->parser->host, file->columns);
    *file = (ParquetFile){0};
}

static void print_selection(const ParquetFile *file, const ParquetScan *scan, char *text)
{
    static const char *const types[] = {[VALUES_UNSIGNED] = "UBIGINT",
                                        [VALUES_SIGNED] = "BIGINT",
                                        [VALUES_STRINGS] = "VARCHAR",
                                        [VALUES_PRINTED] = "VARCHAR"};
    for (size_t i = 0, length = 0; i < scan->count; i++, length = strlen(text)) {
        ValueKind kind = file->columns[scan->columns[i]].kind;
        char cut[16] = "";
        if (scan->is_glance && kind == VALUES_STRINGS)
            snprintf(cut, sizeof cut, "[1:%d]", NAME_MAX_BYTES);
        snprintf(text + length, SELECTION_BYTES - length, "%s(CAST(#%d AS %s))%s", i ? ", " : "",
                 scan->columns[i] + 1, types[kind], cut);
    }
}

/* A scan that reaches the last row has no bound, and so meets any rows that the footer hides. */
static bool begin_scan(ParquetFile *file, const ParquetScan *scan, uint64_t first)
{
    char selection[SELECTION_BYTES] = "";
    char limit[32] = "";
    print_selection(file, scan, selection);
    if (scan->end < file->rows)
        snprintf(limit, sizeof limit, " LIMIT %" PRIu64, scan->end - first);
    if (first == 0)
        return query_begin(database_of_process(), &file->query,
                           "SELECT %s FROM read_parquet(" DESCRIPTOR_PATH ")%s", selection,
                           file->descriptor, limit);
    return query_begin(database_of_process(), &file->query,
                       "SELECT %s FROM read_parquet(" DESCRIPTOR_PATH ", " ROW_NUMBER
                       " = true) WHERE " ROW_NUMBER " >= %" PRIu64 "%s",
                       selection, file->descriptor, first, limit);
}

static void measure_strings(ParquetColumn *column, const TypedColumn *values, size_t rows)
{
    uint64_t bytes = 0;
    if (column->kind != VALUES_STRINGS)
        return;
    for (size_t row = 0; row < rows; row++)
        if (typed_is_present(values, row))
            bytes += text_length(database_string(values->values, row));
    column->mean_bytes = max_u64(column->mean_bytes, bytes / max_u64(rows, 1));
}

static skerry_status visit_chunk(const ParquetFile *file, ParquetScan *scan, uint64_t first)
{
    const Query *query = &file->query;
    TypedColumn columns[MAX_USED_COLUMNS];
    if (query->rows > scan->end - first)
        return refuse_count(file);
    if (first + query->rows <= scan->at)
        return SKERRY_OK;
    for (size_t i = 0; i < scan->count; i++) {
        ParquetColumn *column = &file->columns[scan->columns[i]];
        columns[i] = column_of(query, i, column->kind);
        measure_strings(column, &columns[i], query->rows);
    }
    if (!scan->is_glance)
        TRY(parquet_file_reserve(file, scan->columns, scan->count));
    size_t from = scan->at - first;
    scan->at = first + query->rows;
    return scan->visit(scan->state, columns, from, query->rows, first);
}

/* *has_failed concerns the database. */
static skerry_status scan_on(ParquetFile *file, ParquetScan *scan, bool *has_failed)
{
    uint64_t first = file->can_skip ? scan->at : 0;
    for (*has_failed = !begin_scan(file, scan, first); !*has_failed; first += file->query.rows) {
        *has_failed = !query_next(database_of_process(), &file->query);
        if (!*has_failed && file->query.rows == 0)
            return first == scan->end ? SKERRY_OK : refuse_count(file);
        if (!*has_failed)
            TRY(visit_chunk(file, scan, first));
    }
    return SKERRY_OK;
}

/* The footer does not say how large the pages are, so the buffers grow until they fit. */
skerry_status parquet_file_scan(ParquetFile *file, ParquetScan scan)
{
    const Database *database = database_of_process();
    for (bool has_failed = false; scan.at < scan.end;) {
        skerry_status status = scan_on(file, &scan, &has_failed);
        query_end(&file->query);
        if (status != SKERRY_OK || !has_failed)
            return status;
        if (!database->lacked_memory)
            return refuse_cause(file);
        if (scan.is_glance)
            return SKERRY_OK;
        TRY(make_room(file, 2 * database->buffer_bytes));
    }
    return SKERRY_OK;
}
