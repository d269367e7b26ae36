#include "lib/store/cleanup.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/store/lock.h"

enum { HASH_DIGITS = 16 };

bool name_has_number(const char *name, const char *prefix, const char *suffix, uint64_t *number)
{
    size_t length = strlen(prefix);
    if (strncmp(name, prefix, length) != 0 || !isdigit((unsigned char)name[length]))
        return false;
    char *end = NULL;
    *number = strtoull(name + length, &end, 10);
    return strcmp(end, suffix) == 0;
}

/* A walk over the entries of a folder that are a prefix, a number and a suffix. */
typedef struct Walk Walk;

struct Walk {
    const char *prefix, *suffix;
    void (*visit)(Walk *walk, int folder, const char *name, uint64_t number);
    Walk *inner;
    const char *job_folder;
    uint64_t bound, result;
    int error;
};

static void note_error(Walk *walk, int error)
{
    if (!walk->error && error != ENOENT)
        walk->error = error;
}

static void walk_folder(Walk *walk, int parent, const char *name)
{
    int descriptor = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *folder = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!folder) {
        note_error(walk, errno == ENOTDIR || errno == ELOOP ? ENOENT : errno); /* it is no job's */
        if (descriptor >= 0)
            close(descriptor);
        return;
    }
    for (const struct dirent *entry = NULL; errno = 0, entry = readdir(folder);) {
        uint64_t number = 0;
        if (name_has_number(entry->d_name, walk->prefix, walk->suffix, &number))
            walk->visit(walk, descriptor, entry->d_name, number);
    }
    note_error(walk, errno);
    closedir(folder);
}

static void enter_rank(Walk *walk, int folder, const char *name, uint64_t rank)
{
    (void)rank;
    walk_folder(walk->inner, folder, name);
}

static Walk walk_ranks(const char *job_folder, Walk files)
{
    Walk ranks = {SCRATCH_RANK_PREFIX, "", enter_rank, .inner = &files};
    walk_folder(&ranks, AT_FDCWD, job_folder);
    note_error(&files, ranks.error);
    return files;
}

static void remove_file(Walk *walk, int folder, const char *name)
{
    struct stat file;
    if (fstatat(folder, name, &file, AT_SYMLINK_NOFOLLOW) == 0 && unlinkat(folder, name, 0) == 0)
        walk->result += (uint64_t)file.st_blocks * 512;
    else
        note_error(walk, errno);
}

static void remove_above(Walk *walk, int folder, const char *name, uint64_t number)
{
    if (number > walk->bound || walk->bound == 0)
        remove_file(walk, folder, name);
}

static void remove_others(Walk *walk, int folder, const char *name, uint64_t number)
{
    if (number != walk->bound || walk->bound == 0)
        remove_file(walk, folder, name);
}

static Path entry_path(const char *job_folder, const char *name)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s", job_folder, name);
    return path;
}

static Walk remove_checkpoints(const char *job_folder, uint64_t spared)
{
    static const char *const companions[] = {SCRATCH_RESUMABLE, SCRATCH_STATISTICS,
                                             SCRATCH_STATISTICS ".partial", NULL};
    Walk walk = walk_ranks(job_folder,
                           (Walk){SCRATCH_CHECKPOINT_PREFIX, "", remove_others, .bound = spared});
    for (const char *const *name = companions; *name && spared == 0 && !walk.error; name++)
        if (unlink(entry_path(job_folder, *name).text) != 0)
            note_error(&walk, errno);
    return walk;
}

int cleanup_checkpoints(const char *job_folder, uint64_t spared_generation)
{
    return remove_checkpoints(job_folder, spared_generation).error;
}

static Walk remove_files(const char *job_folder, uint64_t spared_serial)
{
    return walk_ranks(job_folder, (Walk){"", ".h5", remove_above, .bound = spared_serial});
}

int cleanup_files(const char *job_folder, uint64_t spared_serial)
{
    return remove_files(job_folder, spared_serial).error;
}

static void remove_empty(Walk *walk, int folder, const char *name, uint64_t number)
{
    (void)walk;
    (void)number;
    unlinkat(folder, name, AT_REMOVEDIR);
}

/* The caller holds the lock of the lowest rank, without which no job takes another. */
static void remove_unheld(Walk *walk, int folder, const char *name, uint64_t rank)
{
    (void)rank;
    if (lock_probe(entry_path(walk->job_folder, name).text) != LOCK_HELD)
        remove_file(walk, folder, name);
}

void cleanup_folders_and_locks(const char *job_folder)
{
    walk_folder(&(Walk){SCRATCH_RANK_PREFIX, "", .visit = remove_empty}, AT_FDCWD, job_folder);
    walk_folder(&(Walk){SCRATCH_CLEANER_PREFIX, "", .visit = remove_above}, AT_FDCWD, job_folder);
    walk_folder(&(Walk){SCRATCH_LOCK_PREFIX, "", remove_unheld, .job_folder = job_folder}, AT_FDCWD,
                job_folder);
}

static void note_latest(Walk *walk, int folder, const char *name, uint64_t generation)
{
    (void)folder;
    (void)name;
    if (generation < walk->bound && generation > walk->result)
        walk->result = generation;
}

int cleanup_find_checkpoint(const char *job_folder, uint64_t bound, uint64_t *generation)
{
    Walk walk = {SCRATCH_CHECKPOINT_PREFIX, "", note_latest, .bound = bound};
    walk_folder(&walk, AT_FDCWD, entry_path(job_folder, SCRATCH_RANK_PREFIX "0").text);
    *generation = walk.result;
    return walk.error;
}

static LeftoverKind kind_of(LockState state)
{
    return state == LOCK_HELD   ? LEFTOVER_RUNNING
           : state == LOCK_FREE ? LEFTOVER_DEAD
                                : LEFTOVER_UNLOCKABLE;
}

/* Leaves the liveliest kind in the result, and the lowest rank in the bound. */
static void probe_lock(Walk *walk, int folder, const char *name, uint64_t rank)
{
    (void)folder;
    LeftoverKind kind = kind_of(lock_probe(entry_path(walk->job_folder, name).text));
    if (walk->result == LEFTOVER_FOREIGN || kind < walk->result)
        walk->result = kind;
    if (rank < walk->bound)
        walk->bound = rank;
}

static bool is_job_name(const char *name)
{
    const char *hash = name + strlen(SCRATCH_JOB_PREFIX);
    return strncmp(name, SCRATCH_JOB_PREFIX, strlen(SCRATCH_JOB_PREFIX)) == 0 &&
           strlen(hash) == HASH_DIGITS && strspn(hash, "0123456789abcdef") == HASH_DIGITS;
}

static void count_file(Walk *walk, int folder, const char *name, uint64_t generation)
{
    (void)folder;
    (void)name;
    walk->result += generation > 0;
}

static int check_resumable(const char *job_folder, bool *resumable)
{
    *resumable = access(entry_path(job_folder, SCRATCH_RESUMABLE).text, F_OK) == 0;
    if (*resumable || errno != ENOENT)
        return *resumable ? 0 : errno;
    Walk walk = walk_ranks(job_folder, (Walk){SCRATCH_CHECKPOINT_PREFIX, "", .visit = count_file});
    *resumable = walk.result > 0;
    return walk.error;
}

/* With the folder's lock, unless that is out of reach and the removal is forced. */
static void remove_if_due(const char *job_folder, bool force, Leftover *leftover)
{
    bool resumable = false;
    if (!force && (leftover->error = check_resumable(job_folder, &resumable)) != 0)
        return;
    if (resumable) {
        leftover->kind = LEFTOVER_RESUMABLE;
        return;
    }
    leftover->removed = true;
    Walk checkpoints = remove_checkpoints(job_folder, 0);
    Walk files =
        checkpoints.error ? (Walk){.error = checkpoints.error} : remove_files(job_folder, 0);
    leftover->freed_bytes = checkpoints.result + files.result;
    leftover->error = files.error;
    if (!files.error)
        cleanup_folders_and_locks(job_folder);
}

static bool may_go(LeftoverKind kind, bool force)
{
    return kind == LEFTOVER_DEAD || (force && kind == LEFTOVER_UNLOCKABLE);
}

Leftover cleanup_leftover(const char *directory, const char *name, bool force)
{
    char folder[FOLDER_BYTES];
    if (!is_job_name(name) ||
        snprintf(folder, sizeof folder, "%s/%s", directory, name) >= (int)sizeof folder)
        return (Leftover){.kind = LEFTOVER_FOREIGN};
    Walk locks = {SCRATCH_LOCK_PREFIX, "", probe_lock, .job_folder = folder, .bound = UINT64_MAX};
    walk_folder(&locks, AT_FDCWD, folder);
    if (locks.error) /* another user's folder is closed to this one, and is no concern of it */
        return (Leftover){.error = locks.error == EACCES ? 0 : locks.error};
    Leftover leftover = {.kind = (LeftoverKind)locks.result};
    if (!may_go(leftover.kind, force))
        return leftover;

    char first[48];
    Lock lock;
    snprintf(first, sizeof first, "/" SCRATCH_LOCK_PREFIX "%" PRIu64, locks.bound);
    leftover.kind = kind_of(lock_take(&lock, folder, first, (LockWait){0}));
    if (may_go(leftover.kind, force))
        remove_if_due(folder, force, &leftover);
    bool is_emptied = leftover.removed && !leftover.error;
    lock_release(&lock, is_emptied);
    if (is_emptied && rmdir(folder) != 0 && errno != ENOENT)
        leftover.error = errno;
    return leftover;
}
