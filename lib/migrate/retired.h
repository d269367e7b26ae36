/* The sections "sv", "sweep", "redeal" and "seam" of a default job of version 1, as loaded.
 * formats/checkpoint.md lists their words, and says what the records mean. */
#ifndef SKERRY_MIGRATE_RETIRED_H
#define SKERRY_MIGRATE_RETIRED_H

#include "lib/observe/snapshot.h"
#include "lib/sort/resume_cursor.h"
#include "lib/sv/sampled_vertices.h"

#define SWEEP_SECTION "sweep"
#define SEAM_SECTION "seam"

/* Stages are loaded as bare buckets, since it does not matter which rank has a record. */
typedef struct {
    uint64_t shares; /* 0 if they are closed */
    Buckets buckets;
} RetiredStages;

typedef struct RetiredLog {
    Sorter records;
    struct RetiredLog *earlier;
} RetiredLog;

/* Zeroed but for the workspace, it is empty. */
typedef struct {
    Workspace *work;
    uint64_t goes_back, hash_bits, passes;
    Sorter current, next;
    RetiredLog *log; /* the latest */
    uint64_t logs;
    ResumeCursors cursors;

    RetiredStages logged, waiting; /* of the sweep, as are the next two */
    SampledStream live, adopted;

    Sorter repartitioned; /* has taken records from the sorter that is SORTER_REPARTITIONING */

    /* These say nothing of the components. */
    SampledVertices sampled;
    Snapshot snapshot;
    Sample hooked;
} Retired;

/* Local. Loads those of the sections that the checkpoint has. Call retired_free whatever this
 * returns. */
skerry_status retired_load(Retired *retired);

/* While SV goes back, the rows of `current` that a cursor's join got from other ranks. */
Boundary retired_remote_rows(const ResumeCursor *cursor);

void retired_free(Retired *retired);

#endif
