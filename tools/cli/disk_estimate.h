/* What a job will need of its disks, and whether they have it. */
#ifndef SKERRY_TOOLS_CLI_DISK_ESTIMATE_H
#define SKERRY_TOOLS_CLI_DISK_ESTIMATE_H

#include <limits.h>

#include "formats/input/input_sample.h"
#include "lib/forecast/forecast.h"
#include "tools/cli/options.h"

/* The properties of a job that decide its use of disk. */
typedef struct {
    const Input *input;
    const Options *options; /* for the algorithm, the compression and OUT's ending */
    int ranks, nodes;
    uint64_t buffer_bytes;
    double checkpoint_seconds;
    const char *const *scratch; /* used evenly; with none, the library's default */
    size_t scratch_count;
    const char *output_folder; /* NULL if there is no OUT */
} PlannedJob;

typedef struct {
    Forecast forecast;
    double output_bytes;
} DiskEstimate;

typedef struct {
    char text[PATH_MAX + 256]; /* empty if there is nothing to say */
} Warning;

/* Local; for rank 0, before a job reads. Says if a disk looks too small.
 *
 * It cannot fail, opens no pipe, and uses only the SKERRY_CALLER_BYTES that the job sets aside, so
 * the caller must hold none of those. It takes some tens of milliseconds and a stat of each input,
 * and samples nothing where any graph of that size would fit. */
Warning disk_estimate_warning(const PlannedJob *job);

skerry_status disk_estimate_from_profile(const PlannedJob *job, const Profile *profile,
                                         Budget *budget, DiskEstimate *estimate);

/* Names the first file system that has less free space than the estimate. */
Warning disk_estimate_shortage(const PlannedJob *job, const DiskEstimate *estimate);

#endif
