/* An output file that appears only when it is complete.
 *
 * It is written as OUT.partial, made durable, and renamed last. Until then an earlier OUT stands.
 * Rank 0 locks the partial file, so two jobs cannot write the same OUT, and one that was killed
 * leaves nothing in the way.
 */
#ifndef SKERRY_FORMATS_FILE_OUTPUT_H
#define SKERRY_FORMATS_FILE_OUTPUT_H

#include <limits.h>

#include "formats/file/input_source.h"

typedef struct {
    char path[PATH_MAX]; /* absolute, with links resolved */
    char folder[PATH_MAX];
    char partial[PATH_MAX + sizeof ".partial"];
    bool is_result; /* and so may replace a result among the inputs */
    int error;      /* an errno value, if the path could not be resolved */
    int lock;       /* on rank 0, from output_claim until the end; otherwise -1 */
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
 * whether no other job has the open file or folder. */
const char *output_why_irreplaceable(const char *path, InputNames inputs);
bool output_lock(int descriptor, const char *path);

#endif
