/* Deletes files on threads of their own.
 *
 * Deleting a large file waits for the file system, often for a tenth of a second. A rank that did
 * so in the middle of a pass would hold up every rank that sends to it. The threads call neither
 * MPI nor HDF5, and take no signals.
 */
#ifndef SKERRY_BASE_UNLINK_THREAD_H
#define SKERRY_BASE_UNLINK_THREAD_H

#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum { UNLINK_THREAD_QUEUE = 2 }; /* so disk space is never more than two files behind */

typedef struct {
    _Atomic uint64_t *pending_bytes;
    bool has_thread; /* that is still to be joined */
    pthread_t thread;
    char path[PATH_MAX];
    uint64_t bytes;
} Unlinking;

/* Zeroed, it is ready. */
typedef struct {
    _Atomic uint64_t pending_bytes; /* handed over, and still on the disk */
    Unlinking queue[UNLINK_THREAD_QUEUE];
    uint64_t handed;
} UnlinkThread;

/* Waits only while the queue is full. A small file is deleted at once. */
void unlink_thread_delete(UnlinkThread *unlinker, const char *path, uint64_t bytes);

/* Returns when every file is gone. */
void unlink_thread_stop(UnlinkThread *unlinker);

#endif
