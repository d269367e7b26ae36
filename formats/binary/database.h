/* DuckDB, as far as Parquet needs it: a database in memory that works on the caller's thread, has
 * no temporary files, and loads no extension.
 *
 * It never sees the name of a file, which it would take for a pattern or a URL, only
 * DESCRIPTOR_PATH.
 */
#ifndef SKERRY_FORMATS_BINARY_DATABASE_H
#define SKERRY_FORMATS_BINARY_DATABASE_H

#include "formats/binary/duckdb_api.h"
#include "formats/stream/library.h"
#include "formats/stream/text.h"

#define DESCRIPTOR_PATH "'/proc/self/fd/%d'"

/* The code and the tables of an idle database. Versions 0.10 to 1.5 were seen to stay below it. */
enum { DATABASE_BASE_BYTES = 48 << 20 };

#define DUCKDB_POINTER(result, name, ...) __typeof__(duckdb_##name) *(name);
typedef struct {
    DUCKDB_FUNCTIONS(DUCKDB_POINTER)
} DuckdbFunctions;

extern DuckdbFunctions duckdb; /* after database_load */

/* A failure has that status, and a message that starts with `subject` and says what to install. */
skerry_status database_load(Error *error, skerry_status status, const char *subject);

/* A call that returns false leaves its cause here. */
typedef struct {
    duckdb_database database;
    duckdb_connection connection;
    size_t buffer_bytes;
    size_t rows_ahead;  /* that a query may hold copies of, outside its buffers */
    bool lacked_memory; /* it needs more of those */
    char cause[400];
} Database;

/* A process has one database, so that the many parts of a table share it. It is closed when
 * libraries are put to rest. */
Database *database_of_process(void);

/* Opens the database unless it is open, and limits its buffers. */
bool database_open(Database *database, size_t buffer_bytes);
void database_close(Database *database);

bool database_run(Database *database, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Rows that are computed as they are fetched. Beginning a query ends any other. Zero it. */
typedef struct {
    duckdb_prepared_statement statement;
    duckdb_result result;
    duckdb_data_chunk chunk;
    size_t rows; /* in the chunk; 0 at the end */
} Query;

/* Call query_end whatever this returns. */
bool query_begin(Database *database, Query *query, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool query_next(Database *database, Query *query);
void query_end(Query *query);

/* A row of a vector of strings. */
Text database_string(const void *strings, size_t row);

#endif
