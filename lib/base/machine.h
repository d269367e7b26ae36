/* What the operating system and the batch scheduler say about time, memory and processors.
 *
 * `root` is put before the paths of /proc and /sys; it is "" except in tests.
 */
#ifndef SKERRY_BASE_MACHINE_H
#define SKERRY_BASE_MACHINE_H

#include <stdint.h>

/* A monotonic clock. */
double machine_seconds(void);

/* A word that no other process is likely to get. */
uint64_t machine_unique_word(void);

uint64_t machine_rss_bytes(void);
uint64_t machine_peak_rss_bytes(void);

/* The least of free memory, the room under each enclosing cgroup, and the SLURM allocation. */
uint64_t machine_available_bytes(const char *root);

/* The default cap for a node's ranks: three quarters of what is available, and of what `ulimit -v`
 * and `ulimit -d` leave each of them, if they are like this process. */
uint64_t machine_default_cap(uint64_t ranks);

/* $TMPDIR, or NULL if it is unset. SLURM sets it to /tmp by itself, which is often small, so there
 * that value and any folder in memory count as unset. */
const char *machine_temporary_directory(void);

/* That, or else /var/tmp. */
const char *machine_scratch_directory(void);

/* The least of the affinity mask, each enclosing cgroup's quota, and the SLURM allocation. */
uint64_t machine_cores(const char *root);

#endif
