/* Writes the files of a kept folder. As for a result, rank 0 lays a file out and each rank then
 * writes its own rows. A file appears under its name only when it is whole. */
#ifndef SKERRY_FORMATS_KEPT_KEPT_WRITE_H
#define SKERRY_FORMATS_KEPT_KEPT_WRITE_H

#include "formats/kept/kept.h"
#include "formats/result/result.h"
#include "lib/observe/statistics.h"

typedef struct {
    skerry_job *job;
    const char *folder;
    ResultProvenance provenance;
} KeptTarget;

/* Collective. Writes the latest iteration, and consumes the snapshot's tables. */
skerry_status kept_write_iteration(KeptTarget target, Snapshot *snapshot);

/* Collective. For a job with a dictionary. */
skerry_status kept_write_names(KeptTarget target);

/* Local. Unless it is `durable`, the file is not synced, and a failure does not fail the job. */
void kept_write_statistics(KeptTarget target, const Statistics *statistics, bool finished,
                           bool durable);

#endif
