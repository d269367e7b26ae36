/* skerry's result file, which result.md specifies. */
#ifndef SKERRY_FORMATS_RESULT_RESULT_H
#define SKERRY_FORMATS_RESULT_RESULT_H

#include "formats/file/h5_file.h"

enum { RESULT_PIECE_ROWS = 65536 }; /* the most rows under one checksum */

/* A table is two columns of equal length, and a checksum of each for every piece of the rows. */
typedef struct {
    const char *columns[2];
    const char *pieces;
} ResultTable;

enum { RESULT_LABELS, RESULT_COMPONENTS, RESULT_TABLE_COUNT };

static const ResultTable RESULT_TABLES[RESULT_TABLE_COUNT] = {
    {{"/vertex", "/label"}, "/checksums/labels"},
    {{"/components/label", "/components/size"}, "/checksums/components"}};

/* Where ids are places in a dictionary, the labels are there as text too. */
static const ResultTable RESULT_NAMES = {{"/names", NULL}, "/checksums/names"};

typedef struct {
    uint64_t bytes, checksum;
} ResultTextPiece;

typedef struct {
    uint64_t rows;
    uint64_t checksums[2];
} ResultPiece;

typedef struct {
    const char *command;
    skerry_algorithm algorithm;
} ResultProvenance;

/* Collective. Writes a solved job into an existing file. */
skerry_status result_write(skerry_job *job, const char *path, ResultProvenance origin);

typedef skerry_status (*ResultVisitor)(void *state, const uint64_t *first, const uint64_t *second,
                                       size_t rows);

typedef skerry_status (*ResultTextVisitor)(void *state, const char *lines, size_t bytes);

/* Both pass a table to a visitor, piece by piece, each after its checksums have matched. */
skerry_status result_read(const StoredFile *file, const ResultTable *table, ResultVisitor visit,
                          void *state);
skerry_status result_read_names(const StoredFile *file, ResultTextVisitor visit, void *state);

#endif
