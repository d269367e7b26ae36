#include "lib/store/reaper.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { LARGE_FILE_BYTES = 1 << 20 }; /* a smaller one is gone before a thread would wake */

static void *reap(void *state)
{
    Reaper *reaper = state;
    pthread_mutex_lock(&reaper->lock);
    while (!reaper->stopping || reaper->deleted < reaper->handed) {
        if (reaper->deleted == reaper->handed) {
            pthread_cond_wait(&reaper->changed, &reaper->lock);
            continue;
        }
        size_t next = reaper->deleted % REAPER_QUEUE;
        pthread_mutex_unlock(&reaper->lock);
        unlink(reaper->queue[next].path);
        reaper->pending_bytes -= reaper->queue[next].bytes;
        pthread_mutex_lock(&reaper->lock);
        reaper->deleted++;
        pthread_cond_signal(&reaper->changed);
    }
    pthread_mutex_unlock(&reaper->lock);
    return NULL;
}

static bool start(Reaper *reaper)
{
    reaper->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    reaper->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    reaper->stopping = false;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    reaper->started = pthread_create(&reaper->thread, NULL, reap, reaper) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return reaper->started;
}

void reaper_delete(Reaper *reaper, const char *path, uint64_t bytes)
{
    if (bytes < LARGE_FILE_BYTES || !(reaper->started || start(reaper))) {
        unlink(path);
        return;
    }
    pthread_mutex_lock(&reaper->lock);
    while (reaper->handed - reaper->deleted == REAPER_QUEUE)
        pthread_cond_wait(&reaper->changed, &reaper->lock);
    size_t next = reaper->handed++ % REAPER_QUEUE;
    snprintf(reaper->queue[next].path, sizeof reaper->queue[next].path, "%s", path);
    reaper->queue[next].bytes = bytes;
    reaper->pending_bytes += bytes;
    pthread_cond_signal(&reaper->changed);
    pthread_mutex_unlock(&reaper->lock);
}

void reaper_stop(Reaper *reaper)
{
    if (!reaper->started)
        return;
    pthread_mutex_lock(&reaper->lock);
    reaper->stopping = true;
    pthread_cond_signal(&reaper->changed);
    pthread_mutex_unlock(&reaper->lock);
    pthread_join(reaper->thread, NULL);
    reaper->started = false;
}
