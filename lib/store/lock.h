/* The lock that keeps two jobs off one scratch folder, output or folder of kept iterations.
 *
 * A lock is a small file of its own, which neither ROMIO nor HDF5 opens: on NFS any lock on their
 * files would block theirs. Its holder has an fcntl lock on it, the only kind that crosses nodes on
 * GPFS, and writes a record of itself into it. The fcntl lock being free proves the holder dead
 * only if both processes would see it. Otherwise the holder's process is looked up, or if that is
 * on another host, its lease is watched: a thread of the holder renews the record every second.
 *
 * Jobs that write scratch of version 2 or less use flock alone, so that is taken as well.
 * scratch.h offers this header to code outside the library.
 *
 * Cost: about ten system calls on the file. Where locks do not cross nodes, a synced write a
 * second, and up to 30 s to take over from a job that was killed on another host.
 */
#ifndef SKERRY_STORE_LOCK_H
#define SKERRY_STORE_LOCK_H

#include <limits.h>
#include <pthread.h>
#include <semaphore.h>

#include "lib/base/progress.h"
#include "lib/store/lock_holder.h"

/* The ending of a lock outside scratch. It is as long as ".partial", so it fits where that does. */
#define LOCK_SUFFIX ".sk-lock"

typedef enum {
    LOCK_HELD,    /* by a running job */
    LOCK_UNKNOWN, /* nothing shows whether its holder runs */
    LOCK_FOREIGN, /* the file is no lock */
    LOCK_FAILED,  /* see `error` */
    LOCK_FREE
} LockState;

/* Zeroed, it is not held. It must not move while it is. */
typedef struct {
    char path[PATH_MAX + sizeof LOCK_SUFFIX];
    int descriptor, folder; /* 0 for none */
    int error;              /* an errno value */
    bool is_held, was_created, renews;
    LockHolder self, found;
    pthread_t renewer;
    sem_t released;
} Lock;

typedef struct {
    double patience_seconds; /* for a running job to end */
    Progress *progress;      /* optional; a request to stop ends the watch of a lease */
} LockWait;

/* Takes the lock at the path `stem` + `suffix` if it is LOCK_FREE, and creates the file if need be.
 */
LockState lock_take(Lock *lock, const char *stem, const char *suffix, LockWait wait);

/* Looks at an existing lock, without waiting or writing. */
LockState lock_probe(const char *path);

/* Joins a lock that another process of this job has taken, so that it lasts while either lives. */
LockState lock_share(Lock *lock, const char *path);

/* Extends a held lock to the file or folder that a job without lock files would flock. A folder
 * stays locked; a file is only tested. One that does not exist is free. */
LockState lock_cover(Lock *lock, const char *path);

/* LOCK_FREE while the lock is still this holder's. One that is suspended can lose its lease. */
LockState lock_confirm(Lock *lock);

/* Accepts a lock that is not held, and never removes the file of another holder. */
void lock_release(Lock *lock, bool removes_file);

typedef struct {
    char text[PATH_MAX + 256];
} LockCause;

/* Why the lock was refused, and what to do. `held` says what another job is doing. */
LockCause lock_cause(const Lock *lock, LockState state, const char *held);

#endif
