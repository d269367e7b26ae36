/* The record in a lock file: who holds the lock, and how another process can tell whether that
 * holder lives. formats/scratch.md specifies it.
 *
 * Cost: a few reads of /proc.
 */
#ifndef SKERRY_STORE_LOCK_HOLDER_H
#define SKERRY_STORE_LOCK_HOLDER_H

#include <stdbool.h>
#include <stdint.h>

/* Which of a mount's locks other hosts see. */
enum { REACH_NONE, REACH_FCNTL, REACH_ALL };

typedef struct {
    char magic[8];
    uint64_t token; /* unique to this holding; 0 once it has ended */
    uint64_t reach;
    uint64_t renewed_at; /* seconds since 1970; renewed only with REACH_NONE */
    uint64_t inode;      /* of the lock file, since a copy of it is held by nobody */
    uint64_t boot, pid_namespace, pid, start_ticks;
    char host[56];
} LockHolder;

#define LOCK_MAGIC "skerrylk"

/* This process, as the holder of that open file. A file system that is not known to share its locks
 * is taken not to. */
LockHolder lock_holder_self(int descriptor);

typedef enum { HOLDER_OUT_OF_SIGHT, HOLDER_ALIVE, HOLDER_GONE } HolderFate;

/* What the table of processes says of a holder. */
HolderFate lock_holder_fate(const LockHolder *holder, const LockHolder *self);

#endif
