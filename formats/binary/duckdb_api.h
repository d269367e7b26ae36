/* The part of DuckDB's C interface that skerry calls, which is the same from 0.10 on.
 *
 * It is declared here, so that a build without the library can use one that is installed later.
 * tools/test-parquet.sh compiles this after duckdb.h, which checks each declaration.
 */
#ifndef SKERRY_FORMATS_BINARY_DUCKDB_API_H
#define SKERRY_FORMATS_BINARY_DUCKDB_API_H

#include <stdint.h>

#ifndef DUCKDB_API
typedef uint64_t idx_t;
typedef unsigned duckdb_state, duckdb_type;
typedef void *duckdb_config, *duckdb_database, *duckdb_connection, *duckdb_prepared_statement,
    *duckdb_pending_result, *duckdb_data_chunk, *duckdb_vector, *duckdb_logical_type,
    *duckdb_table_function, *duckdb_bind_info, *duckdb_init_info, *duckdb_function_info;

typedef struct {
    void *words[6];
} duckdb_result;
#endif

/* DuckDB's numbers of the types that skerry tells apart. */
#define DUCKDB_TYPES(X)                                                                            \
    X(TINYINT, 2)                                                                                  \
    X(BIGINT, 5)                                                                                   \
    X(UTINYINT, 6)                                                                                 \
    X(UBIGINT, 9)                                                                                  \
    X(VARCHAR, 17) X(BLOB, 18) X(LIST, 24) X(STRUCT, 25) X(MAP, 26) X(UNION, 28) X(ARRAY, 33)
#define DUCKDB_TYPE_NUMBER(name, number) SQL_##name = (number),
enum { DUCKDB_TYPES(DUCKDB_TYPE_NUMBER) };

enum { SQL_INLINE_BYTES = 12 };

/* A short string starts at `prefix`, and runs on over the pointer. */
typedef struct {
    uint32_t length;
    char prefix[4];
    const char *text;
} SqlString;

#ifdef DUCKDB_API
#define DUCKDB_TYPE_CHECK(name, number) _Static_assert(DUCKDB_TYPE_##name == (number), #name);
DUCKDB_TYPES(DUCKDB_TYPE_CHECK)
_Static_assert(DuckDBSuccess == 0 && sizeof(duckdb_result) == 6 * sizeof(void *), "result");
_Static_assert(sizeof(duckdb_string_t) == sizeof(SqlString) &&
                   offsetof(duckdb_string_t, value.pointer.ptr) == offsetof(SqlString, text) &&
                   sizeof((duckdb_string_t){0}.value.inlined.inlined) == SQL_INLINE_BYTES,
               "string");
#endif

/* Each line has what a function returns, its name and its parameters. A state of 0 is success. */
// clang-format off
#define DUCKDB_FUNCTIONS(X) \
    X(duckdb_state, create_config, duckdb_config *) \
    X(duckdb_state, set_config, duckdb_config, const char *, const char *) \
    X(void, destroy_config, duckdb_config *) \
    X(duckdb_state, open_ext, const char *, duckdb_database *, duckdb_config, char **) \
    X(void, close, duckdb_database *) \
    X(void, free, void *) \
    X(duckdb_state, connect, duckdb_database, duckdb_connection *) \
    X(void, disconnect, duckdb_connection *) \
    X(duckdb_state, query, duckdb_connection, const char *, duckdb_result *) \
    X(duckdb_state, prepare, duckdb_connection, const char *, duckdb_prepared_statement *) \
    X(const char *, prepare_error, duckdb_prepared_statement) \
    X(void, destroy_prepare, duckdb_prepared_statement *) \
    X(duckdb_state, pending_prepared_streaming, duckdb_prepared_statement, duckdb_pending_result *) \
    X(const char *, pending_error, duckdb_pending_result) \
    X(duckdb_state, execute_pending, duckdb_pending_result, duckdb_result *) \
    X(void, destroy_pending, duckdb_pending_result *) \
    X(const char *, result_error, duckdb_result *) \
    X(idx_t, column_count, duckdb_result *) \
    X(const char *, column_name, duckdb_result *, idx_t) \
    X(duckdb_type, column_type, duckdb_result *, idx_t) \
    X(void, destroy_result, duckdb_result *) \
    X(duckdb_data_chunk, stream_fetch_chunk, duckdb_result) \
    X(idx_t, data_chunk_get_size, duckdb_data_chunk) \
    X(void, data_chunk_set_size, duckdb_data_chunk, idx_t) \
    X(duckdb_vector, data_chunk_get_vector, duckdb_data_chunk, idx_t) \
    X(void, destroy_data_chunk, duckdb_data_chunk *) \
    X(idx_t, vector_size, void) \
    X(void *, vector_get_data, duckdb_vector) \
    X(uint64_t *, vector_get_validity, duckdb_vector) \
    X(void, vector_assign_string_element_len, duckdb_vector, idx_t, const char *, idx_t) \
    X(duckdb_logical_type, create_logical_type, duckdb_type) \
    X(void, destroy_logical_type, duckdb_logical_type *) \
    X(duckdb_table_function, create_table_function, void) \
    X(void, table_function_set_name, duckdb_table_function, const char *) \
    X(void, table_function_set_extra_info, duckdb_table_function, void *, void (*)(void *)) \
    X(void, table_function_set_bind, duckdb_table_function, void (*)(duckdb_bind_info)) \
    X(void, table_function_set_init, duckdb_table_function, void (*)(duckdb_init_info)) \
    X(void, table_function_set_function, duckdb_table_function, \
      void (*)(duckdb_function_info, duckdb_data_chunk)) \
    X(duckdb_state, register_table_function, duckdb_connection, duckdb_table_function) \
    X(void, destroy_table_function, duckdb_table_function *) \
    X(void *, bind_get_extra_info, duckdb_bind_info) \
    X(void, bind_add_result_column, duckdb_bind_info, const char *, duckdb_logical_type) \
    X(void *, function_get_extra_info, duckdb_function_info) \
    X(void, function_set_error, duckdb_function_info, const char *)
// clang-format on

#define DUCKDB_PROTOTYPE(result, name, ...) result duckdb_##name(__VA_ARGS__);
DUCKDB_FUNCTIONS(DUCKDB_PROTOTYPE)

#endif
