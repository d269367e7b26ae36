#include "lib/store/cleanup.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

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
    uint64_t bound, result;
};

static void walk_folder(Walk *walk, int parent, const char *name)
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
        uint64_t number = 0;
        if (name_has_number(entry->d_name, walk->prefix, walk->suffix, &number))
            walk->visit(walk, descriptor, entry->d_name, number);
    }
    closedir(folder);
}

static void enter_rank(Walk *walk, int folder, const char *name, uint64_t rank)
{
    (void)rank;
    walk_folder(walk->inner, folder, name);
}

static uint64_t walk_ranks(const char *job_folder, Walk files)
{
    walk_folder(&(Walk){SCRATCH_RANK_PREFIX, "", enter_rank, .inner = &files}, AT_FDCWD,
                job_folder);
    return files.result;
}

static void remove_file(Walk *walk, int folder, const char *name)
{
    struct stat file;
    if (fstatat(folder, name, &file, AT_SYMLINK_NOFOLLOW) == 0 && unlinkat(folder, name, 0) == 0)
        walk->result += (uint64_t)file.st_blocks * 512;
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

static uint64_t remove_checkpoints(const char *job_folder, uint64_t spared)
{
    return walk_ranks(job_folder,
                      (Walk){SCRATCH_CHECKPOINT_PREFIX, "", remove_others, .bound = spared});
}

void cleanup_checkpoints(const char *job_folder, uint64_t spared_generation)
{
    static const char *const companions[] = {SCRATCH_RESUMABLE, SCRATCH_STATISTICS,
                                             SCRATCH_STATISTICS ".partial", NULL};
    remove_checkpoints(job_folder, spared_generation);
    for (const char *const *name = companions; *name && spared_generation == 0; name++) {
        Path path;
        snprintf(path.text, sizeof path.text, "%s/%s", job_folder, *name);
        unlink(path.text);
    }
}

uint64_t cleanup_files(const char *job_folder, uint64_t spared_serial)
{
    return walk_ranks(job_folder, (Walk){"", ".h5", remove_above, .bound = spared_serial});
}

static void remove_empty(Walk *walk, int folder, const char *name, uint64_t number)
{
    (void)walk;
    (void)number;
    unlinkat(folder, name, AT_REMOVEDIR);
}

uint64_t cleanup_folder(const char *job_folder)
{
    uint64_t bytes = remove_checkpoints(job_folder, 0);
    cleanup_checkpoints(job_folder, 0);
    bytes += cleanup_files(job_folder, 0);
    walk_folder(&(Walk){SCRATCH_RANK_PREFIX, "", .visit = remove_empty}, AT_FDCWD, job_folder);
    walk_folder(&(Walk){SCRATCH_LOCK_PREFIX, "", .visit = remove_above}, AT_FDCWD, job_folder);
    rmdir(job_folder);
    return bytes;
}

static void note_latest(Walk *walk, int folder, const char *name, uint64_t generation)
{
    (void)folder;
    (void)name;
    if (generation < walk->bound && generation > walk->result)
        walk->result = generation;
}

uint64_t cleanup_find_checkpoint(const char *job_folder, uint64_t bound)
{
    Path first;
    Walk walk = {SCRATCH_CHECKPOINT_PREFIX, "", note_latest, .bound = bound};
    snprintf(first.text, sizeof first.text, "%s/" SCRATCH_RANK_PREFIX "0", job_folder);
    walk_folder(&walk, AT_FDCWD, first.text);
    return walk.result;
}

/* Every job takes the first lock, so that one is held on to, in walk->bound. */
static void try_lock(Walk *walk, int folder, const char *name, uint64_t rank)
{
    int lock = openat(folder, name, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    LeftoverKind kind = LEFTOVER_DEAD;
    if (lock < 0 || flock(lock, LOCK_EX | LOCK_NB) != 0)
        kind = errno == EWOULDBLOCK ? LEFTOVER_RUNNING : LEFTOVER_UNLOCKABLE;
    if (walk->result == LEFTOVER_FOREIGN || kind < walk->result)
        walk->result = kind;
    if (lock >= 0 && rank == 0 && walk->bound == 0)
        walk->bound = (uint64_t)lock;
    else if (lock >= 0)
        close(lock);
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

bool cleanup_is_resumable(const char *job_folder)
{
    Path marker;
    return walk_ranks(job_folder, (Walk){SCRATCH_CHECKPOINT_PREFIX, "", .visit = count_file}) > 0 ||
           (snprintf(marker.text, sizeof marker.text, "%s/" SCRATCH_RESUMABLE, job_folder) > 0 &&
            access(marker.text, F_OK) == 0);
}

Leftover cleanup_leftover(const char *directory, const char *name, bool force)
{
    char folder[FOLDER_BYTES];
    if (!is_job_name(name) ||
        snprintf(folder, sizeof folder, "%s/%s", directory, name) >= (int)sizeof folder)
        return (Leftover){.kind = LEFTOVER_FOREIGN};
    Walk locks = {SCRATCH_LOCK_PREFIX, "", .visit = try_lock};
    walk_folder(&locks, AT_FDCWD, folder);
    Leftover leftover = {.kind = (LeftoverKind)locks.result};
    if (leftover.kind == LEFTOVER_DEAD && cleanup_is_resumable(folder))
        leftover.kind = LEFTOVER_RESUMABLE;
    leftover.removed =
        leftover.kind == LEFTOVER_DEAD || (force && leftover.kind > LEFTOVER_RUNNING);
    if (leftover.removed)
        leftover.freed_bytes = cleanup_folder(folder);
    if (locks.bound > 0)
        close((int)locks.bound);
    if (leftover.removed && rmdir(folder) != 0 && errno != ENOENT) /* NFS keeps an open lock */
        leftover.error = errno;
    return leftover;
}
