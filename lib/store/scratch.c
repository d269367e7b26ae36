#include "lib/store/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/machine.h"
#include "lib/store/resumable.h"

/* The ranks of a job that was just killed may need a moment to go. */
static const double LOCK_PATIENCE_SECONDS = 3;

enum { MOST_FOLDER_TRIES = 4 };

skerry_status scratch_failed(Error *error, const char *action, const char *path)
{
    int cause = errno;
    if (cause == ENOENT)
        return error_set(error, SKERRY_ERROR_CORRUPT,
                         "scratch file %s is gone; if the job had another --scratch directory, "
                         "give that too, or else start afresh without --resume",
                         path);
    return error_set(error, SKERRY_ERROR_IO, "cannot %s scratch file %s: %s%s", action, path,
                     cause ? strerror(cause) : "HDF5 refused it",
                     cause == ENOSPC || cause == EDQUOT ? "; free space or choose another disk"
                                                        : "");
}

skerry_status scratch_damaged(Error *error, const char *path)
{
    return error_set(error, SKERRY_ERROR_CORRUPT,
                     "scratch file %s is damaged or cut short; check the disk and start afresh",
                     path);
}

static bool make_folder(const char *path, mode_t mode)
{
    return mkdir(path, mode) == 0 || errno == EEXIST;
}

static skerry_status unusable(Error *error, const char *directory, int cause)
{
    return error_set(error, SKERRY_ERROR_IO, "cannot use scratch directory %s: %s", directory,
                     strerror(cause));
}

static skerry_status refused(const Scratch *scratch, size_t disk, LockState state)
{
    return error_set(scratch->budget->error, SKERRY_ERROR_IO, "cannot use scratch directory %s: %s",
                     scratch->folders[disk],
                     lock_cause(&scratch->locks[disk], state, "writes the same output").text);
}

static Path numbered(const Scratch *scratch, size_t disk, const char *prefix, uint64_t number)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s%" PRIu64, scratch->folders[disk], prefix, number);
    return path;
}

static skerry_status make_job_folder(const Scratch *scratch, size_t disk, const char *directory)
{
    Error *error = scratch->budget->error;
    const char *job_folder = scratch->folders[disk];
    struct stat folder;
    if (!make_folder(directory, 0777) || !make_folder(job_folder, 0700))
        return unusable(error, directory, errno);
    if (lstat(job_folder, &folder) != 0) /* if it has just gone, taking its lock will show that */
        return errno == ENOENT ? SKERRY_OK : unusable(error, directory, errno);
    if (!S_ISDIR(folder.st_mode))
        return error_set(error, SKERRY_ERROR_IO, "%s is not a folder; remove it", job_folder);
    for (size_t earlier = 0; earlier < disk; earlier++) {
        struct stat other;
        if (lstat(scratch->folders[earlier], &other) == 0 && other.st_dev == folder.st_dev &&
            other.st_ino == folder.st_ino)
            return error_set(error, SKERRY_ERROR_ARGUMENT, "scratch directory %s is given twice",
                             directory);
    }
    return SKERRY_OK;
}

/* A job that ends while this one waits takes its folder with it, which is then made again. */
static skerry_status take_lock(Scratch *scratch, size_t disk, ScratchPlace place, int rank,
                               uint64_t *is_taken)
{
    Lock *lock = &scratch->locks[disk];
    LockWait wait = {place.key_is_optional ? 0 : LOCK_PATIENCE_SECONDS, place.progress};
    LockState state = LOCK_FAILED;
    int tries = 0;
    do {
        TRY(make_job_folder(scratch, disk, place.directories[disk]));
        state = lock_take(lock, numbered(scratch, disk, SCRATCH_LOCK_PREFIX, (uint64_t)rank).text,
                          "", wait);
    } while (state == LOCK_FAILED && lock->error == ENOENT && ++tries < MOST_FOLDER_TRIES);
    *is_taken = state == LOCK_HELD && place.key_is_optional;
    return state == LOCK_FREE || *is_taken ? SKERRY_OK : refused(scratch, disk, state);
}

static skerry_status take_locks(Scratch *scratch, Comm *comm, ScratchPlace place, bool takes,
                                uint64_t *is_taken)
{
    for (size_t disk = 0; disk < scratch->disks && takes && !*is_taken; disk++)
        TRY(take_lock(scratch, disk, place, comm->rank, is_taken));
    return comm_reduce(comm, is_taken, 1, MPI_MAX);
}

/* Collective, even after a failure. Without `removes`, only a folder that the job has just made
 * goes. NFS keeps a file that is open under another name, so all are closed before the folder goes.
 */
static void release_folders(Scratch *scratch, Comm *comm, bool removes)
{
    bool held[MAX_DISKS] = {false};
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank > 0; disk++)
        lock_release(&scratch->locks[disk], false);
    comm_all(comm->world, true);
    for (int turn = 0; turn < 2; turn++) { /* rank 0 is the last, as it was the first */
        for (size_t disk = 0; disk < scratch->disks && (comm->rank == 0) == turn; disk++) {
            Lock *lock = &scratch->locks[disk];
            held[disk] = lock->is_held;
            lock_release(lock, removes || (lock->was_created && !scratch->cleaned));
        }
        comm_all(comm->world, true);
    }
    for (size_t disk = 0; disk < scratch->disks; disk++)
        if (held[disk])
            rmdir(scratch->folders[disk]);
}

/* Collective. Nodes cannot tell which of them share a folder, so their first ranks race to create
 * one file in it. */
static skerry_status choose_cleaners(Scratch *scratch, Comm *comm)
{
    uint64_t race = machine_unique_word();
    TRY(comm_reduce(comm, &race, 1, MPI_MAX));
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank == 0; disk++) {
        int file = open(numbered(scratch, disk, SCRATCH_CLEANER_PREFIX, race).text,
                        O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
        scratch->cleans[disk] = file >= 0;
        if (file >= 0)
            close(file);
        else if (errno != EEXIST)
            unusable(comm->error, scratch->folders[disk], errno);
    }
    skerry_status status = comm_agree(comm);
    for (size_t disk = 0; disk < scratch->disks; disk++)
        if (scratch->cleans[disk])
            unlink(numbered(scratch, disk, SCRATCH_CLEANER_PREFIX, race).text);
    return status;
}

/* Collective. The first rank of each node takes a lock, which its other ranks then share. Rank 0
 * goes first, so that of two jobs that start together, one runs. */
static skerry_status claim(Scratch *scratch, Comm *comm, ScratchPlace place, uint64_t hash)
{
    uint64_t leader = (uint64_t)comm->rank;
    TRY(comm_reduce(comm, &hash, 1, MPI_MAX));
    TRY(comm_reduce_node(comm, &leader, 1, MPI_MIN));
    for (size_t disk = 0; disk < scratch->disks; disk++)
        if (snprintf(scratch->folders[disk], FOLDER_BYTES, "%s/" SCRATCH_JOB_PREFIX "%016" PRIx64,
                     place.directories[disk], hash) >= FOLDER_BYTES)
            return unusable(comm->error, place.directories[disk], ENAMETOOLONG);
    uint64_t is_taken = false;
    TRY(take_locks(scratch, comm, place, comm->rank == 0, &is_taken));
    TRY(take_locks(scratch, comm, place, comm->rank > 0 && comm->node_rank == 0, &is_taken));
    if (is_taken)
        return SKERRY_OK;
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank > 0; disk++) {
        LockState state = lock_share(&scratch->locks[disk],
                                     numbered(scratch, disk, SCRATCH_LOCK_PREFIX, leader).text);
        if (state != LOCK_FREE)
            return refused(scratch, disk, state);
    }
    TRY(choose_cleaners(scratch, comm));
    scratch->claimed = true;
    return SKERRY_OK;
}

skerry_status scratch_open(Scratch *scratch, Comm *comm, Budget *budget, ScratchPlace place)
{
    const char *fallback = machine_scratch_directory();
    if (place.count == 0) {
        place.directories = &fallback;
        place.count = 1;
    }
    *scratch = (Scratch){.budget = budget};
    TRY_ALLOC(budget, scratch->folders, place.count);
    TRY_ALLOC(budget, scratch->locks, place.count);
    memset(scratch->locks, 0, place.count * sizeof *scratch->locks);
    scratch->disks = place.count;
    uint64_t is_keyed = place.key && comm->rank == 0;
    TRY(comm_reduce(comm, &is_keyed, 1, MPI_MAX));
    if (is_keyed) {
        TRY(claim(scratch, comm, place,
                  comm->rank == 0 && place.key ? XXH3_64bits(place.key, strlen(place.key)) : 0));
        scratch->is_keyed = scratch->claimed;
        if (scratch->claimed)
            return SKERRY_OK;
        release_folders(scratch, comm, false);
    }
    place.key_is_optional = false;
    return claim(scratch, comm, place, comm->rank == 0 ? machine_unique_word() : 0);
}

static JobFolders job_folders(const Scratch *scratch)
{
    return (JobFolders){scratch->folders, scratch->disks};
}

skerry_status scratch_check_folders(const Scratch *scratch, Comm *comm)
{
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        Path missing = {""};
        int error = scratch->cleans[disk] ? resumable_find_missing(scratch->folders[disk],
                                                                   job_folders(scratch), &missing)
                                          : 0;
        if (error)
            return unusable(comm->error, scratch->folders[disk], error);
        if (missing.text[0])
            return error_set(comm->error, SKERRY_ERROR_IO,
                             "cannot resume: part of the checkpoint was in %s, which is gone or "
                             "was not given; give the directory that holds it as a further "
                             "--scratch, or start afresh without --resume",
                             missing.text);
    }
    return comm_agree(comm);
}

skerry_status scratch_find_checkpoint(const Scratch *scratch, uint64_t bound, uint64_t *generation)
{
    *generation = 0;
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        uint64_t latest = 0;
        int error = cleanup_find_checkpoint(scratch->folders[disk], bound, &latest);
        if (error)
            return unusable(scratch->budget->error, scratch->folders[disk], error);
        if (latest > *generation)
            *generation = latest;
    }
    return SKERRY_OK;
}

bool scratch_can_resume(const char *directory, const char *key, Error *error)
{
    Path path;
    snprintf(path.text, sizeof path.text,
             "%s/" SCRATCH_JOB_PREFIX "%016" PRIx64 "/" SCRATCH_RESUMABLE, directory,
             (uint64_t)XXH3_64bits(key, strlen(key)));
    if (access(path.text, F_OK) == 0)
        return true;
    if (errno != ENOENT && errno != ENOTDIR && errno != EACCES)
        unusable(error, directory, errno);
    return false;
}

static Path rank_folder(const Scratch *scratch, size_t disk, int rank)
{
    return numbered(scratch, disk, SCRATCH_RANK_PREFIX, (uint64_t)rank);
}

/* Each step is done in all folders before the next starts in any. */
typedef enum { REMOVE_LISTS, REMOVE_CHECKPOINTS, REMOVE_FILES, REMOVAL_STEPS } RemovalStep;

static int remove_in(const char *job_folder, RemovalStep step, Spared spared)
{
    if (step == REMOVE_LISTS)
        return spared.generation == 0 ? resumable_withdraw_list(job_folder) : 0;
    return step == REMOVE_CHECKPOINTS ? cleanup_checkpoints(job_folder, spared.generation)
                                      : cleanup_files(job_folder, spared.serial);
}

skerry_status scratch_clean_up(Scratch *scratch, Comm *comm, Spared spared)
{
    for (RemovalStep step = 0; step < REMOVAL_STEPS; step++) {
        TRY(comm_agree(comm));
        for (size_t disk = 0; disk < scratch->disks; disk++) {
            int error = scratch->cleans[disk] ? remove_in(scratch->folders[disk], step, spared) : 0;
            if (error)
                return unusable(comm->error, scratch->folders[disk], error);
        }
    }
    TRY(comm_agree(comm));
    scratch->cleaned = true;
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        Path folder = rank_folder(scratch, disk, comm->rank);
        if (!make_folder(folder.text, 0700) || access(folder.text, W_OK) != 0)
            return unusable(comm->error, scratch->folders[disk], errno);
    }
    return SKERRY_OK;
}

Path scratch_path(const Scratch *scratch, size_t preferred, int rank, const char *name)
{
    Path path;
    for (size_t step = 0; step <= scratch->disks; step++) {
        snprintf(path.text, sizeof path.text, "%s/" SCRATCH_RANK_PREFIX "%d/%s",
                 scratch->folders[(preferred + step) % scratch->disks], rank, name);
        if (scratch->disks == 1 || access(path.text, F_OK) == 0)
            break;
        if (errno != ENOENT) {
            scratch_failed(scratch->budget->error, "find", path.text);
            break;
        }
    }
    return path;
}

Path scratch_file_path(const Scratch *scratch, uint64_t id, size_t preferred)
{
    int cause = errno;
    uint64_t serial = id >> FILE_RANK_BITS;
    uint64_t rank = id - (serial << FILE_RANK_BITS);
    char name[32];
    snprintf(name, sizeof name, "%" PRIu64 ".h5", serial);
    Path path = scratch_path(scratch, preferred, (int)rank, name);
    errno = cause;
    return path;
}

bool sync_folder(const char *path)
{
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return errno == EACCES;
    bool synced = fsync(folder) == 0 || errno == EINVAL || errno == ENOTSUP;
    int cause = errno;
    close(folder);
    errno = cause;
    return synced;
}

/* The marks must be durable before a list counts on them. */
static skerry_status mark_resumable(Scratch *scratch, Comm *comm)
{
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        Path parent;
        snprintf(parent.text, sizeof parent.text, "%s/..", scratch->folders[disk]);
        int error = resumable_mark(scratch->folders[disk]);
        if (error || !sync_folder(scratch->folders[disk]) || !sync_folder(parent.text))
            return unusable(comm->error, scratch->folders[disk], error ? error : errno);
    }
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        const char *folder = scratch->folders[disk];
        int error = scratch->cleans[disk] ? resumable_list(folder, job_folders(scratch)) : 0;
        if (error)
            return unusable(comm->error, folder, error);
    }
    scratch->is_marked = true;
    return SKERRY_OK;
}

skerry_status scratch_sync(Scratch *scratch, Comm *comm)
{
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        LockState state = lock_confirm(&scratch->locks[disk]);
        if (state != LOCK_FREE)
            return refused(scratch, disk, state);
        if (!sync_folder(rank_folder(scratch, disk, comm->rank).text))
            return unusable(comm->error, scratch->folders[disk], errno);
    }
    return comm->node_rank == 0 && !scratch->is_marked ? mark_resumable(scratch, comm) : SKERRY_OK;
}

/* What cannot be removed stays with its locks, for the next job or skerry clean. */
void scratch_close(Scratch *scratch, Comm *comm, bool retain)
{
    bool removes = scratch->cleaned && !retain;
    for (size_t disk = 0; disk < scratch->disks && removes; disk++)
        removes = lock_confirm(&scratch->locks[disk]) == LOCK_FREE;
    removes = comm_all(comm->world, removes);
    for (RemovalStep step = 0; step < REMOVAL_STEPS && removes; step++) {
        for (size_t disk = 0; disk < scratch->disks && removes; disk++)
            removes =
                !scratch->cleans[disk] || remove_in(scratch->folders[disk], step, (Spared){0}) == 0;
        removes = comm_all(comm->world, removes);
    }
    for (size_t disk = 0; disk < scratch->disks && removes; disk++)
        if (scratch->cleans[disk])
            cleanup_folders_and_locks(scratch->folders[disk]);
    release_folders(scratch, comm, removes);
    budget_free(scratch->budget, scratch->locks);
    budget_free(scratch->budget, scratch->folders);
    *scratch = (Scratch){0};
}
