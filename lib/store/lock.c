#include "lib/store/lock.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/machine.h"

/* A lease outlasts a stall of the file server. Its age depends on two hosts' clocks, so even one
 * that looks expired is watched for a few renewals. */
enum { RENEW_SECONDS = 1, LEAST_WATCH_SECONDS = 5, LEASE_SECONDS = 30 };

/* Each is a holder that removed the file just as it was opened here. */
enum { MOST_VANISHINGS = 8 };

static const struct timespec RETRY = {.tv_nsec = 20000000};
static const struct timespec WATCH = {.tv_nsec = 250000000};

/* Far longer than a process takes from reading a record to having written its own. */
static const struct timespec SETTLE = {.tv_nsec = 500000000};

static LockState failed(Lock *lock)
{
    lock->error = errno;
    return LOCK_FAILED;
}

static void close_file(Lock *lock)
{
    if (lock->descriptor > 0)
        close(lock->descriptor);
    lock->descriptor = 0;
}

/* It opens the file anew, since only that makes NFS drop what it has cached. An empty file gives
 * a zeroed record. */
static LockState read_record(Lock *lock, LockHolder *record)
{
    static const LockHolder empty;
    *record = empty;
    int file = open(lock->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return failed(lock);
    LockState state = read(file, record, sizeof *record) < 0 ? failed(lock) : LOCK_FREE;
    close(file);
    if (state == LOCK_FREE && memcmp(record->magic, LOCK_MAGIC, sizeof record->magic) != 0 &&
        memcmp(record, &empty, sizeof empty) != 0)
        return LOCK_FOREIGN;
    return state;
}

static bool write_record(const Lock *lock, const LockHolder *record)
{
    errno = ENOSPC; /* for a short write */
    return lseek(lock->descriptor, 0, SEEK_SET) == 0 &&
           write(lock->descriptor, record, sizeof *record) == sizeof *record &&
           (record->reach != REACH_NONE || fdatasync(lock->descriptor) == 0);
}

/* What the failure of flock or fcntl means: LOCK_UNKNOWN if the file system has no locks. */
static LockState refusal(Lock *lock)
{
    if (errno == EAGAIN || errno == EACCES)
        return LOCK_HELD;
    bool is_missing = errno == ENOLCK || errno == ENOSYS || errno == ENOTSUP || errno == EINVAL;
    return is_missing ? LOCK_UNKNOWN : failed(lock);
}

static LockState set_flock(Lock *lock, int descriptor, int kind)
{
    return flock(descriptor, kind | LOCK_NB) == 0 ? LOCK_FREE : refusal(lock);
}

/* A lock of the open file description: a classic one would end with any close of the file. */
static LockState set_range_lock(Lock *lock, short kind)
{
    struct flock whole = {.l_type = kind, .l_whence = SEEK_SET};
    return fcntl(lock->descriptor, F_OFD_SETLK, &whole) == 0 ? LOCK_FREE : refusal(lock);
}

static bool is_refused(LockState state)
{
    return state == LOCK_HELD || state == LOCK_FAILED;
}

static LockState share_kernel_locks(Lock *lock)
{
    LockState state = set_range_lock(lock, F_RDLCK);
    if (is_refused(state))
        return state;
    LockState whole = set_flock(lock, lock->descriptor, LOCK_SH);
    return is_refused(whole) ? whole : state;
}

/* Some file systems make one kind of lock from the other, so the two are held together only once
 * both are shared. */
static LockState take_kernel_locks(Lock *lock)
{
    LockState state = set_flock(lock, lock->descriptor, LOCK_EX);
    if (is_refused(state))
        return state;
    flock(lock->descriptor, LOCK_UN);
    state = set_range_lock(lock, F_WRLCK);
    return is_refused(state) ? state : share_kernel_locks(lock);
}

static LockState open_file(Lock *lock, bool may_create)
{
    int flags = O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    int file = may_create ? open(lock->path, flags | O_CREAT | O_EXCL, 0666) : -1;
    lock->was_created = file >= 0;
    if (file < 0 && (!may_create || errno == EEXIST))
        file = open(lock->path, flags);
    if (file < 0)
        return errno == ELOOP || errno == EISDIR ? LOCK_FOREIGN : failed(lock);
    lock->descriptor = file;
    return LOCK_FREE;
}

/* Fails with ENOENT if the last holder has removed the file since it was opened. */
static LockState check_file(Lock *lock)
{
    struct stat named;
    struct stat opened;
    if (lstat(lock->path, &named) != 0 || fstat(lock->descriptor, &opened) != 0)
        return failed(lock);
    errno = ENOENT;
    if (named.st_ino != opened.st_ino)
        return failed(lock);
    if (!S_ISREG(opened.st_mode) || opened.st_size > (off_t)sizeof lock->found)
        return LOCK_FOREIGN;
    return read_record(lock, &lock->found);
}

/* Of a file on which no lock is seen. One without a record was guarded by flock, if at all. */
static LockState judge(const LockHolder *found, const LockHolder *self, bool has_locks)
{
    if (!found->magic[0])
        return self->reach == REACH_ALL ? LOCK_FREE : LOCK_UNKNOWN;
    if (found->token == 0)
        return LOCK_FREE;
    HolderFate fate = lock_holder_fate(found, self);
    if (fate != HOLDER_OUT_OF_SIGHT)
        return fate == HOLDER_ALIVE ? LOCK_HELD : LOCK_FREE;
    bool would_see = (has_locks && found->boot == self->boot) ||
                     (found->reach != REACH_NONE && self->reach != REACH_NONE);
    return would_see ? LOCK_FREE : LOCK_UNKNOWN;
}

static LockState examine(Lock *lock, bool may_create)
{
    LockState state = open_file(lock, may_create);
    if (state != LOCK_FREE)
        return state;
    LockState kernel = take_kernel_locks(lock);
    if (kernel == LOCK_FAILED)
        return kernel;
    state = check_file(lock);
    if (kernel == LOCK_HELD || state != LOCK_FREE)
        return kernel == LOCK_HELD && state != LOCK_FAILED ? LOCK_HELD : state;
    lock->self = lock_holder_self(lock->descriptor);
    if (kernel == LOCK_UNKNOWN)
        lock->self.reach = REACH_NONE;
    return judge(&lock->found, &lock->self, kernel == LOCK_FREE);
}

/* LOCK_FREE if the record is still the one that was found. */
static LockState look_again(Lock *lock, const struct timespec *pause)
{
    LockHolder before = lock->found;
    nanosleep(pause, NULL);
    LockState state = read_record(lock, &lock->found);
    return state == LOCK_FREE && memcmp(&before, &lock->found, sizeof before) != 0 ? LOCK_HELD
                                                                                   : state;
}

static LockState watch_lease(Lock *lock, Progress *progress)
{
    double left = LEASE_SECONDS - ((double)time(NULL) - (double)lock->found.renewed_at);
    double seconds = left < LEAST_WATCH_SECONDS ? LEAST_WATCH_SECONDS
                     : left > LEASE_SECONDS     ? LEASE_SECONDS
                                                : left;
    LockState state = LOCK_FREE;
    for (double since = machine_seconds(), waited = 0; state == LOCK_FREE && waited < seconds;) {
        errno = ECANCELED;
        if (progress && progress_report(progress, "waiting", waited / seconds) != SKERRY_OK)
            return failed(lock);
        waited = machine_seconds() - since;
        state = look_again(lock, &WATCH);
    }
    return state;
}

/* Settles what a look alone cannot. An empty file may be one that its creator is about to fill. */
static LockState resolve(Lock *lock, Progress *progress)
{
    if (lock->found.magic[0])
        return lock->found.reach == REACH_NONE ? watch_lease(lock, progress) : LOCK_UNKNOWN;
    return lock->was_created || lock->self.reach != REACH_NONE ? LOCK_FREE
                                                               : look_again(lock, &SETTLE);
}

/* Without a lock between them, two that take over at once both write, and the later one wins. */
static LockState sign(Lock *lock)
{
    lock->self.renewed_at = (uint64_t)time(NULL);
    if (!write_record(lock, &lock->self))
        return lock->self.reach == REACH_NONE ? failed(lock) : LOCK_FREE;
    lock->found = lock->self;
    return lock->was_created || lock->self.reach != REACH_NONE ? LOCK_FREE
                                                               : look_again(lock, &SETTLE);
}

static void *renew(void *state)
{
    Lock *lock = state;
    Lock own = {.descriptor = lock->descriptor, .self = lock->self};
    memcpy(own.path, lock->path, sizeof own.path);
    for (;;) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += RENEW_SECONDS;
        if (sem_timedwait(&lock->released, &until) == 0)
            return NULL;
        /* A read that fails must not let the lease run out. */
        if (read_record(&own, &own.found) == LOCK_FREE && own.found.token != own.self.token)
            return NULL;
        own.self.renewed_at = (uint64_t)time(NULL);
        write_record(&own, &own.self);
    }
}

static LockState start_renewing(Lock *lock)
{
    sigset_t all;
    sigset_t before;
    sem_init(&lock->released, 0, 0);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    lock->error = pthread_create(&lock->renewer, NULL, renew, lock);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    lock->renews = lock->error == 0;
    return lock->renews ? LOCK_FREE : LOCK_FAILED;
}

static LockState try_to_take(Lock *lock, Progress *progress)
{
    LockState state = examine(lock, true);
    if (state == LOCK_UNKNOWN)
        state = resolve(lock, progress);
    if (state == LOCK_FREE)
        state = sign(lock);
    if (state == LOCK_FREE && lock->self.reach == REACH_NONE)
        state = start_renewing(lock);
    lock->is_held = state == LOCK_FREE;
    if (!lock->is_held)
        close_file(lock);
    return state;
}

LockState lock_take(Lock *lock, const char *stem, const char *suffix, LockWait wait)
{
    *lock = (Lock){0};
    errno = ENAMETOOLONG;
    if (snprintf(lock->path, sizeof lock->path, "%s%s", stem, suffix) >= (int)sizeof lock->path)
        return failed(lock);
    int vanishings = 0;
    for (double since = machine_seconds();;) {
        LockState state = try_to_take(lock, wait.progress);
        if (state == LOCK_FAILED && (lock->error == ENOENT || lock->error == ESTALE) &&
            ++vanishings < MOST_VANISHINGS)
            continue;
        if (state != LOCK_HELD || machine_seconds() - since >= wait.patience_seconds)
            return state;
        nanosleep(&RETRY, NULL);
    }
}

LockState lock_probe(const char *path)
{
    Lock lock = {0};
    snprintf(lock.path, sizeof lock.path, "%s", path);
    LockState state = examine(&lock, false);
    close_file(&lock);
    return state;
}

/* A refusal is some other process's brief test of the lock, and the taker's hold is enough. */
LockState lock_share(Lock *lock, const char *path)
{
    *lock = (Lock){0};
    snprintf(lock->path, sizeof lock->path, "%s", path);
    LockState state = open_file(lock, false);
    if (state == LOCK_FREE)
        share_kernel_locks(lock);
    return state;
}

LockState lock_cover(Lock *lock, const char *path)
{
    assert(lock->is_held && lock->folder == 0);
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return errno == ENOENT ? LOCK_FREE : failed(lock);
    struct stat facts;
    bool is_folder = fstat(file, &facts) == 0 && S_ISDIR(facts.st_mode);
    bool is_held = flock(file, LOCK_NB | (is_folder ? LOCK_EX : LOCK_SH)) != 0 && errno == EAGAIN;
    if (is_folder && !is_held)
        lock->folder = file;
    else
        close(file);
    if (is_held)
        lock->found = (LockHolder){0};
    return is_held ? LOCK_HELD : LOCK_FREE;
}

LockState lock_confirm(Lock *lock)
{
    if (!lock->renews)
        return LOCK_FREE;
    LockState state = read_record(lock, &lock->found);
    if (state == LOCK_FAILED && lock->error != ENOENT)
        return state;
    return lock->found.token == lock->self.token ? LOCK_FREE : LOCK_HELD;
}

/* The file goes while it is locked, so whoever gets the lock next finds that it is gone. */
void lock_release(Lock *lock, bool removes_file)
{
    if (lock->renews) {
        sem_post(&lock->released);
        pthread_join(lock->renewer, NULL);
        sem_destroy(&lock->released);
    }
    if (lock->is_held && lock_confirm(lock) == LOCK_FREE &&
        !(removes_file && unlink(lock->path) == 0)) {
        lock->self.token = 0;
        write_record(lock, &lock->self);
    }
    if (lock->folder > 0)
        close(lock->folder);
    close_file(lock);
    lock->folder = 0;
    lock->is_held = lock->renews = false;
}

LockCause lock_cause(const Lock *lock, LockState state, const char *held)
{
    assert(state != LOCK_FREE);
    LockCause cause;
    char holder[128] = "";
    if (lock->found.token != 0)
        snprintf(holder, sizeof holder, " (process %" PRIu64 " on %.*s)", lock->found.pid,
                 (int)sizeof lock->found.host, lock->found.host);
    if (state == LOCK_HELD)
        snprintf(cause.text, sizeof cause.text, "another running job %s%s", held, holder);
    else if (state == LOCK_UNKNOWN)
        snprintf(cause.text, sizeof cause.text,
                 "the locks of this mount cannot show whether another job%s still runs; if it has "
                 "ended, remove %s",
                 holder, lock->path);
    else if (state == LOCK_FOREIGN)
        snprintf(cause.text, sizeof cause.text, "%s is in the way of a lock; move it", lock->path);
    else
        snprintf(cause.text, sizeof cause.text, "%s", strerror(lock->error));
    return cause;
}
