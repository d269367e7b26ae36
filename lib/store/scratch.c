#include "lib/store/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/machine.h"

/* The ranks of a job that was just killed may need a moment to go. */
static const double LOCK_PATIENCE_SECONDS = 3;

skerry_status scratch_failed(Error *error, const char *action, const char *path)
{
    int cause = errno;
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

static skerry_status unusable(Comm *comm, const char *directory)
{
    return error_set(comm->error, SKERRY_ERROR_IO, "cannot use scratch directory %s: %s", directory,
                     strerror(errno));
}

static skerry_status open_lock(Scratch *scratch, Comm *comm, size_t disk, const char *directory,
                               uint64_t leader)
{
    const char *job_folder = scratch->folders[disk];
    struct stat folder;
    if (!make_folder(directory, 0777) || !make_folder(job_folder, 0700) ||
        lstat(job_folder, &folder) != 0)
        return unusable(comm, directory);
    if (!S_ISDIR(folder.st_mode))
        return error_set(comm->error, SKERRY_ERROR_IO, "%s is not a folder; remove it", job_folder);
    Path path;
    snprintf(path.text, sizeof path.text, "%s/" SCRATCH_LOCK_PREFIX "%" PRIu64, job_folder, leader);
    int lock = open(path.text, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (lock < 0)
        return unusable(comm, directory);
    scratch->locks[disk] = lock;

    struct stat locks[2];
    for (size_t earlier = 0; earlier < disk; earlier++)
        if (fstat(lock, &locks[0]) == 0 && fstat(scratch->locks[earlier], &locks[1]) == 0 &&
            locks[0].st_dev == locks[1].st_dev && locks[0].st_ino == locks[1].st_ino)
            return error_set(comm->error, SKERRY_ERROR_ARGUMENT,
                             "scratch directory %s is given twice", directory);
    return SKERRY_OK;
}

/* Some cluster file systems have no locks at all; the job then runs unguarded. */
static bool is_held(int lock, int kind, double patience_seconds)
{
    for (double since = machine_seconds(); flock(lock, kind | LOCK_NB) != 0; comm_pause(0))
        if (errno != EWOULDBLOCK || machine_seconds() - since >= patience_seconds)
            return errno == EWOULDBLOCK;
    return false;
}

static void drop_locks(Scratch *scratch)
{
    for (size_t disk = 0; disk < MAX_DISKS; disk++) {
        if (scratch->locks[disk] > 0)
            close(scratch->locks[disk]);
        scratch->locks[disk] = 0;
    }
}

/* Collective. The first rank of each node makes sure that no other job is there, and then all its
 * ranks share that lock. */
static skerry_status claim(Scratch *scratch, Comm *comm, ScratchPlace place, uint64_t hash)
{
    uint64_t leader = (uint64_t)comm->rank;
    TRY(comm_reduce(comm, &hash, 1, MPI_MAX));
    TRY(comm_reduce_node(comm, &leader, 1, MPI_MIN));
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        const char *directory = place.directories[disk];
        errno = ENAMETOOLONG;
        if (snprintf(scratch->folders[disk], FOLDER_BYTES, "%s/" SCRATCH_JOB_PREFIX "%016" PRIx64,
                     directory, hash) >= FOLDER_BYTES)
            return unusable(comm, directory);
        if (comm->node_rank == 0)
            TRY(open_lock(scratch, comm, disk, directory, leader));
    }
    uint64_t taken = false;
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank == 0 && !taken; disk++)
        taken = is_held(scratch->locks[disk], LOCK_EX,
                        place.key_is_optional ? 0 : LOCK_PATIENCE_SECONDS) ||
                is_held(scratch->locks[disk], LOCK_SH, 0);
    TRY(comm_reduce(comm, &taken, 1, MPI_MAX));
    scratch->claimed = !taken;
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank > 0 && !taken; disk++) {
        TRY(open_lock(scratch, comm, disk, place.directories[disk], leader));
        flock(scratch->locks[disk], LOCK_SH | LOCK_NB);
    }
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
    scratch->disks = place.count;
    uint64_t is_keyed = place.key && comm->rank == 0;
    TRY(comm_reduce(comm, &is_keyed, 1, MPI_MAX));
    if (is_keyed) {
        TRY(claim(scratch, comm, place,
                  comm->rank == 0 && place.key ? XXH3_64bits(place.key, strlen(place.key)) : 0));
        scratch->is_keyed = scratch->claimed;
        if (scratch->claimed)
            return SKERRY_OK;
        drop_locks(scratch);
    }
    if (!is_keyed || place.key_is_optional)
        TRY(claim(scratch, comm, place, comm->rank == 0 ? machine_unique_word() : 0));
    return scratch->claimed ? SKERRY_OK
                            : error_set(comm->error, SKERRY_ERROR_IO,
                                        "another running job writes the same output and holds %s",
                                        scratch->folders[0]);
}

bool scratch_can_resume(const char *directory, const char *key)
{
    Path path;
    snprintf(path.text, sizeof path.text,
             "%s/" SCRATCH_JOB_PREFIX "%016" PRIx64 "/" SCRATCH_RESUMABLE, directory,
             (uint64_t)XXH3_64bits(key, strlen(key)));
    return access(path.text, F_OK) == 0;
}

static Path rank_folder(const Scratch *scratch, size_t disk, int rank)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/" SCRATCH_RANK_PREFIX "%d", scratch->folders[disk],
             rank);
    return path;
}

skerry_status scratch_clean_up(Scratch *scratch, Comm *comm, Spared spared)
{
    TRY(comm_agree(comm));
    scratch->cleaned = true;
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank == 0; disk++)
        cleanup_checkpoints(scratch->folders[disk], spared.generation);
    TRY(comm_agree(comm));
    for (size_t disk = 0; disk < scratch->disks && comm->node_rank == 0; disk++)
        cleanup_files(scratch->folders[disk], spared.serial);
    TRY(comm_agree(comm));
    for (size_t disk = 0; disk < scratch->disks; disk++) {
        Path folder = rank_folder(scratch, disk, comm->rank);
        if (!make_folder(folder.text, 0700) || access(folder.text, W_OK) != 0)
            return unusable(comm, scratch->folders[disk]);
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
    }
    return path;
}

Path scratch_file_path(const Scratch *scratch, uint64_t id)
{
    int cause = errno;
    uint64_t serial = id >> FILE_RANK_BITS;
    uint64_t rank = id - (serial << FILE_RANK_BITS);
    char name[32];
    snprintf(name, sizeof name, "%" PRIu64 ".h5", serial);
    Path path = scratch_path(scratch, serial + rank, (int)rank, name);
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

static bool mark_resumable(const char *job_folder)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/" SCRATCH_RESUMABLE, job_folder);
    int marker = open(path.text, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (marker < 0)
        return false;
    close(marker);
    snprintf(path.text, sizeof path.text, "%s/..", job_folder);
    return sync_folder(job_folder) && sync_folder(path.text);
}

skerry_status scratch_sync(const Scratch *scratch, Comm *comm)
{
    for (size_t disk = 0; disk < scratch->disks; disk++)
        if (!sync_folder(rank_folder(scratch, disk, comm->rank).text) ||
            (comm->node_rank == 0 && !mark_resumable(scratch->folders[disk])))
            return unusable(comm, scratch->folders[disk]);
    return SKERRY_OK;
}

static void barrier(Comm *comm)
{
    MPI_Request request;
    MPI_Ibarrier(comm->world, &request);
    comm_wait(1, &request);
}

void scratch_close(Scratch *scratch, Comm *comm, bool retain)
{
    retain |= scratch->claimed && !scratch->cleaned && cleanup_is_resumable(scratch->folders[0]);
    size_t disks = scratch->claimed && !retain && comm->node_rank == 0 ? scratch->disks : 0;
    for (size_t disk = 0; disk < disks; disk++)
        cleanup_checkpoints(scratch->folders[disk], 0);
    barrier(comm);
    for (size_t disk = 0; disk < disks; disk++)
        cleanup_files(scratch->folders[disk], 0);
    drop_locks(scratch); /* first, or NFS would keep the files under other names */
    barrier(comm);
    for (size_t disk = 0; disk < disks; disk++)
        cleanup_folder(scratch->folders[disk]);
    budget_free(scratch->budget, scratch->folders);
    *scratch = (Scratch){0};
}
