#include "lib/store/lock_holder.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

#include "lib/base/machine.h"

enum { GPFS_MAGIC = 0x47504653, LUSTRE_MAGIC = 0x0bd00bd0, ZFS_MAGIC = 0x2fc12fc1 };

/* In /proc/PID/stat, counted from the state, which follows the command's name. */
enum { START_TICKS_FIELD = 19 };

_Static_assert(sizeof(LockHolder) == 128, "the record is a file format");

/* `option` starts with a comma, and the start of a longer one matches too. */
static bool is_mounted_with(dev_t device, const char *option)
{
    FILE *mounts = fopen("/proc/self/mountinfo", "re");
    if (!mounts)
        return false;
    char numbers[32];
    snprintf(numbers, sizeof numbers, " %u:%u ", major(device), minor(device));
    char *line = NULL;
    size_t capacity = 0;
    bool found = false;
    while (!found && getline(&line, &capacity, mounts) > 0)
        found = strstr(line, numbers) && strstr(strrchr(line, ' '), option);
    free(line);
    fclose(mounts);
    return found;
}

static uint64_t reach_of(int descriptor, dev_t device)
{
    struct statfs system;
    if (fstatfs(descriptor, &system) != 0)
        return REACH_NONE;
    switch ((uint32_t)system.f_type) {
    case EXT4_SUPER_MAGIC:
    case XFS_SUPER_MAGIC:
    case BTRFS_SUPER_MAGIC:
    case F2FS_SUPER_MAGIC:
    case ZFS_MAGIC:
    case TMPFS_MAGIC:
    case OVERLAYFS_SUPER_MAGIC:
        return REACH_ALL;
    case GPFS_MAGIC:
        return REACH_FCNTL;
    case LUSTRE_MAGIC:
        return is_mounted_with(device, ",flock") ? REACH_ALL : REACH_NONE;
    case NFS_SUPER_MAGIC:
        if (is_mounted_with(device, ",local_lock=none"))
            return REACH_ALL;
        return is_mounted_with(device, ",local_lock=flock") ? REACH_FCNTL : REACH_NONE;
    default:
        return REACH_NONE;
    }
}

static bool read_line(const char *path, char *line, int bytes)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool found = fgets(line, bytes, file) != NULL;
    fclose(file);
    return found;
}

/* Tells a process from a later one with its id. 0 if that is hidden, and UINT64_MAX for a zombie.
 */
static uint64_t start_ticks_of(uint64_t pid)
{
    char path[48];
    char line[1024];
    snprintf(path, sizeof path, "/proc/%" PRIu64 "/stat", pid);
    const char *field = read_line(path, line, sizeof line) ? strrchr(line, ')') : NULL;
    if (field && strncmp(field, ") Z", 3) == 0)
        return UINT64_MAX;
    for (int i = 0; field && i <= START_TICKS_FIELD; i++)
        field = strchr(field + 1, ' ');
    return field ? strtoull(field, NULL, 10) : 0;
}

LockHolder lock_holder_self(int descriptor)
{
    LockHolder self = {LOCK_MAGIC, .token = machine_unique_word() | 1,
                       .renewed_at = (uint64_t)time(NULL), .pid = (uint64_t)getpid()};
    struct stat file;
    if (fstat(descriptor, &file) == 0) {
        self.inode = file.st_ino;
        self.reach = reach_of(descriptor, file.st_dev);
    }
    char boot[64];
    self.boot = read_line("/proc/sys/kernel/random/boot_id", boot, sizeof boot)
                    ? XXH3_64bits(boot, strlen(boot))
                    : self.token;
    self.pid_namespace = stat("/proc/self/ns/pid", &file) == 0 ? file.st_ino : self.token;
    self.start_ticks = start_ticks_of(self.pid);
    gethostname(self.host, sizeof self.host - 1);
    return self;
}

HolderFate lock_holder_fate(const LockHolder *holder, const LockHolder *self)
{
    if (holder->boot != self->boot || holder->pid_namespace != self->pid_namespace)
        return HOLDER_OUT_OF_SIGHT;
    if (holder->inode != self->inode || (getsid((pid_t)holder->pid) < 0 && errno == ESRCH))
        return HOLDER_GONE;
    uint64_t start_ticks = start_ticks_of(holder->pid);
    if (start_ticks == 0 || holder->start_ticks == 0)
        return HOLDER_OUT_OF_SIGHT;
    return start_ticks == holder->start_ticks ? HOLDER_ALIVE : HOLDER_GONE;
}
