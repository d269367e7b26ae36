#include "lib/base/unlink_thread.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { LARGE_FILE_BYTES = 1 << 20 }; /* a smaller one is gone before a thread would wake */

static void *unlink_queued(void *state)
{
    UnlinkThread *unlinker = state;
    pthread_mutex_lock(&unlinker->lock);
    while (!unlinker->stopping || unlinker->deleted < unlinker->handed) {
        if (unlinker->deleted == unlinker->handed) {
            pthread_cond_wait(&unlinker->changed, &unlinker->lock);
            continue;
        }
        size_t next = unlinker->deleted % UNLINK_THREAD_QUEUE;
        pthread_mutex_unlock(&unlinker->lock);
        unlink(unlinker->queue[next].path);
        unlinker->pending_bytes -= unlinker->queue[next].bytes;
        pthread_mutex_lock(&unlinker->lock);
        unlinker->deleted++;
        pthread_cond_signal(&unlinker->changed);
    }
    pthread_mutex_unlock(&unlinker->lock);
    return NULL;
}

static bool start(UnlinkThread *unlinker)
{
    unlinker->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    unlinker->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    unlinker->stopping = false;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    unlinker->started = pthread_create(&unlinker->thread, NULL, unlink_queued, unlinker) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return unlinker->started;
}

void unlink_thread_delete(UnlinkThread *unlinker, const char *path, uint64_t bytes)
{
    if (bytes < LARGE_FILE_BYTES || !(unlinker->started || start(unlinker))) {
        unlink(path);
        return;
    }
    pthread_mutex_lock(&unlinker->lock);
    while (unlinker->handed - unlinker->deleted == UNLINK_THREAD_QUEUE)
        pthread_cond_wait(&unlinker->changed, &unlinker->lock);
    size_t next = unlinker->handed++ % UNLINK_THREAD_QUEUE;
    snprintf(unlinker->queue[next].path, sizeof unlinker->queue[next].path, "%s", path);
    unlinker->queue[next].bytes = bytes;
    unlinker->pending_bytes += bytes;
    pthread_cond_signal(&unlinker->changed);
    pthread_mutex_unlock(&unlinker->lock);
}

void unlink_thread_stop(UnlinkThread *unlinker)
{
    if (!unlinker->started)
        return;
    pthread_mutex_lock(&unlinker->lock);
    unlinker->stopping = true;
    pthread_cond_signal(&unlinker->changed);
    pthread_mutex_unlock(&unlinker->lock);
    pthread_join(unlinker->thread, NULL);
    unlinker->started = false;
}
