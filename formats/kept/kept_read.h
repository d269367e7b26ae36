/* Reads the tables of kept iterations, and trusts no row before its checksum has matched. */
#ifndef SKERRY_FORMATS_KEPT_KEPT_READ_H
#define SKERRY_FORMATS_KEPT_KEPT_READ_H

#include "formats/kept/kept.h"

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
    uint64_t columns[KEPT_MAX_COLUMNS];
} KeptRow;

/* The row that starts with `key`. */
skerry_status kept_find(const KeptFile *file, SnapshotTable table, uint64_t key, KeptRow *row);

/* The first column of the first and of the last row. */
skerry_status kept_extremes(const KeptFile *file, SnapshotTable table, Pair *extremes);

#endif
