/* A job's own folder in each of its scratch directories, which may be shared or node-local.
 *
 * The folder is DIRECTORY/skerry-<hash of the key>, with a subfolder for each rank. All ranks hold
 * a lock there, so a folder whose locks can be taken belongs to a dead job. formats/scratch.md has
 * the names.
 *
 * Cost: a few operations on metadata for each rank and directory. However many nodes share a
 * folder, one rank walks it.
 */
#ifndef SKERRY_STORE_SCRATCH_H
#define SKERRY_STORE_SCRATCH_H

#include "lib/base/budget.h"
#include "lib/comm/comm.h"
#include "lib/store/cleanup.h"
#include "lib/store/lock.h"

enum { MAX_DISKS = 16 };

/* The id of a file of records is its serial number above the rank that wrote it. */
enum { FILE_RANK_BITS = 24 };

static inline uint64_t scratch_file_id(uint64_t serial, int rank)
{
    return serial << FILE_RANK_BITS | (uint64_t)rank;
}

typedef struct {
    Budget *budget;
    char (*folders)[FOLDER_BYTES]; /* the job's, one on each disk */
    size_t disks;
    Lock *locks;            /* one on each disk */
    bool cleans[MAX_DISKS]; /* of all ranks that see the folder, this is the one that walks it */
    bool claimed;           /* no other job holds the folders */
    bool cleaned;           /* what is in them is this job's own */
    bool is_keyed;          /* a later job can find them */
    bool is_marked;         /* as resumable, by this attempt */
} Scratch;

typedef struct {
    const char *const *directories; /* with none, the default in skerry.h */
    size_t count;
    const char *key;
    bool key_is_optional; /* if another job has it, take a unique one */
    Progress *progress;   /* optional, for the wait for a lock */
} ScratchPlace;

/* Collective. Claims the folders, and leaves what is in them. Call scratch_close whatever this
 * returns. */
skerry_status scratch_open(Scratch *scratch, Comm *comm, Budget *budget, ScratchPlace place);

/* Local. Whether a job with this key has left a checkpoint in a directory. Sets the error if the
 * directory cannot say. */
bool scratch_can_resume(const char *directory, const char *key, Error *error);

/* Collective. Fails if a job that made a checkpoint here had a folder that this one lacks. */
skerry_status scratch_check_folders(const Scratch *scratch, Comm *comm);

/* Local. The latest generation below `bound` of which rank 0 has a checkpoint, or 0. */
skerry_status scratch_find_checkpoint(const Scratch *scratch, uint64_t bound, uint64_t *generation);

/* What a cleanup spares: the checkpoint of one generation, and the files up to a serial number. */
typedef struct {
    uint64_t generation, serial;
} Spared;

/* Collective. Removes the files of earlier jobs, and makes this rank's folders. */
skerry_status scratch_clean_up(Scratch *scratch, Comm *comm, Spared spared);

/* Collective. Removes the folders, unless `retain` is set or they still hold an earlier
 * job's files. */
void scratch_close(Scratch *scratch, Comm *comm, bool retain);

/* A file in a rank's folder: on the disk that has it, or else on the `preferred` one. If a disk
 * cannot say whether it has it, the job's error is set. */
Path scratch_path(const Scratch *scratch, size_t preferred, int rank, const char *name);

/* The same for a file of records. It leaves errno as it is. */
Path scratch_file_path(const Scratch *scratch, uint64_t id, size_t preferred);

/* Makes the names in any folder durable, where the file system can. On failure errno is set. */
bool sync_folder(const char *path);

/* Makes the names in this rank's folders durable, and marks the folders as resumable. */
skerry_status scratch_sync(Scratch *scratch, Comm *comm);

/* Both set the error. The first gives errno as the cause. */
skerry_status scratch_failed(Error *error, const char *action, const char *path);
skerry_status scratch_damaged(Error *error, const char *path);

#endif
