#include "store/scratch.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/hash.h"

static const char *default_directory(void)
{
    const char *directory = getenv("TMPDIR");
    return directory && *directory ? directory : "/var/tmp"; /* /tmp is often held in memory */
}

static uint64_t unique_key(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return hash_mix(hash_mix((uint64_t)now.tv_sec << 30 | (uint64_t)now.tv_nsec) +
                    (uint64_t)getpid());
}

static bool make_folder(const char *path, mode_t mode)
{
    return mkdir(path, mode) == 0 || errno == EEXIST;
}

/* Removes the entries of a folder that start with `prefix`, and the files in those that are
 * folders. Links are never followed. */
static void remove_entries(int parent, const char *name, const char *prefix, int depth)
{
    int descriptor = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (descriptor < 0)
        return;
    DIR *folder = fdopendir(descriptor);
    if (!folder) {
        close(descriptor);
        return;
    }
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder)) {
        if (entry->d_name[0] == '.' || strncmp(entry->d_name, prefix, strlen(prefix)) != 0)
            continue;
        if (unlinkat(descriptor, entry->d_name, 0) != 0 && depth > 0) {
            remove_entries(descriptor, entry->d_name, "", depth - 1);
            unlinkat(descriptor, entry->d_name, AT_REMOVEDIR);
        }
    }
    closedir(folder);
}

static skerry_status unusable(Comm *comm, const char *directory)
{
    return fault_set(comm->fault, SKERRY_ERROR_IO, "cannot use scratch directory %s: %s", directory,
                     strerror(errno));
}

static skerry_status take_lock(Scratch *scratch, Comm *comm, const char *directory)
{
    struct stat folder;
    if (!make_folder(directory, 0777) || !make_folder(scratch->job_folder, 0700) ||
        lstat(scratch->job_folder, &folder) != 0)
        return unusable(comm, directory);
    if (!S_ISDIR(folder.st_mode))
        return fault_set(comm->fault, SKERRY_ERROR_IO, "%s is not a folder; remove it",
                         scratch->job_folder);

    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/lock-%d", scratch->job_folder, comm->rank);
    scratch->lock = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (scratch->lock < 0)
        return unusable(comm, directory);
    /* Some cluster file systems have no locks at all; the job then runs unguarded. */
    if (flock(scratch->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fault_set(comm->fault, SKERRY_ERROR_IO,
                         "another running job writes the same output and holds %s",
                         scratch->job_folder);
    return SKERRY_OK;
}

skerry_status scratch_open(Scratch *scratch, Comm *comm, const char *directory, const char *key)
{
    *scratch = (Scratch){.lock = -1};
    directory = directory ? directory : default_directory();
    uint64_t hash = 0;
    if (comm->rank == 0)
        hash = key ? XXH3_64bits(key, strlen(key)) : unique_key();
    TRY(comm_reduce(comm, &hash, 1, MPI_BOR));

    if (snprintf(scratch->job_folder, sizeof scratch->job_folder, "%s/skerry-%016" PRIx64,
                 directory, hash) >= (int)sizeof scratch->job_folder) {
        errno = ENAMETOOLONG;
        unusable(comm, directory);
    } else if (comm->node_rank == 0) {
        take_lock(scratch, comm, directory);
    }
    TRY(comm_agree(comm));
    scratch->claimed = true;
    if (comm->node_rank == 0)
        remove_entries(AT_FDCWD, scratch->job_folder, "rank-", 1);
    TRY(comm_agree(comm));

    snprintf(scratch->rank_folder, sizeof scratch->rank_folder, "%s/rank-%d", scratch->job_folder,
             comm->rank);
    if (!make_folder(directory, 0777) || !make_folder(scratch->job_folder, 0700) ||
        !make_folder(scratch->rank_folder, 0700))
        unusable(comm, directory);
    return comm_agree(comm);
}

void scratch_close(Scratch *scratch, Comm *comm)
{
    if (scratch->rank_folder[0]) {
        remove_entries(AT_FDCWD, scratch->rank_folder, "", 0);
        rmdir(scratch->rank_folder);
    }
    MPI_Request request;
    MPI_Ibarrier(comm->world, &request);
    comm_wait(1, &request);
    if (scratch->lock >= 0)
        close(scratch->lock); /* first, or NFS would keep the file under another name */
    if (scratch->claimed) {
        if (comm->node_rank == 0)
            remove_entries(AT_FDCWD, scratch->job_folder, "lock-", 0);
        rmdir(scratch->job_folder);
    }
    *scratch = (Scratch){.lock = -1};
}
