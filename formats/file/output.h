/* An output file that appears only when it is complete.
 *
 * It is written as OUT.partial, made durable, and renamed last. Until then an earlier OUT stands.
 * Rank 0 holds the lock OUT.sk-lock, so two jobs cannot write the same OUT, and one that was killed
 * leaves nothing in the way. An OUT.partial that is there already is unlinked and never written,
 * unless it has no other name and a checkpoint counts on it.
 */
#ifndef SKERRY_FORMATS_FILE_OUTPUT_H
#define SKERRY_FORMATS_FILE_OUTPUT_H

#include <limits.h>

#include "formats/file/input_source.h"
#include "lib/store/scratch.h"

typedef struct {
    char path[PATH_MAX]; /* absolute, with links resolved */
    char folder[PATH_MAX];
    char partial[PATH_MAX + sizeof ".partial"];
    bool is_result; /* and so may replace a result among the inputs */
    int error;      /* an errno value, if the path could not be resolved */
    Lock lock;      /* on rank 0, from output_claim until the end */
    int descriptor; /* of the partial file, likewise; otherwise -1 */
} Output;

/* Local. Works out the paths; a failure is left for output_claim to report. */
void output_name(Output *output, const char *path);

/* Collective. Creates the partial file, so that an unwritable OUT is found before the work.
 */
skerry_status output_claim(Output *output, skerry_job *job, int rank, InputNames inputs);

/* Collective. If the job is sound, puts the file in place; if not, removes the partial one,
 * unless a checkpoint counts on it. */
skerry_status output_finish(Output *output, skerry_job *job);

/* For outputs of several files. The first returns NULL if nothing stands in the way; the second
 * takes the lock of OUT. */
const char *output_why_irreplaceable(const char *path, InputNames inputs);
skerry_status output_lock(const Output *output, skerry_job *job, InputNames inputs, Lock *lock);

/* Fails the job unless the state of that lock is LOCK_FREE. */
skerry_status output_check_lock(const Output *output, skerry_job *job, const Lock *lock,
                                LockState state);

#endif
