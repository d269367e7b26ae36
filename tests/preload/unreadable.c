/* Fails each read() of a file named unreadable.*, as a file server that is away for a moment
 * would. Reads at an offset, which HDF5 and MPI-IO make, succeed. */
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): it replaces the C library's
ssize_t read(int file, void *data, size_t bytes)
{
    char link[32];
    char path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) < 0 || !strstr(path, "/unreadable."))
        return syscall(SYS_read, file, data, bytes);
    errno = EIO;
    return -1;
}
