/* Runs a job so that it can be inspected: its figures go to scratch after each iteration, and
 * with a folder, the iterations are kept there. The calls come in this order:
 *
 *   observed_run_open   before the input is read, so that an unusable folder is found at once
 *   observed_run_solve  in place of skerry_run; only now are an earlier job's files removed
 *   observed_run_close
 */
#ifndef SKERRY_FORMATS_KEPT_OBSERVED_RUN_H
#define SKERRY_FORMATS_KEPT_OBSERVED_RUN_H

#include "formats/file/output.h"
#include "formats/result/result.h"

/* Zeroed, nothing is kept and the job does not stop. */
typedef struct {
    const char *folder;
    const char *list; /* of the iterations to keep, such as "1,4-6,10-"; NULL for all */
    uint64_t stop_after;
} KeepOptions;

bool iteration_list_is_valid(const char *list);

/* Whether an algorithm has iterations that can be kept and stopped after. */
bool algorithm_is_observable(skerry_algorithm algorithm);

/* The caller sets the first four fields, and zeroes the rest. */
typedef struct {
    skerry_job *job;
    KeepOptions options;
    ResultProvenance provenance;
    void (*note)(const char *path, const char *text); /* optional */

    Lock lock;     /* in the folder, on rank 0 */
    uint64_t kept; /* iteration files there, as rank 0 counts them */
    uint64_t has_names;
} ObservedRun;

/* Collective. `output` may be NULL. Call observed_run_close whatever this returns. */
skerry_status observed_run_open(ObservedRun *run, const Output *output);

/* Collective. */
skerry_status observed_run_solve(ObservedRun *run);

void observed_run_close(ObservedRun *run);

#endif
