/* Gives each folder named quota-N room for N KiB, counted in the blocks that its files hold. As
 * under a real quota, statvfs knows nothing of it. */
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char PREFIX[] = "/quota-";
static long long used_bytes;

static int add_blocks(const char *path, const struct stat *file, int kind, struct FTW *place)
{
    (void)path;
    (void)place;
    used_bytes += kind == FTW_F ? file->st_blocks * 512LL : 0;
    return 0;
}

static bool fills_a_hole(int file, off_t end, off_t offset)
{
    off_t position = lseek(file, 0, SEEK_CUR);
    off_t hole = lseek(file, offset, SEEK_HOLE);
    lseek(file, position, SEEK_SET);
    return hole < end;
}

static bool is_refused(int file, size_t bytes, off_t offset)
{
    char path[32];
    char target[PATH_MAX] = "";
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    char *folder = readlink(path, target, sizeof target - 1) > 0 ? strstr(target, PREFIX) : NULL;
    if (!folder || !fills_a_hole(file, offset + (off_t)bytes, offset))
        return false;
    char *end = NULL;
    long long limit_bytes = strtoll(folder + strlen(PREFIX), &end, 10) * 1024;
    *end = '\0';
    used_bytes = 0;
    nftw(target, add_blocks, 8, FTW_PHYS);
    return used_bytes + (long long)bytes > limit_bytes;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): these replace the C library's
ssize_t pwrite(int file, const void *data, size_t bytes, off_t offset)
{
    if (!is_refused(file, bytes, offset))
        return syscall(SYS_pwrite64, file, data, bytes, offset);
    errno = EDQUOT;
    return -1;
}

ssize_t pwrite64(int file, const void *data, size_t bytes, off64_t offset)
{
    return pwrite(file, data, bytes, offset);
}

/* It writes, since space that is only reserved would look like a hole. */
int posix_fallocate(int file, off_t offset, off_t bytes)
{
    void *zeros = calloc(1, (size_t)bytes);
    int cause = !zeros || pwrite(file, zeros, (size_t)bytes, offset) < 0 ? errno : 0;
    free(zeros);
    return cause;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
