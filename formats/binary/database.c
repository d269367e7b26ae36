#include "formats/binary/database.h"

#include <assert.h>
#include <stdio.h>

enum {
    STATEMENT_BYTES = 2048,
    OLD_ROWS_AHEAD = 100000, /* in versions that have no setting for it */
    CHUNKS_AHEAD = 3         /* one in the pipeline, one in the queue, and the caller's */
};

DuckdbFunctions duckdb;

static Database own;

static void close_own(void)
{
    database_close(&own);
}

#define SYMBOL(result, name, ...) {"duckdb_" #name, (void *)&duckdb.name},
static const LibrarySymbol SYMBOLS[] = {DUCKDB_FUNCTIONS(SYMBOL){0}};

static Library library = {
    "SKERRY_DUCKDB", {SKERRY_DUCKDB_FILE, "libduckdb.so"}, SYMBOLS, .at_rest = close_own};

skerry_status database_load(Error *error, skerry_status status, const char *subject)
{
    const char *cause = library_load(&library);
    if (!cause)
        return SKERRY_OK;
    return error_set(error, status,
                     "%s Parquet, which needs libduckdb (%s); install it with 'conda create -p DIR "
                     "-c conda-forge libduckdb', and set SKERRY_DUCKDB=DIR/lib/libduckdb.so",
                     subject, cause);
}

Database *database_of_process(void)
{
    return &own;
}

/* Later lines repeat the statement, or advise settings that the user cannot make. The path means
 * nothing to the user either. */
static bool fail(Database *database, const char *message)
{
    message = message ? message : "no cause is given";
    database->lacked_memory = strstr(message, "Out of Memory Error");
    snprintf(database->cause, sizeof database->cause, "%.*s", (int)strcspn(message, "\n"), message);
    for (char *path; (path = strstr(database->cause, " \"/proc/self/fd/"));) {
        const char *rest = strchrnul(path + 2, '"');
        rest += *rest == '"';
        memmove(path, rest, strlen(rest) + 1);
    }
    return false;
}

static bool start(Database *database)
{
    static const char *const settings[][2] = {{"threads", "1"},
                                              {"autoinstall_known_extensions", "false"},
                                              {"autoload_known_extensions", "false"}};
    duckdb_config config = NULL;
    char *message = NULL;
    library_begin_thread(&library);
    bool is_sound = duckdb.create_config(&config) == 0;
    for (size_t i = 0; i < sizeof settings / sizeof *settings && is_sound; i++)
        is_sound = duckdb.set_config(config, settings[i][0], settings[i][1]) == 0;
    is_sound = (is_sound && duckdb.open_ext(NULL, &database->database, config, &message) == 0 &&
                duckdb.connect(database->database, &database->connection) == 0) ||
               fail(database, message);
    duckdb.free(message);
    duckdb.destroy_config(&config);
    return is_sound;
}

/* Only newer versions have the first two settings. Their cache knows files by their paths. */
static bool configure(Database *database)
{
    database_run(database, "SET enable_external_file_cache = false");
    bool has_short_queue = database_run(database, "SET streaming_buffer_size = '1KB'");
    database->rows_ahead =
        CHUNKS_AHEAD * duckdb.vector_size() + (has_short_queue ? 0 : OLD_ROWS_AHEAD);
    return database_run(database, "SET temp_directory = ''");
}

bool database_open(Database *database, size_t buffer_bytes)
{
    if (!database->connection && !(start(database) && configure(database))) {
        database_close(database);
        return false;
    }
    if (buffer_bytes != database->buffer_bytes &&
        !database_run(database, "SET memory_limit = '%zuB'", buffer_bytes))
        return false;
    database->buffer_bytes = buffer_bytes;
    return true;
}

void database_close(Database *database)
{
    if (database->connection)
        duckdb.disconnect(&database->connection);
    if (database->database)
        duckdb.close(&database->database);
    database->buffer_bytes = 0;
}

__attribute__((format(printf, 2, 0))) static void print_statement(char *text, const char *format,
                                                                  va_list arguments)
{
    int length = vsnprintf(text, STATEMENT_BYTES, format, arguments);
    assert(length < STATEMENT_BYTES);
    (void)length;
}

bool database_run(Database *database, const char *format, ...)
{
    char text[STATEMENT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    print_statement(text, format, arguments);
    va_end(arguments);
    duckdb_result result = {0};
    bool is_sound = duckdb.query(database->connection, text, &result) == 0 ||
                    fail(database, duckdb.result_error(&result));
    duckdb.destroy_result(&result);
    return is_sound;
}

bool query_begin(Database *database, Query *query, const char *format, ...)
{
    char text[STATEMENT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    print_statement(text, format, arguments);
    va_end(arguments);
    query_end(query);
    if (duckdb.prepare(database->connection, text, &query->statement) != 0)
        return fail(database, duckdb.prepare_error(query->statement));
    duckdb_pending_result pending = NULL;
    bool is_sound = true;
    if (duckdb.pending_prepared_streaming(query->statement, &pending) != 0)
        is_sound = fail(database, duckdb.pending_error(pending));
    else if (duckdb.execute_pending(pending, &query->result) != 0)
        is_sound = fail(database, duckdb.result_error(&query->result));
    duckdb.destroy_pending(&pending);
    return is_sound;
}

bool query_next(Database *database, Query *query)
{
    duckdb.destroy_data_chunk(&query->chunk);
    query->chunk = duckdb.stream_fetch_chunk(query->result);
    query->rows = query->chunk ? duckdb.data_chunk_get_size(query->chunk) : 0;
    const char *message = query->rows == 0 ? duckdb.result_error(&query->result) : NULL;
    return !message || fail(database, message);
}

void query_end(Query *query)
{
    if (!query->statement)
        return;
    duckdb.destroy_data_chunk(&query->chunk);
    duckdb.destroy_result(&query->result);
    duckdb.destroy_prepare(&query->statement);
    *query = (Query){0};
}

Text database_string(const void *strings, size_t row)
{
    const SqlString *string = (const SqlString *)strings + row;
    const char *text = string->length <= SQL_INLINE_BYTES
                           ? (const char *)string + offsetof(SqlString, prefix)
                           : string->text;
    return (Text){text, text + string->length};
}
