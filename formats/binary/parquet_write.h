/* Writes a table of a few columns as Parquet.
 *
 * Its rows come as TSV through a pipe, so whatever prints rows can write them. DuckDB pulls its
 * rows, and so it runs on a thread of its own, at the other end.
 *
 * Cost: PARQUET_WRITE_BYTES, which the caller keeps out of its budget. The footer grows by about
 * 2 KB for each row group.
 */
#ifndef SKERRY_FORMATS_BINARY_PARQUET_WRITE_H
#define SKERRY_FORMATS_BINARY_PARQUET_WRITE_H

#include <pthread.h>
#include <stdatomic.h>

#include "formats/binary/database.h"
#include "lib/graph/rules.h"

enum { PARQUET_WRITE_BYTES = DATABASE_BASE_BYTES + (40 << 20), MAX_PARQUET_FIELDS = 3 };

typedef struct {
    const char *name;
    bool has_strings; /* and not unsigned integers */
} ParquetField;

/* Set the first three fields, and zero the rest. It must not be moved while it is open. */
typedef struct {
    const char *name;                        /* for messages */
    int descriptor;                          /* of an empty file, or a pipe */
    ParquetField fields[MAX_PARQUET_FIELDS]; /* up to the first without a name */

    int input; /* takes whole lines once the writer is open, even after it has failed */

    int pipe_end;
    pthread_t thread;
    bool is_open;
    atomic_bool has_failed, is_abandoned;
    Database database;
    Text unread;
    char text[8 * NAME_MAX_BYTES];
} ParquetWriter;

/* Refuses the output of this name if the library is missing. */
skerry_status parquet_check_writable(const char *name, Error *error);

skerry_status parquet_writer_open(ParquetWriter *writer, Error *error);

/* Writes lines to `input`. Returns false if the writer has failed, which closing reports. */
bool parquet_writer_add(ParquetWriter *writer, Text lines);

/* If the error is set already, the file gets no footer. Accepts a writer that is not open. */
skerry_status parquet_writer_close(ParquetWriter *writer, Error *error);

#endif
