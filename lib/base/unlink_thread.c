#include "lib/base/unlink_thread.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum { LARGE_FILE_BYTES = 1 << 20 }; /* a smaller one is gone before a thread would wake */

static void *delete_file(void *state)
{
    const Unlinking *file = state;
    unlink(file->path);
    *file->pending_bytes -= file->bytes;
    return NULL;
}

static void wait_for(Unlinking *file)
{
    if (file->has_thread)
        pthread_join(file->thread, NULL);
    file->has_thread = false;
}

void unlink_thread_delete(UnlinkThread *unlinker, const char *path, uint64_t bytes)
{
    if (bytes < LARGE_FILE_BYTES) {
        unlink(path);
        return;
    }
    Unlinking *file = &unlinker->queue[unlinker->handed++ % UNLINK_THREAD_QUEUE];
    wait_for(file);
    *file = (Unlinking){&unlinker->pending_bytes, .bytes = bytes};
    snprintf(file->path, sizeof file->path, "%s", path);
    unlinker->pending_bytes += bytes;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    file->has_thread = pthread_create(&file->thread, NULL, delete_file, file) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!file->has_thread)
        delete_file(file);
}

void unlink_thread_stop(UnlinkThread *unlinker)
{
    for (size_t i = 0; i < UNLINK_THREAD_QUEUE; i++)
        wait_for(&unlinker->queue[i]);
}
