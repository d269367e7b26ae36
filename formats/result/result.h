/* skerry's result file, which result.md specifies. */
#ifndef SKERRY_FORMATS_RESULT_RESULT_H
#define SKERRY_FORMATS_RESULT_RESULT_H

#include "formats/file/h5_table.h"

enum { RESULT_PIECE_ROWS = 65536, RESULT_TEXT_PIECE_BYTES = 512 << 10 };

enum { RESULT_LABELS, RESULT_COMPONENTS, RESULT_TABLE_COUNT };

static const TableSchema RESULT_TABLES[RESULT_TABLE_COUNT] = {
    {2,
     {"/vertex", "/label"},
     "/checksums/labels",
     INDEX_PER_COLUMN,
     sizeof(uint64_t),
     RESULT_PIECE_ROWS},
    {2,
     {"/components/label", "/components/size"},
     "/checksums/components",
     INDEX_PER_COLUMN,
     sizeof(uint64_t),
     RESULT_PIECE_ROWS}};

/* Where ids are positions in a dictionary, the labels are there as text too. Its rows are bytes. */
static const TableSchema RESULT_NAMES = {
    1, {"/names"}, "/checksums/names", INDEX_PER_COLUMN, 1, RESULT_TEXT_PIECE_BYTES};

typedef struct {
    const char *command;
    skerry_algorithm algorithm;
    const ReadingRecord *reading; /* may be NULL */
} ResultProvenance;

/* Collective. Writes a solved job into an existing file. */
skerry_status result_write(skerry_job *job, const char *path, ResultProvenance provenance);

#endif
