#include "formats/kept/kept.h"

#include <inttypes.h>
#include <stdio.h>

#include "lib/base/checksum.h"
#include "lib/store/scratch.h"

const FileKind STATISTICS_FILE = {"skerry-statistics", "the statistics of a job", 1};
const FileKind ITERATION_FILE = {"skerry-iteration", "a kept iteration", 1};
const FileKind NAMES_FILE = {"skerry-names", "the names of kept iterations", 1};

const KeptTable KEPT_TABLES[SNAPSHOT_TABLES] = {
    [SNAPSHOT_VERTICES] = {2, {"/vertex", "/partition"}, "/checksums/vertices"},
    [SNAPSHOT_PARTITIONS] = {3,
                             {"/partitions/partition", "/partitions/size", "/partitions/finished"},
                             "/checksums/partitions"},
    [SNAPSHOT_TUPLES] = {3, {"/tuples/r", "/tuples/p", "/tuples/q"}, "/checksums/tuples"}};

uint64_t kept_checksum(const KeptTable *table, KeptPiece piece, KeptColumn *columns)
{
    uint64_t hash = piece.first;
    for (size_t i = 0; i < table->width; i++)
        hash = checksum(columns[i], piece.rows * sizeof(uint64_t), hash);
    return hash;
}

Path kept_path(const char *folder, const char *name)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

Path kept_iteration_path(const char *folder, uint64_t iteration)
{
    char name[48];
    snprintf(name, sizeof name, KEPT_ITERATION_PREFIX "%" PRIu64 ".h5", iteration);
    return kept_path(folder, name);
}

const FileKind *kept_kind_of(const char *name, uint64_t *iteration)
{
    *iteration = 0;
    if (strcmp(name, SCRATCH_STATISTICS) == 0)
        return &STATISTICS_FILE;
    if (strcmp(name, KEPT_NAMES) == 0)
        return &NAMES_FILE;
    bool is_iteration = name_has_number(name, KEPT_ITERATION_PREFIX, ".h5", iteration) &&
                        name[strlen(KEPT_ITERATION_PREFIX)] != '0';
    return is_iteration ? &ITERATION_FILE : NULL;
}
