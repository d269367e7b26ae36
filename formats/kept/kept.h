/* Names and reads the files of a kept folder, which kept.md specifies. No row is passed on before
 * its checksum has matched. */
#ifndef SKERRY_FORMATS_KEPT_KEPT_H
#define SKERRY_FORMATS_KEPT_KEPT_H

#include "formats/file/h5_table.h"
#include "lib/observe/observer.h"

#define KEPT_NAMES "names.h5"
#define KEPT_ITERATION_PREFIX "iteration-"
#define KEPT_PARTIAL ".partial"

extern const FileKind STATISTICS_FILE, ITERATION_FILE, NAMES_FILE;

enum { KEPT_PIECE_ROWS = 8192 };

/* The columns hold the first words of a snapshot's records, in order. */
extern const TableSchema KEPT_TABLES[SNAPSHOT_TABLES];

typedef uint64_t KeptColumn[KEPT_PIECE_ROWS];

/* A row of /index in names.h5. */
typedef struct {
    uint64_t start, checksum;
} KeptName;

/* `folder` is at most FOLDER_BYTES long. */
Path kept_path(const char *folder, const char *name);
Path kept_iteration_path(const char *folder, uint64_t iteration);

/* The kind of file that a name in a kept folder stands for; NULL if it is none of skerry's. */
const FileKind *kept_kind_of(const char *name, uint64_t *iteration);

/* The iterations that a folder holds, in rising order. The caller frees the list. */
skerry_status kept_list(const char *folder, Budget *budget, Pair **iterations, size_t *count);

/* A file of a kept folder. It must not be moved while it is open. */
typedef struct {
    Path path;
    StoredFile stored;
    Budget *budget;
} KeptFile;

/* Refuses a file of another job than `stamp`. Call stored_file_close whatever this returns. */
skerry_status kept_open(KeptFile *file, Path path, const FileKind *kind, uint64_t stamp,
                        Budget *budget);

/* A row has the columns of its table. */
typedef skerry_status (*KeptVisitor)(void *state, const uint64_t *row);

/* Visits the rows whose first column is from `least` to `greatest`, in order. A binary search over
 * the pieces finds the first, so few others are read. */
skerry_status kept_scan(const KeptFile *file, SnapshotTable table, uint64_t least,
                        uint64_t greatest, KeptVisitor visit, void *state);

typedef struct {
    bool found;
    uint64_t columns[TABLE_MAX_COLUMNS];
} KeptRow;

/* The row that starts with `key`. */
skerry_status kept_find(const KeptFile *file, SnapshotTable table, uint64_t key, KeptRow *row);

/* The first column of the first and of the last row. */
skerry_status kept_extremes(const KeptFile *file, SnapshotTable table, Pair *extremes);

#endif
