#include "lib/store/archive.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/store/checksum.h"
#include "lib/store/scratch.h"

enum { BLOCK_BYTES = ARCHIVE_BLOCK_WORDS * sizeof(uint64_t), BATCH_PAIRS = 512 };

static skerry_status failed(const Archive *archive, const char *action)
{
    return scratch_failed(archive->budget->fault, action, archive->path);
}

skerry_status archive_damaged(const Archive *archive)
{
    return scratch_damaged(archive->budget->fault, archive->path);
}

static uint64_t checksum_of(const Archive *archive)
{
    return checksum(archive->block, ARCHIVE_PAYLOAD_WORDS * sizeof(uint64_t),
                    (uint64_t)archive->rank << 40 ^ archive->block_index);
}

static skerry_status write_block(Archive *archive)
{
    TRY(archive_status(archive));
    archive->block[ARCHIVE_PAYLOAD_WORDS] = checksum_of(archive);
    for (size_t done = 0; done < BLOCK_BYTES;) {
        ssize_t bytes =
            pwrite(archive->descriptor, (char *)archive->block + done, BLOCK_BYTES - done,
                   (off_t)(archive->block_index * BLOCK_BYTES + done));
        if (bytes < 0)
            return failed(archive, "write");
        done += (size_t)bytes;
    }
    return SKERRY_OK;
}

static skerry_status read_block(Archive *archive, uint64_t index)
{
    archive->block_index = index;
    for (size_t done = 0; done < BLOCK_BYTES;) {
        ssize_t bytes = pread(archive->descriptor, (char *)archive->block + done,
                              BLOCK_BYTES - done, (off_t)(index * BLOCK_BYTES + done));
        if (bytes <= 0)
            return bytes < 0 ? failed(archive, "read") : archive_damaged(archive);
        done += (size_t)bytes;
    }
    return archive->block[ARCHIVE_PAYLOAD_WORDS] == checksum_of(archive) ? SKERRY_OK
                                                                         : archive_damaged(archive);
}

static void transfer(Archive *archive, char *data, size_t bytes)
{
    for (size_t piece = 0; bytes > 0; data += piece, bytes -= piece) {
        uint64_t index = archive->position / ARCHIVE_PAYLOAD_WORDS;
        size_t offset = archive->position % ARCHIVE_PAYLOAD_WORDS;
        if (index != archive->block_index && archive->loading) {
            read_block(archive, index);
        } else if (index != archive->block_index) {
            write_block(archive);
            archive->block_index = index;
        }
        if (archive_status(archive) != SKERRY_OK)
            break;
        piece = min_u64(bytes, (ARCHIVE_PAYLOAD_WORDS - offset) * sizeof(uint64_t));
        char *stored = (char *)(archive->block + offset);
        memcpy(archive->loading ? data : stored, archive->loading ? stored : data, piece);
        archive->position += divide_up(piece, sizeof(uint64_t));
    }
    if (bytes > 0 && archive->loading)
        memset(data, 0, bytes);
}

void archive_common(Archive *archive, void *data, size_t bytes)
{
    if (!archive->own)
        transfer(archive, data, bytes);
}

void archive_own(Archive *archive, void *data, size_t bytes)
{
    if (archive->own)
        transfer(archive, data, bytes);
}

uint64_t archive_common_word(Archive *archive, uint64_t value)
{
    archive_common(archive, &value, sizeof value);
    return value;
}

uint64_t archive_own_word(Archive *archive, uint64_t value)
{
    archive_own(archive, &value, sizeof value);
    return value;
}

void archive_rank_bounds(Archive *archive, void *bounds, size_t bound_bytes, int ranks)
{
    if (!archive->loading || archive->own) {
        archive_common(archive, bounds, (size_t)(ranks - 1) * bound_bytes);
        return;
    }
    uint64_t start = archive->position;
    size_t words = bound_bytes / sizeof(uint64_t);
    for (int rank = 1; rank < ranks; rank++) {
        size_t bequest = (size_t)archive_first_bequest(rank, ranks, archive->old_ranks);
        char *bound = (char *)bounds + (size_t)(rank - 1) * bound_bytes;
        memset(bound, 0, bound_bytes);
        archive->position = start + (bequest - 1) * words;
        if (bequest > 0)
            archive_common(archive, bound, bound_bytes);
    }
    archive->position = start + (size_t)(archive->old_ranks - 1) * words;
}

void archive_sum(Archive *archive, uint64_t *value)
{
    uint64_t word = archive_own_word(archive, *value);
    if (archive->loading && archive->own)
        *value += word;
}

void archive_max(Archive *archive, uint64_t *value)
{
    *value = max_u64(*value, archive_own_word(archive, *value));
}

skerry_status archive_load_records(Archive *archive, uint64_t count, size_t width, Consumer consume,
                                   void *state)
{
    Pair records[BATCH_PAIRS];
    for (size_t batch = 0; count > 0; count -= batch) {
        batch = min_u64(count, BATCH_PAIRS / width);
        archive_own(archive, records, batch * width * sizeof(Pair));
        TRY(archive_status(archive));
        TRY(consume(state, records, batch));
    }
    return SKERRY_OK;
}

skerry_status archive_save_pairs(void *archive, const Pair *pairs, size_t count)
{
    archive_own(archive, (void *)pairs, count * sizeof(Pair));
    return archive_status(archive);
}

skerry_status archive_create(Archive *archive, int rank)
{
    archive->loading = false;
    archive->rank = rank;
    archive->position = ARCHIVE_PAYLOAD_WORDS;
    archive->block_index = 1;
    archive->descriptor =
        open(archive->path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    return archive->descriptor < 0 ? failed(archive, "create") : SKERRY_OK;
}

skerry_status archive_commit(Archive *archive, const void *head, size_t bytes, const char *path)
{
    size_t used = archive->position - archive->block_index * ARCHIVE_PAYLOAD_WORDS;
    TRY(archive_status(archive));
    memset(archive->block + used, 0, (ARCHIVE_BLOCK_WORDS - used) * sizeof(uint64_t));
    TRY(write_block(archive));
    memset(archive->block, 0, BLOCK_BYTES);
    memcpy(archive->block, head, bytes);
    archive->block_index = 0;
    TRY(write_block(archive));
    if (fdatasync(archive->descriptor) != 0 || rename(archive->path, path) != 0)
        return failed(archive, "write");
    return SKERRY_OK;
}

skerry_status archive_open(Archive *archive, int rank, void *head, size_t bytes)
{
    archive->loading = true;
    archive->rank = rank;
    archive->descriptor = open(archive->path, O_RDONLY | O_CLOEXEC);
    if (archive->descriptor < 0)
        return failed(archive, "open");
    TRY(read_block(archive, 0));
    memcpy(head, archive->block, bytes);
    return SKERRY_OK;
}

void archive_close(Archive *archive)
{
    if (archive->drops_cache && archive->descriptor >= 0)
        posix_fadvise(archive->descriptor, 0, 0, POSIX_FADV_DONTNEED);
    if (archive->descriptor >= 0)
        close(archive->descriptor);
    archive->descriptor = -1;
}
