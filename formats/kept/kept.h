/* The files of a kept folder, which kept.md specifies. */
#ifndef SKERRY_FORMATS_KEPT_KEPT_H
#define SKERRY_FORMATS_KEPT_KEPT_H

#include "formats/file/h5_file.h"
#include "lib/observe/observer.h"

#define KEPT_NAMES "names.h5"
#define KEPT_ITERATION_PREFIX "iteration-"
#define KEPT_PARTIAL ".partial"

extern const FileKind STATISTICS_FILE, ITERATION_FILE, NAMES_FILE;

enum { KEPT_PIECE_ROWS = 8192, KEPT_MAX_COLUMNS = 3 };

/* The columns hold the first words of a snapshot's records, in order. */
typedef struct {
    size_t width;
    const char *columns[KEPT_MAX_COLUMNS];
    const char *pieces;
} KeptTable;

extern const KeptTable KEPT_TABLES[SNAPSHOT_TABLES];

typedef struct {
    uint64_t first, rows, checksum;
} KeptPiece;

typedef uint64_t KeptColumn[KEPT_PIECE_ROWS];

uint64_t kept_checksum(const KeptTable *table, KeptPiece piece, KeptColumn *columns);

/* A row of /index in names.h5. */
typedef struct {
    uint64_t start, checksum;
} KeptName;

/* `folder` is at most FOLDER_BYTES long. */
Path kept_path(const char *folder, const char *name);
Path kept_iteration_path(const char *folder, uint64_t iteration);

/* The kind of file that a name in a kept folder stands for; NULL if it is none of skerry's. */
const FileKind *kept_kind_of(const char *name, uint64_t *iteration);

#endif
