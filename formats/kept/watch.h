/* Runs a job so that it can be inspected: its figures go to scratch after each iteration, and
 * with a folder, the iterations are kept there. The calls come in this order:
 *
 *   watch_open    before the input is read, so that a folder that will not do is found at once
 *   watch_run     in place of skerry_run; only now are the files of an earlier job removed
 *   watch_close
 */
#ifndef SKERRY_FORMATS_KEPT_WATCH_H
#define SKERRY_FORMATS_KEPT_WATCH_H

#include "formats/file/output.h"
#include "formats/result/result.h"

/* Zeroed, nothing is kept and the job does not stop. */
typedef struct {
    const char *folder;
    const char *list; /* of the iterations to keep, such as "1,4-6,10-"; NULL for all */
    uint64_t stop_after;
} WatchOptions;

bool iteration_list_is_valid(const char *list);

/* Whether an algorithm has iterations that can be kept and stopped after. */
bool watch_follows(skerry_algorithm algorithm);

/* The caller sets the first four fields, and zeroes the rest. */
typedef struct {
    skerry_job *job;
    WatchOptions options;
    ResultProvenance origin;
    void (*note)(const char *path, const char *text); /* optional */

    int lock;      /* on the folder; 0 if there is none */
    uint64_t kept; /* iteration files there, as rank 0 counts them */
    uint64_t has_names;
} Watch;

/* Collective. `output` may be NULL. Call watch_close whatever this returns. */
skerry_status watch_open(Watch *watch, const Output *output);

/* Collective. */
skerry_status watch_run(Watch *watch);

void watch_close(Watch *watch);

#endif
