#include "lib/base/machine.h"

#include <ctype.h>
#include <limits.h>
#include <linux/magic.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/hash.h"

#define UNLIMITED UINT64_MAX
/* A further thread maps a stack and an arena of malloc, and hardly touches them. */
#define LATER_MAPPED_BYTES (72 * MIB)

/* The limit that the cgroup in one folder sets. */
typedef uint64_t (*GroupLimit)(const char *folder);

double machine_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

uint64_t machine_unique_word(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return hash_mix(hash_mix((uint64_t)now.tv_sec << 30 | (uint64_t)now.tv_nsec) +
                    (uint64_t)getpid());
}

static FILE *open_in(const char *folder, const char *name)
{
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return NULL;
    return fopen(path, "re");
}

/* The number in a column of the first line that starts with `prefix`. "max" and "-1", which mean
 * no limit, are not numbers. */
static uint64_t read_number(const char *folder, const char *name, const char *prefix, int column,
                            uint64_t fallback)
{
    FILE *file = open_in(folder, name);
    if (!file)
        return fallback;
    char line[256];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, prefix, strlen(prefix)) != 0)
            continue;
        const char *at = line;
        for (int skipped = 0; skipped < column; skipped++) {
            at += strcspn(at, " \t");
            at += strspn(at, " \t");
        }
        if (isdigit((unsigned char)*at))
            fallback = strtoull(at, NULL, 10);
        break;
    }
    fclose(file);
    return fallback;
}

uint64_t machine_rss_bytes(void)
{
    return read_number("/proc/self", "status", "VmRSS:", 1, 0) * KIB;
}

uint64_t machine_peak_rss_bytes(void)
{
    return read_number("/proc/self", "status", "VmHWM:", 1, 0) * KIB;
}

/* A positive number from the environment; SLURM writes 0 for "all of it". */
static uint64_t environment_limit(const char *name, uint64_t unit)
{
    const char *text = getenv(name);
    uint64_t number = text ? strtoull(text, NULL, 10) : 0;
    return number > 0 && number < UNLIMITED / unit ? number * unit : UNLIMITED;
}

/* Page cache counts as room, since the kernel gives it up before it kills. */
static uint64_t memory_room(const char *folder)
{
    uint64_t limit = min_u64(read_number(folder, "memory.limit_in_bytes", "", 0, UNLIMITED),
                             min_u64(read_number(folder, "memory.max", "", 0, UNLIMITED),
                                     read_number(folder, "memory.high", "", 0, UNLIMITED)));
    uint64_t used = read_number(folder, "memory.stat", "anon ", 1, 0) +
                    read_number(folder, "memory.stat", "total_rss ", 1, 0) +
                    read_number(folder, "memory.stat", "shmem ", 1, 0);
    return limit - min_u64(used, limit);
}

static uint64_t core_quota(const char *folder)
{
    uint64_t quota = min_u64(read_number(folder, "cpu.max", "", 0, UNLIMITED),
                             read_number(folder, "cpu.cfs_quota_us", "", 0, UNLIMITED));
    uint64_t period = read_number(folder, "cpu.max", "", 1, 0) +
                      read_number(folder, "cpu.cfs_period_us", "", 0, 0);
    return period ? quota / period : UNLIMITED;
}

/* The tightest limit from a cgroup up to the top of its hierarchy. Shortens `group`. */
static uint64_t tightest_above(const char *root, const char *mount, char *group, GroupLimit limit)
{
    uint64_t tightest = UNLIMITED;
    for (;;) {
        char folder[PATH_MAX];
        int length = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, mount, group);
        if (length < (int)sizeof folder)
            tightest = min_u64(tightest, limit(folder));
        char *slash = strrchr(group, '/');
        if (!slash)
            return tightest;
        *slash = '\0';
    }
}

/* Each line of /proc/self/cgroup is "id:controllers:group". Version 1 mounts each set of
 * controllers under its own name, and version 2 has one line with none. */
static uint64_t tightest_cgroup(const char *root, GroupLimit limit)
{
    FILE *file = open_in(root, "proc/self/cgroup");
    if (!file)
        return UNLIMITED;
    uint64_t tightest = UNLIMITED;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        char *controllers = strchr(line, ':');
        char *group = controllers ? strchr(controllers + 1, ':') : NULL;
        if (!group)
            continue;
        *group = '\0';
        tightest = min_u64(tightest, tightest_above(root, controllers + 1, group + 1, limit));
    }
    fclose(file);
    return tightest;
}

static uint64_t slurm_bytes(void)
{
    uint64_t cores = environment_limit("SLURM_CPUS_ON_NODE", 1);
    return min_u64(environment_limit("SLURM_MEM_PER_NODE", MIB),
                   environment_limit("SLURM_MEM_PER_CPU", (cores > INT_MAX ? 1 : cores) * MIB));
}

uint64_t machine_available_bytes(const char *root)
{
    uint64_t free_kib = (uint64_t)sysconf(_SC_AVPHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE) / KIB;
    uint64_t bytes = read_number(root, "proc/meminfo", "MemAvailable:", 1, free_kib) * KIB;
    return min_u64(bytes, min_u64(tightest_cgroup(root, memory_room), slurm_bytes()));
}

/* What a limit on this process's mappings leaves; `field` names their size in its status. */
static uint64_t mapping_room(struct rlimit limit, const char *field)
{
    if (limit.rlim_cur == RLIM_INFINITY)
        return UNLIMITED;
    uint64_t mapped = read_number("/proc/self", "status", field, 1, 0) * KIB + LATER_MAPPED_BYTES;
    return limit.rlim_cur - min_u64(mapped, limit.rlim_cur);
}

/* The last quarter is left to the page cache and to other programs. */
uint64_t machine_default_cap(uint64_t ranks)
{
    struct rlimit all = {RLIM_INFINITY, RLIM_INFINITY};
    struct rlimit data = all;
    getrlimit(RLIMIT_AS, &all);
    getrlimit(RLIMIT_DATA, &data);
    uint64_t room = min_u64(mapping_room(all, "VmSize:"), mapping_room(data, "VmData:"));
    uint64_t each = machine_rss_bytes() + room / 4 * 3;
    uint64_t cap = machine_available_bytes("") / 4 * 3;
    return each < cap / ranks ? each * ranks : cap;
}

static bool is_in_memory(const char *directory)
{
    struct statfs system;
    return statfs(directory, &system) == 0 &&
           (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
}

const char *machine_temporary_directory(void)
{
    const char *directory = getenv("TMPDIR");
    if (!directory || !*directory)
        return NULL;
    bool is_tmp = strcmp(directory, "/tmp") == 0 || strcmp(directory, "/tmp/") == 0;
    return getenv("SLURM_JOB_ID") && (is_tmp || is_in_memory(directory)) ? NULL : directory;
}

const char *machine_scratch_directory(void)
{
    const char *directory = machine_temporary_directory();
    return directory ? directory : "/var/tmp"; /* /tmp is often held in memory */
}

uint64_t machine_cores(const char *root)
{
    cpu_set_t allowed;
    long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    uint64_t limit =
        min_u64(tightest_cgroup(root, core_quota), environment_limit("SLURM_CPUS_ON_NODE", 1));
    return clamp_u64((uint64_t)cores, 1, limit);
}
