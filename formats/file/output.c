#include "formats/file/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/file/h5_file.h"
#include "formats/file/partial_output.h"
#include "lib/store/scratch.h"

static int resolve(Output *output, const char *path)
{
    char copy[PATH_MAX];
    if (!realpath(path, copy) && snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy)
        return ENAMETOOLONG;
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
    *output = (Output){.lock = -1};
    output->error = resolve(output, path);
    if (output->error)
        snprintf(output->path, sizeof output->path, "%s", path);
    snprintf(output->partial, sizeof output->partial, "%s.partial", output->path);
}

static skerry_status unwritable(const Output *output, skerry_job *job, const char *cause)
{
    return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", output->path, cause);
}

static bool is_file(const char *path, const struct stat *file)
{
    struct stat named;
    return stat(path, &named) == 0 && named.st_dev == file->st_dev && named.st_ino == file->st_ino;
}

static bool holds_result(const char *path)
{
    if (!stored_file_is_hdf5(path))
        return false;
    StoredFile file;
    skerry_status status = stored_file_open(&file, path, &RESULT_FILE, &(Error){0});
    stored_file_close(&file);
    return status == SKERRY_OK;
}

const char *output_why_irreplaceable(const char *path, InputNames inputs)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return NULL;
    if (!S_ISREG(file.st_mode))
        return "it is not a regular file";
    for (size_t i = 0; i < inputs.count; i++)
        if (is_file(inputs.files[i].path, &file))
            return "that would replace an input";
    return NULL;
}

/* The other job may have renamed the file between the open and the lock. */
bool output_lock(int descriptor, const char *path)
{
    struct stat opened;
    return (flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
           fstat(descriptor, &opened) == 0 && is_file(path, &opened);
}

static skerry_status create_partial(Output *output, skerry_job *job, InputNames inputs)
{
    const char *cause = output_why_irreplaceable(output->path, inputs);
    if (!cause || (output->is_result && holds_result(output->path)))
        cause = output_why_irreplaceable(output->partial, inputs);
    if (cause)
        return unwritable(output, job, cause);
    int descriptor = open(output->partial, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return unwritable(output, job, strerror(errno));
    if (!output_lock(descriptor, output->partial)) {
        close(descriptor);
        return unwritable(output, job, "another running job writes the same output");
    }
    output->lock = descriptor;
    if (checkpoint_has(job_checkpoints(job), PARTIAL_OUTPUT_SECTION))
        return SKERRY_OK;
    return ftruncate(descriptor, 0) == 0 ? SKERRY_OK : unwritable(output, job, strerror(errno));
}

skerry_status output_claim(Output *output, skerry_job *job, int rank, InputNames inputs)
{
    if (output->error)
        unwritable(output, job, strerror(output->error));
    else if (rank == 0)
        create_partial(output, job, inputs);
    return skerry_agree(job);
}

static bool publish(const Output *output, skerry_job *job)
{
    if (fsync(output->lock) != 0 || rename(output->partial, output->path) != 0) {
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
           lseek(output->lock, 0, SEEK_END) > 0;
}

skerry_status output_finish(Output *output, skerry_job *job)
{
    bool sound = skerry_agree(job) == SKERRY_OK;
    if (output->lock >= 0) {
        if (!(sound && publish(output, job)) && !is_needed_to_resume(output, job))
            unlink(output->partial);
        close(output->lock);
        output->lock = -1;
    }
    return skerry_agree(job);
}
