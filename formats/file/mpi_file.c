#include "formats/file/mpi_file.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

const char PHASE_READING[] = "reading", PHASE_WRITING[] = "writing";

enum {
    MAX_HINTS = 64,
    EARLY_WRITE_BYTES = 16 << 10, /* the blocks of a smaller write are likely to be written again */
    CACHED_BYTES = 32 << 20       /* of a rank's writes */
};

/* Like ROMIO's own file of hints, they hold for the whole process. */
static const char *given_hints[MAX_HINTS];
static size_t given_hint_count;

/* MPI would abort on an empty or overlong part. */
skerry_status mpi_file_add_hint(const char *text, Error *error)
{
    size_t key_length = strcspn(text, "=");
    size_t value_length = text[key_length] ? strlen(text + key_length + 1) : 0;
    if (key_length == 0 || key_length >= MPI_MAX_INFO_KEY || value_length == 0 ||
        value_length >= MPI_MAX_INFO_VAL)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "an I/O hint is KEY=VALUE, of at most %d and %d bytes, not \"%s\"",
                         MPI_MAX_INFO_KEY - 1, MPI_MAX_INFO_VAL - 1, text);
    if (given_hint_count == MAX_HINTS)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "there may be at most %d I/O hints",
                         MAX_HINTS);
    given_hints[given_hint_count++] = text;
    return SKERRY_OK;
}

/* ROMIO allocates the buffer for collective calls at every open, 16 MiB by default. None is made
 * here, so no hint may spend the memory cap on it. */
static MPI_Info make_hints(void)
{
    MPI_Info hints;
    MPI_Info_create(&hints);
    for (size_t i = 0; i < given_hint_count; i++) {
        char key[MPI_MAX_INFO_KEY];
        size_t length = strcspn(given_hints[i], "=");
        snprintf(key, sizeof key, "%.*s", (int)length, given_hints[i]);
        MPI_Info_set(hints, key, given_hints[i] + length + 1);
    }
    MPI_Info_set(hints, "cb_buffer_size", "4096");
    return hints;
}

/* MPI's own text is a stack of internal calls, so the system's is preferred where there is one. */
static skerry_status failed(const MpiFile *file, const char *action, int code)
{
    char cause[MPI_MAX_ERROR_STRING];
    if (errno) {
        snprintf(cause, sizeof cause, "%s", strerror(errno));
    } else {
        int length = 0;
        MPI_Error_class(code, &code);
        MPI_Error_string(code, cause, &length);
    }
    return skerry_fail(file->job, SKERRY_ERROR_IO, "%s: cannot %s: %s", file->path, action, cause);
}

static skerry_status create_as(MpiFile *file, const char *name)
{
    MPI_Info hints = make_hints();
    int code = MPI_File_open(MPI_COMM_SELF, name, MPI_MODE_CREATE | MPI_MODE_EXCL | MPI_MODE_RDWR,
                             hints, &file->handle);
    MPI_Info_free(&hints);
    if (code == MPI_SUCCESS)
        code = MPI_File_close(&file->handle);
    errno = 0; /* it may be left from ROMIO's look for the file */
    return code == MPI_SUCCESS ? SKERRY_OK : failed(file, "create", code);
}

/* ROMIO takes what precedes a colon for the name of a file system, so such a file is made under
 * another name. */
skerry_status mpi_file_create(skerry_job *job, const char *path)
{
    MpiFile file = {.job = job, .path = path};
    if (!strchr(path, ':'))
        return create_as(&file, path);
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return failed(&file, "create", MPI_ERR_IO);
    char alias[64];
    snprintf(alias, sizeof alias, "/proc/self/fd/%d/.%016" PRIx64 ".partial", folder,
             machine_unique_word());
    skerry_status status = create_as(&file, alias);
    if (status == SKERRY_OK && rename(alias, path) != 0) {
        status = failed(&file, "create", MPI_ERR_IO);
        unlink(alias);
    }
    close(folder);
    return status;
}

skerry_status mpi_file_open(MpiFile *file, skerry_job *job, const char *path, bool writing)
{
    *file = (MpiFile){.job = job, .path = path, .writing = writing};
    file->descriptor = open(path, (writing ? O_RDWR : O_RDONLY) | O_CLOEXEC);
    if (file->descriptor < 0)
        return failed(file, "open", MPI_ERR_IO);

    char alias[32]; /* for a path with a colon */
    snprintf(alias, sizeof alias, "/proc/self/fd/%d", file->descriptor);
    MPI_Info hints = make_hints();
    int code = MPI_File_open(MPI_COMM_SELF, strchr(path, ':') ? alias : path,
                             writing ? MPI_MODE_RDWR : MPI_MODE_RDONLY, hints, &file->handle);
    MPI_Info_free(&hints);
    if (code == MPI_SUCCESS)
        return SKERRY_OK;
    close(file->descriptor);
    errno = 0;
    return failed(file, "open", code);
}

static bool is_whole(const MPI_Status *status, size_t bytes)
{
    int count = 0;
    MPI_Get_count(status, MPI_BYTE, &count);
    return count == (int)bytes;
}

skerry_status mpi_file_read(MpiFile *file, uint64_t offset, void *data, size_t bytes)
{
    assert(bytes <= INT32_MAX);
    MPI_Status status;
    errno = 0;
    int code =
        MPI_File_read_at(file->handle, (MPI_Offset)offset, data, (int)bytes, MPI_BYTE, &status);
    if (code != MPI_SUCCESS)
        return failed(file, "read", code);
    if (!is_whole(&status, bytes))
        return skerry_fail(file->job, SKERRY_ERROR_IO, "%s: the file shrank while it was read",
                           file->path);
    return SKERRY_OK;
}

/* Sets the disk to work now, which leaves little for the final sync to wait for. What has reached
 * it leaves the kernel's cache, so that a large output does not push out the scratch that is still
 * to be read, and the next writes find pages that are warm. */
static void write_behind(MpiFile *file, uint64_t offset, size_t bytes)
{
    if (bytes >= EARLY_WRITE_BYTES)
        sync_file_range(file->descriptor, (off_t)offset, (off_t)bytes, SYNC_FILE_RANGE_WRITE);
    file->cached_bytes += bytes;
    if (file->cached_bytes >= CACHED_BYTES) {
        posix_fadvise(file->descriptor, 0, 0, POSIX_FADV_DONTNEED);
        file->cached_bytes = 0;
    }
}

skerry_status mpi_file_write(MpiFile *file, uint64_t offset, const void *data, size_t bytes)
{
    assert(file->writing && bytes <= INT32_MAX);
    MPI_Status status;
    if (bytes == 0)
        return SKERRY_OK;
    errno = 0;
    int code =
        MPI_File_write_at(file->handle, (MPI_Offset)offset, data, (int)bytes, MPI_BYTE, &status);
    if (code != MPI_SUCCESS || !is_whole(&status, bytes))
        return failed(file, "write", code == MPI_SUCCESS ? MPI_ERR_IO : code);
    write_behind(file, offset, bytes);
    return SKERRY_OK;
}

skerry_status mpi_file_close(MpiFile *file, skerry_status status)
{
    errno = 0;
    int synced = file->writing && status == SKERRY_OK ? MPI_File_sync(file->handle) : MPI_SUCCESS;
    if (synced != MPI_SUCCESS)
        status = failed(file, "write", synced);
    int closed = MPI_File_close(&file->handle);
    if (closed != MPI_SUCCESS && status == SKERRY_OK)
        status = failed(file, "close", closed);
    close(file->descriptor);
    return status;
}
