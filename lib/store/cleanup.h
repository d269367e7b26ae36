/* The names that a job makes in scratch, and the removal of what jobs have left there.
 *
 * Only those names are touched, and links are never followed. scratch.h offers this header to code
 * outside the library.
 *
 * Cost: each call walks the folders of all ranks once, so only one rank makes it for a folder.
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
#define SCRATCH_CLEANER_PREFIX "cleaner-"
#define SCRATCH_CHECKPOINT_PREFIX "checkpoint-"
#define SCRATCH_RESUMABLE "resumable"
#define SCRATCH_STATISTICS "statistics.h5"

typedef struct {
    char text[PATH_MAX];
} Path;

/* Whether a name is the prefix, a decimal number and the suffix. */
bool name_has_number(const char *name, const char *prefix, const char *suffix, uint64_t *number);

/* These return 0, or the first errno value other than ENOENT: only what does not exist is absent.
 * Checkpoints must go first, so that a kill leaves none whose files are missing. */
int cleanup_checkpoints(const char *job_folder, uint64_t spared_generation);
int cleanup_files(const char *job_folder, uint64_t spared_serial);

/* The latest generation below `bound` of which rank 0 has a checkpoint here; 0 if there is none. */
int cleanup_find_checkpoint(const char *job_folder, uint64_t bound, uint64_t *generation);

/* Removes the ranks' empty folders, and the locks that nobody holds. */
void cleanup_folders_and_locks(const char *job_folder);

typedef enum {
    LEFTOVER_FOREIGN, /* no job's folder */
    LEFTOVER_RUNNING,
    LEFTOVER_UNLOCKABLE, /* the file system does not tell whether it runs */
    LEFTOVER_RESUMABLE,
    LEFTOVER_DEAD
} LeftoverKind;

typedef struct {
    LeftoverKind kind;
    bool removed;
    uint64_t freed_bytes;
    int error; /* an errno value, if the folder could not be read, or itself stays */
} Leftover;

/* Removes the folder of a dead job; with `force`, any that is not known to be running. */
Leftover cleanup_leftover(const char *directory, const char *name, bool force);

#endif
