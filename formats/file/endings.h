/* What the name of an output promises. A command writes that, or refuses the name. */
#ifndef SKERRY_FORMATS_FILE_ENDINGS_H
#define SKERRY_FORMATS_FILE_ENDINGS_H

#include "lib/base/base.h"

typedef enum {
    ENDING_OTHER,
    ENDING_TSV,
    ENDING_CSV,
    ENDING_EDGE_LIST,
    ENDING_U64,
    ENDING_MTX,
    ENDING_FASTA,
    ENDING_FASTQ,
    ENDING_KMER_COUNTS,
    ENDING_GFA,
    ENDING_PARQUET,
    ENDING_COUNT
} EndingKind;

typedef struct {
    EndingKind kind; /* by the ending before that of any compression */
    bool is_compressed, is_gzip;
} Ending;

Ending ending_of(const char *path);

/* Refuses a name that promises Parquet, or gzip or GFA unless it is in `writable`. Those are never
 * taken for just a name, since other programs would believe them. `advice` follows a semicolon. */
enum { WRITES_GZIP = 1 << 0, WRITES_GFA = 1 << 1 };

skerry_status ending_check(const char *path, unsigned writable, const char *advice, Error *error);

#endif
