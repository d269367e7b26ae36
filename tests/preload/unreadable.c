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
    char fd_path[32];
    char target[PATH_MAX] = "";
    snprintf(fd_path, sizeof fd_path, "/proc/self/fd/%d", file);
    if (readlink(fd_path, target, sizeof target - 1) < 0 || !strstr(target, "/unreadable."))
        return syscall(SYS_read, file, data, bytes);
    errno = EIO;
    return -1;
}
