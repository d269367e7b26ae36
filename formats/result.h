/* skerry's result file, which result.md specifies. */
#ifndef SKERRY_FORMATS_RESULT_H
#define SKERRY_FORMATS_RESULT_H

#include "base/fault.h"

#define RESULT_FORMAT "skerry-result"

enum {
    RESULT_VERSION = 1,
    RESULT_PIECE_ROWS = 65536 /* the most rows under one checksum */
};

/* A table is two columns of equal length, and a checksum of each for every piece of the rows. */
typedef struct {
    const char *columns[2];
    const char *pieces;
} ResultTable;

enum { RESULT_LABELS, RESULT_COMPONENTS, RESULT_TABLE_COUNT };

static const ResultTable RESULT_TABLES[RESULT_TABLE_COUNT] = {
    {{"/vertex", "/label"}, "/checksums/labels"},
    {{"/components/label", "/components/size"}, "/checksums/components"}};

typedef struct {
    uint64_t rows;
    uint64_t checksums[2];
} ResultPiece;

typedef struct {
    const char *command;
    skerry_algorithm algorithm;
} ResultOrigin;

/* Collective. Writes a solved job into an existing file. */
skerry_status result_write(skerry_job *job, MPI_Comm comm, const char *path, ResultOrigin origin);

typedef skerry_status (*ResultVisitor)(void *state, const uint64_t *first, const uint64_t *second,
                                       size_t rows);

/* Passes a table to a visitor, piece by piece, each after its checksums have matched. It needs
 * neither MPI nor a job. */
skerry_status result_read(const char *path, const ResultTable *table, ResultVisitor visit,
                          void *state, Fault *fault);

#endif
