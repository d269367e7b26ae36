/* Makes the folder SKERRY_TEST_ROOT behave like a mount of a cluster's file system, as that
 * system's documents describe it. SKERRY_TEST_MOUNT is one of:
 *
 *   nfs         flock is a byte-range lock on the whole file
 *   gpfs        flock holds within a host only
 *   lustre      both kinds of lock cross hosts
 *   localflock  Lustre, where neither does
 *   noflock     Lustre, where both fail with ENOSYS
 *
 * With SKERRY_TEST_HOST, the process is alone on another host of that name. With SKERRY_TEST_HASTE,
 * a long sleep passes at once and counts as ten seconds. SKERRY_TEST_LOG names a file that gets a
 * line for each operation on metadata: its name, its path, and the library that asked for it.
 */
#undef _FORTIFY_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

#include "next.h"

typedef enum { LOCKS_SHARED, LOCKS_AS_RANGES, LOCKS_LOCAL, LOCKS_MISSING } Locks;

typedef struct {
    const char *name, *options;
    long magic;
    Locks flock, fcntl;
} Mount;

static const Mount MOUNTS[] = {
    {"nfs", "rw,vers=4.2,local_lock=none", 0x6969, LOCKS_AS_RANGES, LOCKS_SHARED},
    {"gpfs", "rw", 0x47504653, LOCKS_LOCAL, LOCKS_SHARED},
    {"lustre", "rw,checksum,flock", 0x0bd00bd0, LOCKS_SHARED, LOCKS_SHARED},
    {"localflock", "rw,checksum,localflock", 0x0bd00bd0, LOCKS_LOCAL, LOCKS_LOCAL},
    {"noflock", "rw,checksum,noflock", 0x0bd00bd0, LOCKS_MISSING, LOCKS_MISSING}};

static const char DESCRIPTORS[] = "/proc/self/fd/";

static _Atomic time_t skipped_seconds;

static const Mount *chosen_mount(void)
{
    const char *name = getenv("SKERRY_TEST_MOUNT");
    for (size_t i = 0; name && i < sizeof MOUNTS / sizeof *MOUNTS; i++)
        if (strcmp(name, MOUNTS[i].name) == 0)
            return &MOUNTS[i];
    return NULL;
}

/* Writes the absolute path of `name` in `folder`, and says whether that is on the mount. */
static bool locate(int folder, const char *name, char path[2 * PATH_MAX])
{
    char link[32] = "/proc/self/cwd";
    char start[PATH_MAX] = "";
    if (strncmp(name, DESCRIPTORS, strlen(DESCRIPTORS)) == 0) {
        char *end = NULL;
        folder = (int)strtol(name + strlen(DESCRIPTORS), &end, 10);
        name = end + (*end == '/');
    }
    if (folder != AT_FDCWD)
        snprintf(link, sizeof link, "%s%d", DESCRIPTORS, folder);
    if (*name != '/' && readlink(link, start, sizeof start - 1) < 0)
        return false;
    snprintf(path, 2 * (size_t)PATH_MAX, "%s%s%s", start, *start && *name ? "/" : "", name);
    const char *root = getenv("SKERRY_TEST_ROOT");
    return root && strncmp(path, root, strlen(root)) == 0;
}

static const Mount *mount_of(int folder, const char *name)
{
    char path[2 * PATH_MAX];
    return locate(folder, name, path) ? chosen_mount() : NULL;
}

static void record(const char *operation, int folder, const char *name, const void *caller)
{
    int cause = errno;
    const char *log = getenv("SKERRY_TEST_LOG");
    char path[2 * PATH_MAX];
    Dl_info library;
    if (log && locate(folder, name, path) && dladdr(caller, &library)) {
        int file = (int)syscall(SYS_openat, AT_FDCWD, log, O_WRONLY | O_APPEND | O_CREAT, 0600);
        dprintf(file, "%s\t%s\t%s\n", operation, path, library.dli_fname);
        close(file);
    }
    errno = cause;
}

#define RECORD(operation, folder, name) record(operation, folder, name, __builtin_return_address(0))

/* Whether a lock never reaches the kernel, and if so its outcome. */
static bool is_answered(Locks locks, int *outcome)
{
    *outcome = locks == LOCKS_MISSING ? -1 : 0;
    if (locks == LOCKS_MISSING)
        errno = ENOSYS;
    return locks == LOCKS_MISSING || (locks == LOCKS_LOCAL && getenv("SKERRY_TEST_HOST"));
}

static int open_for(const void *caller, int folder, const char *path, int flags, mode_t mode)
{
    bool creates = flags & O_CREAT && syscall(SYS_faccessat, folder, path, F_OK) != 0;
    record(creates ? "create" : "open", folder, path, caller);
    return (int)syscall(SYS_openat, folder, path, flags, mode);
}

static FILE *stream_of(const char *text)
{
    FILE *stream = fmemopen(NULL, strlen(text) + 1, "w+");
    if (stream && fputs(text, stream) >= 0)
        fseek(stream, 0, SEEK_SET);
    return stream;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): these replace the C library's
int flock(int file, int operation)
{
    const Mount *mount = mount_of(file, "");
    struct stat facts;
    int outcome = 0;
    RECORD("flock", file, "");
    if (mount && is_answered(mount->flock, &outcome))
        return outcome;
    if (!mount || mount->flock != LOCKS_AS_RANGES || fstat(file, &facts) || S_ISDIR(facts.st_mode))
        return NEXT(flock)(file, operation);
    int kind = operation & ~LOCK_NB;
    struct flock range = {.l_type = kind == LOCK_UN ? F_UNLCK : F_RDLCK};
    if (kind == LOCK_EX)
        range.l_type = F_WRLCK;
    return NEXT(fcntl)(file, kind == operation ? F_OFD_SETLKW : F_OFD_SETLK, &range);
}

int fcntl(int file, int command, ...)
{
    va_list arguments;
    va_start(arguments, command);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    bool locks = command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK ||
                 command == F_OFD_SETLKW;
    const Mount *mount = locks ? mount_of(file, "") : NULL;
    int outcome = 0;
    return mount && is_answered(mount->fcntl, &outcome) ? outcome
                                                        : NEXT(fcntl)(file, command, argument);
}

int fstatfs(int file, struct statfs *system)
{
    const Mount *mount = mount_of(file, "");
    int outcome = NEXT(fstatfs)(file, system);
    if (mount && outcome == 0)
        system->f_type = mount->magic;
    return outcome;
}

/* ROMIO chooses its driver by this. Only the one for NFS works on a local disk. */
int statfs(const char *path, struct statfs *system)
{
    const Mount *mount = mount_of(AT_FDCWD, path);
    int outcome = NEXT(statfs)(path, system);
    if (mount == &MOUNTS[0] && outcome == 0)
        system->f_type = mount->magic;
    return outcome;
}

int statfs64(const char *path, struct statfs64 *system)
{
    return statfs(path, (struct statfs *)system);
}

FILE *fopen(const char *path, const char *mode)
{
    const char *host = getenv("SKERRY_TEST_HOST");
    const Mount *mount = chosen_mount();
    struct stat root;
    if (host && strcmp(path, "/proc/sys/kernel/random/boot_id") == 0)
        return stream_of(host);
    RECORD("open", AT_FDCWD, path);
    if (!mount || strcmp(path, "/proc/self/mountinfo") != 0 || NEXT(stat)(".", &root) != 0)
        return NEXT(fopen)(path, mode);
    char line[256];
    snprintf(line, sizeof line, "40 1 %u:%u / /shared rw - %s server:/shared %s\n",
             major(root.st_dev), minor(root.st_dev), mount->name, mount->options);
    return stream_of(line);
}

int nanosleep(const struct timespec *pause, struct timespec *left)
{
    if (!getenv("SKERRY_TEST_HASTE") || pause->tv_nsec < 250000000)
        return NEXT(nanosleep)(pause, left);
    skipped_seconds += 10;
    return 0;
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int outcome = (int)syscall(SYS_clock_gettime, clock, now);
    if (outcome == 0 && clock == CLOCK_MONOTONIC)
        now->tv_sec += skipped_seconds;
    return outcome;
}

int open(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = __OPEN_NEEDS_MODE(flags) ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return open_for(__builtin_return_address(0), AT_FDCWD, path, flags, mode);
}

int open64(const char *path, int flags, ...) __attribute__((alias("open")));

int openat(int folder, const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = __OPEN_NEEDS_MODE(flags) ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return open_for(__builtin_return_address(0), folder, path, flags, mode);
}

struct dirent *readdir(DIR *folder)
{
    RECORD("readdir", dirfd(folder), "");
    return NEXT(readdir)(folder);
}

#define RECORDED(function, parameters, folder, ...)                                                \
    int function parameters                                                                        \
    {                                                                                              \
        RECORD(#function, folder, path);                                                           \
        return NEXT(function)(__VA_ARGS__);                                                        \
    }

RECORDED(access, (const char *path, int mode), AT_FDCWD, path, mode)
RECORDED(stat, (const char *path, struct stat *facts), AT_FDCWD, path, facts)
RECORDED(lstat, (const char *path, struct stat *facts), AT_FDCWD, path, facts)
RECORDED(fstatat, (int at, const char *path, struct stat *facts, int flags), at, at, path, facts,
         flags)
RECORDED(mkdir, (const char *path, mode_t mode), AT_FDCWD, path, mode)
RECORDED(rmdir, (const char *path), AT_FDCWD, path)
RECORDED(rename, (const char *path, const char *to), AT_FDCWD, path, to)
RECORDED(unlink, (const char *path), AT_FDCWD, path)
RECORDED(unlinkat, (int at, const char *path, int flags), at, at, path, flags)
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
