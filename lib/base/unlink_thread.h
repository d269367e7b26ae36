/* Deletes files on a thread of its own.
 *
 * Deleting a large file waits for the file system, often for a tenth of a second. A rank that did
 * so in the middle of a pass would hold up every rank that sends to it. The thread calls neither
 * MPI nor HDF5, and takes no signals.
 */
#ifndef SKERRY_BASE_UNLINK_THREAD_H
#define SKERRY_BASE_UNLINK_THREAD_H

#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum { UNLINK_THREAD_QUEUE = 2 }; /* so disk space is never more than two files behind */

/* Zeroed, it is ready; the thread starts with the first large file. */
typedef struct {
    _Atomic uint64_t pending_bytes; /* handed over, and still on the disk */
    bool started, stopping;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint64_t handed, deleted;
    struct {
        char path[PATH_MAX];
        uint64_t bytes;
    } queue[UNLINK_THREAD_QUEUE];
} UnlinkThread;

/* Waits only while the queue is full. A small file is deleted at once. */
void unlink_thread_delete(UnlinkThread *unlinker, const char *path, uint64_t bytes);

/* Returns when every file is gone. */
void unlink_thread_stop(UnlinkThread *unlinker);

#endif
