#include "formats/binary/parquet_write.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/stream/decimal.h"

enum {
    BUFFER_BYTES = 32 << 20,
    GROUP_ROWS = 120 << 11, /* twice DuckDB's own, for a smaller footer */
    GROUP_BYTES = 4 << 20,
    CHUNK_BYTES = 256 << 10, /* so that long names do not overfill a row group */
    SLACK_BYTES = 8          /* for decimal_parse */
};

/* Other programs refuse a string with an overlong form, a surrogate or a code beyond U+10FFFF. */
static bool is_utf8(Text text)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    while (text.at < text.end) {
        uint32_t code = (unsigned char)*text.at++;
        if (code < 0x80)
            continue;
        size_t more = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : 1;
        if (code < 0xc0 || code >= 0xf8 || text_length(text) < more)
            return false;
        code &= 0x3fU >> more;
        for (size_t i = 0; i < more; i++) {
            if ((*text.at & 0xc0) != 0x80)
                return false;
            code = code << 6 | (*text.at++ & 0x3f);
        }
        if (code < least[more] || code > 0x10ffff || code >> 11 == 0xd800 >> 11)
            return false;
    }
    return true;
}

/* Returns false at the end of the pipe. */
static bool refill(ParquetWriter *writer)
{
    size_t held = text_length(writer->unread);
    ssize_t got = 0;
    memmove(writer->text, writer->unread.at, held);
    do
        got = read(writer->pipe_end, writer->text + held, sizeof writer->text - SLACK_BYTES - held);
    while (got < 0 && errno == EINTR);
    writer->unread = (Text){writer->text, writer->text + held + (got > 0 ? got : 0)};
    return got > 0;
}

static bool put_field(const ParquetField *field, duckdb_vector vector, size_t row, Text text)
{
    if (!field->has_strings)
        return decimal_parse(text.at, (uint64_t *)duckdb.vector_get_data(vector) + row) == text.end;
    if (!is_utf8(text))
        return false;
    duckdb.vector_assign_string_element_len(vector, row, text.at, text_length(text));
    return true;
}

static void refuse_field(duckdb_function_info info, Text text)
{
    char message[256];
    snprintf(message, sizeof message,
             "the name \"%s\" is not UTF-8, as strings in Parquet must be; write TSV instead",
             text_excerpt(text).text);
    for (char *at = message; *at; at++)
        *at = (char)(*at & 0x80 ? '?' : *at);
    duckdb.function_set_error(info, message);
}

static size_t count_fields(const ParquetWriter *writer)
{
    size_t count = 0;
    while (count < MAX_PARQUET_FIELDS && writer->fields[count].name)
        count++;
    return count;
}

static void fill_chunk(duckdb_function_info info, duckdb_data_chunk chunk)
{
    ParquetWriter *writer = duckdb.function_get_extra_info(info);
    duckdb_vector vectors[MAX_PARQUET_FIELDS];
    size_t width = count_fields(writer);
    for (size_t i = 0; i < width; i++)
        vectors[i] = duckdb.data_chunk_get_vector(chunk, i);
    size_t most = duckdb.vector_size();
    size_t rows = 0;
    for (size_t bytes = 0; rows < most && bytes < CHUNK_BYTES;) {
        if (!text_has(writer->unread, '\n')) {
            if (refill(writer))
                continue;
            break;
        }
        Text line = text_take_until(&writer->unread, '\n');
        bytes += text_length(line);
        for (size_t i = 0; i < width; i++) {
            Text field = text_take_until(&line, '\t');
            if (!put_field(&writer->fields[i], vectors[i], rows, field)) {
                refuse_field(info, field);
                return;
            }
        }
        rows++;
    }
    if (writer->is_abandoned)
        duckdb.function_set_error(info, "the rows are incomplete");
    duckdb.data_chunk_set_size(chunk, rows);
}

static void declare_columns(duckdb_bind_info info)
{
    const ParquetWriter *writer = duckdb.bind_get_extra_info(info);
    for (size_t i = 0; i < count_fields(writer); i++) {
        duckdb_logical_type type =
            duckdb.create_logical_type(writer->fields[i].has_strings ? SQL_VARCHAR : SQL_UBIGINT);
        duckdb.bind_add_result_column(info, writer->fields[i].name, type);
        duckdb.destroy_logical_type(&type);
    }
}

static void begin_rows(duckdb_init_info info)
{
    (void)info;
}

/* A bound on the bytes of a row group needs leave to reorder, which one thread never does. */
static bool copy_rows(ParquetWriter *writer)
{
    Database *database = &writer->database;
    duckdb_table_function function = duckdb.create_table_function();
    duckdb.table_function_set_name(function, "piped_rows");
    duckdb.table_function_set_extra_info(function, writer, NULL);
    duckdb.table_function_set_bind(function, declare_columns);
    duckdb.table_function_set_init(function, begin_rows);
    duckdb.table_function_set_function(function, fill_chunk);
    duckdb.register_table_function(database->connection, function);
    duckdb.destroy_table_function(&function);
    return database_run(database, "SET preserve_insertion_order = false") &&
           database_run(database,
                        "COPY (SELECT * FROM piped_rows()) TO " DESCRIPTOR_PATH
                        " (FORMAT PARQUET, COMPRESSION SNAPPY, USE_TMP_FILE false, "
                        "ROW_GROUP_SIZE %d, ROW_GROUP_SIZE_BYTES %d)",
                        writer->descriptor, GROUP_ROWS, GROUP_BYTES);
}

static void *write_file(void *state)
{
    ParquetWriter *writer = state;
    writer->has_failed = !database_open(&writer->database, BUFFER_BYTES) || !copy_rows(writer);
    database_close(&writer->database);
    do
        writer->unread.at = writer->unread.end;
    while (refill(writer));
    return NULL;
}

skerry_status parquet_check_writable(const char *name, Error *error)
{
    char subject[ERROR_MESSAGE_BYTES];
    snprintf(subject, sizeof subject, "%s: cannot be written as", name);
    return database_load(error, SKERRY_ERROR_ARGUMENT, subject);
}

static skerry_status fail(const ParquetWriter *writer, Error *error, const char *cause)
{
    return error_set(error, SKERRY_ERROR_IO, "%s: cannot write: %s", writer->name, cause);
}

skerry_status parquet_writer_open(ParquetWriter *writer, Error *error)
{
    int ends[2];
    TRY(parquet_check_writable(writer->name, error));
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail(writer, error, strerror(errno));
    writer->pipe_end = ends[0];
    writer->input = ends[1];
    writer->unread = (Text){writer->text, writer->text};

    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&writer->thread, NULL, write_file, writer);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    writer->is_open = failure == 0;
    if (writer->is_open)
        return SKERRY_OK;
    close(ends[0]);
    close(ends[1]);
    return fail(writer, error, strerror(failure));
}

bool parquet_writer_add(ParquetWriter *writer, Text lines)
{
    while (!text_is_empty(lines)) {
        ssize_t wrote = write(writer->input, lines.at, text_length(lines));
        if (wrote < 0 && errno != EINTR) {
            writer->is_abandoned = true;
            return false;
        }
        lines.at += wrote > 0 ? wrote : 0;
    }
    return !writer->has_failed;
}

skerry_status parquet_writer_close(ParquetWriter *writer, Error *error)
{
    if (!writer->is_open)
        return error->status;
    if (error->status != SKERRY_OK)
        writer->is_abandoned = true;
    close(writer->input);
    pthread_join(writer->thread, NULL);
    close(writer->pipe_end);
    writer->is_open = false;
    return writer->has_failed ? fail(writer, error, writer->database.cause) : error->status;
}
