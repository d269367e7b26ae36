/* The names that a job makes in scratch, and the removal of what jobs have left there.
 *
 * Only those names are touched, and links are never followed. scratch.h offers this header to code
 * outside the library.
 */
#ifndef SKERRY_STORE_CLEANUP_H
#define SKERRY_STORE_CLEANUP_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

enum { FOLDER_BYTES = PATH_MAX - 128 };

#define SCRATCH_JOB_PREFIX "skerry-"
#define SCRATCH_RANK_PREFIX "rank-"
#define SCRATCH_LOCK_PREFIX "lock-"
#define SCRATCH_CHECKPOINT_PREFIX "checkpoint-"
#define SCRATCH_RESUMABLE "resumable"
#define SCRATCH_STATISTICS "statistics.h5"

typedef struct {
    char text[PATH_MAX];
} Path;

/* Whether a name is the prefix, a decimal number and the suffix. */
bool name_has_number(const char *name, const char *prefix, const char *suffix, uint64_t *number);

/* Checkpoints must go first, so that a kill leaves none whose files are missing. */
void cleanup_checkpoints(const char *job_folder, uint64_t spared_generation);

/* Both return the bytes that they freed. The second removes the locks and the folder too. */
uint64_t cleanup_files(const char *job_folder, uint64_t spared_serial);
uint64_t cleanup_folder(const char *job_folder);

/* The latest generation below `bound` of which rank 0 has a checkpoint here; 0 if there is none. */
uint64_t cleanup_find_checkpoint(const char *job_folder, uint64_t bound);

bool cleanup_is_resumable(const char *job_folder);

typedef enum {
    LEFTOVER_FOREIGN, /* no job's folder */
    LEFTOVER_RUNNING,
    LEFTOVER_UNLOCKABLE, /* the file system or its permissions do not tell whether it runs */
    LEFTOVER_RESUMABLE,
    LEFTOVER_DEAD
} LeftoverKind;

typedef struct {
    LeftoverKind kind;
    bool removed;
    uint64_t freed_bytes;
    int error; /* an errno value, if the folder itself stays */
} Leftover;

/* Removes the folder of a dead job; with `force`, any that is not known to be running. */
Leftover cleanup_leftover(const char *directory, const char *name, bool force);

#endif
