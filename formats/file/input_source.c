#include "formats/file/input_source.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/base.h"

enum { PIPE_POLL_MS = 100 }; /* between looks for a signal, or for a failure elsewhere */
enum { POLL_INPUTS = 64 };

static skerry_status failed(skerry_job *job, const InputName *name, const char *action)
{
    return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot %s: %s", name->name, action,
                       strerror(errno));
}

skerry_status input_measure(skerry_job *job, const InputName *name, uint64_t *size)
{
    struct stat file;
    if ((name->is_own_stdin ? fstat(STDIN_FILENO, &file) : stat(name->path, &file)) != 0)
        return failed(job, name, "open");
    if (S_ISDIR(file.st_mode))
        return skerry_fail(
            job, SKERRY_ERROR_INPUT,
            "%s: is a directory without files, or within another; name the files to read",
            name->name);
    *size = S_ISREG(file.st_mode) && !name->is_own_stdin ? (uint64_t)file.st_size : SOURCE_IS_PIPE;
    return SKERRY_OK;
}

skerry_status input_poll_listed(skerry_job *job, size_t index)
{
    return (index + 1) % POLL_INPUTS == 0 ? skerry_report(job, PHASE_READING, 0) : SKERRY_OK;
}

static skerry_status report(const InputProgress *progress)
{
    double fraction = (double)progress->done / (double)max_u64(progress->total, 1);
    const char *phase = progress->phase ? progress->phase : PHASE_READING;
    return progress->silent ? SKERRY_OK : skerry_report(progress->job, phase, fraction);
}

static skerry_status poll_job(void *input)
{
    return report(((InputSource *)input)->progress);
}

static skerry_status advance(void *input, uint64_t offset, uint64_t unseen_bytes)
{
    (void)offset;
    ((InputSource *)input)->progress->done += unseen_bytes;
    return poll_job(input);
}

static skerry_status read_file(void *state, uint64_t offset, void *data, size_t bytes, size_t *got)
{
    InputSource *input = state;
    TRY(report(input->progress));
    input->progress->done += bytes;
    *got = bytes;
    return mpi_file_read(&input->file, offset, data, bytes);
}

/* A FIFO that has no writer yet reads as empty, but is not ready. One that was inherited has had
 * its writer, and might never become ready. */
static skerry_status read_pipe(void *state, uint64_t offset, void *data, size_t bytes, size_t *got)
{
    (void)offset;
    InputSource *input = state;
    for (;;) {
        TRY(report(input->progress));
        struct pollfd pipe = {.fd = input->pipe, .events = POLLIN};
        if (poll(&pipe, 1, PIPE_POLL_MS) <= 0 && !input->name->is_inherited)
            continue;
        ssize_t count = read(input->pipe, data, bytes);
        if (count >= 0) {
            *got = (size_t)count;
            return SKERRY_OK;
        }
        if (errno != EAGAIN && errno != EINTR)
            return failed(input->progress->job, input->name, "read");
    }
}

skerry_status input_source_open(InputSource *input, const InputName *name, uint64_t size,
                                InputProgress *progress)
{
    bool is_pipe = size == SOURCE_IS_PIPE;
    *input = (InputSource){.source = {is_pipe ? read_pipe : read_file, input, size, name->name,
                                      poll_job, advance, is_pipe ? NULL : name->path},
                           .name = name,
                           .progress = progress};
    if (!is_pipe) {
        TRY(mpi_file_open(&input->file, progress->job, name->path, false));
    } else {
        input->pipe = name->is_own_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                         : open(name->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
        if (input->pipe < 0)
            return failed(progress->job, name, "open");
    }
    input->is_open = true;
    return SKERRY_OK;
}

void input_source_close(InputSource *input)
{
    if (input->is_open && input->source.size == SOURCE_IS_PIPE)
        close(input->pipe);
    else if (input->is_open)
        mpi_file_close(&input->file, SKERRY_OK);
    input->is_open = false;
}
