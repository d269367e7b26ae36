#include "formats/file/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/file/h5_file.h"
#include "formats/file/partial_output.h"
#include "lib/job/graph.h"

static int resolve(Output *output, const char *path)
{
    char copy[PATH_MAX];
    if (!realpath(path, copy)) {
        if (errno != ENOENT)
            return errno;
        if (snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy)
            return ENAMETOOLONG;
    }
    char name[PATH_MAX];
    const char *slash = strrchr(copy, '/');
    snprintf(name, sizeof name, "%s", slash ? slash + 1 : copy);
    if (!*name)
        return EISDIR;
    if (!realpath(dirname(copy), output->folder))
        return errno;
    const char *joint = strcmp(output->folder, "/") == 0 ? "" : "/";
    int length = snprintf(output->path, sizeof output->path, "%s%s%s", output->folder, joint, name);
    return length < (int)sizeof output->path ? 0 : ENAMETOOLONG;
}

void output_name(Output *output, const char *path)
{
    *output = (Output){.descriptor = -1};
    output->error = resolve(output, path);
    if (output->error)
        snprintf(output->path, sizeof output->path, "%s", path);
    snprintf(output->partial, sizeof output->partial, "%s.partial", output->path);
}

static skerry_status unwritable(const Output *output, skerry_job *job, const char *cause)
{
    return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", output->path, cause);
}

static bool is_same(const struct stat *first, const struct stat *second)
{
    return first->st_dev == second->st_dev && first->st_ino == second->st_ino;
}

static const char *why_needed(const struct stat *file, const char *input, const char *cause)
{
    struct stat named;
    if (stat(input, &named) == 0)
        return is_same(&named, file) ? cause : NULL;
    return errno == ENOENT || errno == ENOTDIR
               ? NULL
               : "an input cannot be examined, so it may be this very file";
}

const char *output_why_irreplaceable(const char *path, InputNames inputs)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return errno == ENOENT ? NULL : strerror(errno);
    if (!S_ISREG(file.st_mode))
        return "it is not a regular file";
    const char *cause =
        inputs.list ? why_needed(&file, inputs.list, "that would replace the list of inputs")
                    : NULL;
    for (size_t i = 0; i < inputs.count && !cause; i++)
        cause = why_needed(&file, inputs.files[i].path, "that would replace an input");
    return cause;
}

skerry_status output_check_lock(const Output *output, skerry_job *job, const Lock *lock,
                                LockState state)
{
    return state == LOCK_FREE
               ? SKERRY_OK
               : unwritable(output, job, lock_cause(lock, state, "writes the same output").text);
}

skerry_status output_lock(const Output *output, skerry_job *job, InputNames inputs, Lock *lock)
{
    char path[sizeof lock->path];
    snprintf(path, sizeof path, "%s" LOCK_SUFFIX, output->path);
    const char *cause = output_why_irreplaceable(path, inputs);
    if (cause)
        return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", path, cause);
    LockWait wait = {.progress = job_workspace(job)->progress};
    return output_check_lock(output, job, lock, lock_take(lock, path, "", wait));
}

/* Leaves the partial file there only if the job may go on writing it. */
static skerry_status clear_partial(const Output *output, skerry_job *job, bool *stays)
{
    struct stat file;
    *stays = false;
    if (lstat(output->partial, &file) != 0)
        return errno == ENOENT ? SKERRY_OK : unwritable(output, job, strerror(errno));
    *stays = S_ISREG(file.st_mode) && file.st_nlink == 1 &&
             checkpoint_has(job_checkpoints(job), PARTIAL_OUTPUT_SECTION);
    return *stays || unlink(output->partial) == 0 ? SKERRY_OK
                                                  : unwritable(output, job, strerror(errno));
}

static skerry_status create_partial(Output *output, skerry_job *job, InputNames inputs)
{
    const char *cause = output_why_irreplaceable(output->path, inputs);
    if (!cause || (output->is_result && stored_file_is_result(output->path)))
        cause = output_why_irreplaceable(output->partial, inputs);
    if (cause)
        return unwritable(output, job, cause);
    TRY(output_lock(output, job, inputs, &output->lock));
    TRY(output_check_lock(output, job, &output->lock, lock_cover(&output->lock, output->partial)));
    bool stays = false;
    TRY(clear_partial(output, job, &stays));
    if (!stays)
        TRY(mpi_file_create(job, output->partial));
    output->descriptor = open(output->partial, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    return output->descriptor < 0 ? unwritable(output, job, strerror(errno)) : SKERRY_OK;
}

skerry_status output_claim(Output *output, skerry_job *job, int rank, InputNames inputs)
{
    if (output->error)
        unwritable(output, job, strerror(output->error));
    else if (rank == 0)
        create_partial(output, job, inputs);
    return skerry_agree(job);
}

/* A job that knows no lock files may have come for the partial file meanwhile. */
static skerry_status check_still_own(Output *output, skerry_job *job)
{
    Lock *lock = &output->lock;
    TRY(output_check_lock(output, job, lock, lock_confirm(lock)));
    TRY(output_check_lock(output, job, lock, lock_cover(lock, output->partial)));
    struct stat opened;
    struct stat named;
    if (fstat(output->descriptor, &opened) != 0 || lstat(output->partial, &named) != 0)
        return unwritable(output, job, strerror(errno));
    return is_same(&opened, &named)
               ? SKERRY_OK
               : unwritable(output, job, "another job has replaced the partial file");
}

static bool publish(const Output *output, skerry_job *job)
{
    if (fsync(output->descriptor) != 0 || rename(output->partial, output->path) != 0) {
        unwritable(output, job, strerror(errno));
        return false;
    }
    sync_folder(output->folder); /* the file is whole even if this fails */
    return true;
}

static bool is_needed_to_resume(const Output *output, skerry_job *job)
{
    return job_stays_resumable(job) &&
           checkpoint_has(job_checkpoints(job), PARTIAL_OUTPUT_SECTION) &&
           lseek(output->descriptor, 0, SEEK_END) != 0;
}

skerry_status output_finish(Output *output, skerry_job *job)
{
    bool sound = skerry_agree(job) == SKERRY_OK;
    if (output->descriptor >= 0) {
        bool removes = check_still_own(output, job) == SKERRY_OK &&
                       !(sound && publish(output, job)) && !is_needed_to_resume(output, job);
        close(output->descriptor); /* first, or NFS would keep the file under another name */
        output->descriptor = -1;
        if (removes)
            unlink(output->partial);
    }
    lock_release(&output->lock, true);
    return skerry_agree(job);
}
