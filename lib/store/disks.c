#include "lib/store/disks.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <sys/statvfs.h>

enum {
    /* A network file system tells of a full disk too late to write elsewhere, and other files need
     * room too. So a disk with this little is used last; a look costs a request to its server. */
    LOW_BYTES = 256 << 20,
    CHOICES_PER_LOOK = 64
};

bool disks_are_cause(int cause)
{
    return cause == ENOSPC || cause == EDQUOT;
}

static bool is_low(const char *folder)
{
    struct statvfs disk;
    return statvfs(folder, &disk) == 0 && (uint64_t)disk.f_bavail * disk.f_frsize < LOW_BYTES;
}

size_t disks_choose(Disks *disks, size_t turn, uint32_t refused)
{
    assert(refused != disks_all(disks));
    size_t count = disks->scratch->disks;
    if (disks->choices++ % CHOICES_PER_LOOK == 0 && count > 1) {
        disks->low = 0;
        for (size_t disk = 0; disk < count; disk++)
            disks->low |= (uint32_t)is_low(disks->scratch->folders[disk]) << disk;
    }
    uint32_t shunned = refused | disks->full | disks->low;
    if (shunned == disks_all(disks))
        shunned = refused | disks->full;
    if (shunned == disks_all(disks))
        shunned = refused;
    while (shunned >> turn % count & 1)
        turn++;
    return turn % count;
}

size_t disks_find(const Disks *disks, const char *path)
{
    size_t disk = disks->scratch->disks - 1;
    for (; disk > 0; disk--)
        if (strncmp(path, disks->scratch->folders[disk], strlen(disks->scratch->folders[disk])) ==
            0)
            break;
    return disk;
}

skerry_status disks_all_full(const Disks *disks, Error *error)
{
    return error_set(error, SKERRY_ERROR_IO,
                     "cannot write scratch in %s%s: %s; free space, or add a scratch directory and "
                     "keep %s",
                     disks->scratch->folders[0],
                     disks->scratch->disks > 1 ? " or in any other of its directories" : "",
                     strerror(errno), disks->scratch->disks > 1 ? "these" : "this one");
}
