#include "lib/store/serialiser.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/checksum.h"
#include "lib/store/scratch.h"

enum { BLOCK_BYTES = SERIALISER_BLOCK_WORDS * sizeof(uint64_t), BATCH_PAIRS = 512 };

static skerry_status failed(Serialiser *serialiser, const char *action)
{
    serialiser->cause = errno;
    return scratch_failed(serialiser->budget->error, action, serialiser->path);
}

skerry_status serialiser_damaged(const Serialiser *serialiser)
{
    return scratch_damaged(serialiser->budget->error, serialiser->path);
}

static uint64_t checksum_of(const Serialiser *serialiser)
{
    return checksum(serialiser->block, SERIALISER_PAYLOAD_WORDS * sizeof(uint64_t),
                    (uint64_t)serialiser->rank << 40 ^ serialiser->block_index);
}

static skerry_status write_block(Serialiser *serialiser)
{
    TRY(serialiser_status(serialiser));
    serialiser->block[SERIALISER_PAYLOAD_WORDS] = checksum_of(serialiser);
    for (size_t done = 0; done < BLOCK_BYTES;) {
        ssize_t bytes =
            pwrite(serialiser->descriptor, (char *)serialiser->block + done, BLOCK_BYTES - done,
                   (off_t)(serialiser->block_index * BLOCK_BYTES + done));
        if (bytes < 0)
            return failed(serialiser, "write");
        done += (size_t)bytes;
    }
    return SKERRY_OK;
}

static skerry_status read_block(Serialiser *serialiser, uint64_t index)
{
    serialiser->block_index = index;
    for (size_t done = 0; done < BLOCK_BYTES;) {
        ssize_t bytes = pread(serialiser->descriptor, (char *)serialiser->block + done,
                              BLOCK_BYTES - done, (off_t)(index * BLOCK_BYTES + done));
        if (bytes <= 0)
            return bytes < 0 ? failed(serialiser, "read") : serialiser_damaged(serialiser);
        done += (size_t)bytes;
    }
    return serialiser->block[SERIALISER_PAYLOAD_WORDS] == checksum_of(serialiser)
               ? SKERRY_OK
               : serialiser_damaged(serialiser);
}

static void transfer(Serialiser *serialiser, char *data, size_t bytes)
{
    for (size_t piece = 0; bytes > 0; data += piece, bytes -= piece) {
        uint64_t index = serialiser->position / SERIALISER_PAYLOAD_WORDS;
        size_t offset = serialiser->position % SERIALISER_PAYLOAD_WORDS;
        if (index != serialiser->block_index && serialiser->loading) {
            read_block(serialiser, index);
        } else if (index != serialiser->block_index) {
            write_block(serialiser);
            serialiser->block_index = index;
        }
        if (serialiser_status(serialiser) != SKERRY_OK)
            break;
        piece = min_u64(bytes, (SERIALISER_PAYLOAD_WORDS - offset) * sizeof(uint64_t));
        char *stored = (char *)(serialiser->block + offset);
        memcpy(serialiser->loading ? data : stored, serialiser->loading ? stored : data, piece);
        serialiser->position += divide_up(piece, sizeof(uint64_t));
    }
    if (bytes > 0 && serialiser->loading)
        memset(data, 0, bytes);
}

void serialiser_common(Serialiser *serialiser, void *data, size_t bytes)
{
    if (!serialiser->own)
        transfer(serialiser, data, bytes);
}

void serialiser_own(Serialiser *serialiser, void *data, size_t bytes)
{
    if (serialiser->own)
        transfer(serialiser, data, bytes);
}

uint64_t serialiser_common_word(Serialiser *serialiser, uint64_t value)
{
    serialiser_common(serialiser, &value, sizeof value);
    return value;
}

uint64_t serialiser_own_word(Serialiser *serialiser, uint64_t value)
{
    serialiser_own(serialiser, &value, sizeof value);
    return value;
}

void serialiser_rank_bounds(Serialiser *serialiser, void *bounds, size_t bound_bytes, int ranks)
{
    if (!serialiser->loading || serialiser->own) {
        serialiser_common(serialiser, bounds, (size_t)(ranks - 1) * bound_bytes);
        return;
    }
    uint64_t start = serialiser->position;
    size_t words = bound_bytes / sizeof(uint64_t);
    for (int rank = 1; rank < ranks; rank++) {
        size_t shard = (size_t)serialiser_first_shard(rank, ranks, serialiser->old_ranks);
        char *bound = (char *)bounds + (size_t)(rank - 1) * bound_bytes;
        memset(bound, 0, bound_bytes);
        serialiser->position = start + (shard - 1) * words;
        if (shard > 0)
            serialiser_common(serialiser, bound, bound_bytes);
    }
    serialiser->position = start + (size_t)(serialiser->old_ranks - 1) * words;
}

void serialiser_sum(Serialiser *serialiser, uint64_t *value)
{
    uint64_t word = serialiser_own_word(serialiser, *value);
    if (serialiser->loading && serialiser->own)
        *value += word;
}

void serialiser_max(Serialiser *serialiser, uint64_t *value)
{
    *value = max_u64(*value, serialiser_own_word(serialiser, *value));
}

skerry_status serialiser_load_records(Serialiser *serialiser, uint64_t count, size_t width,
                                      Consumer consume, void *state)
{
    Pair records[BATCH_PAIRS];
    for (size_t batch = 0; count > 0; count -= batch) {
        batch = min_u64(count, BATCH_PAIRS / width);
        serialiser_own(serialiser, records, batch * width * sizeof(Pair));
        TRY(serialiser_status(serialiser));
        TRY(consume(state, records, batch));
    }
    return SKERRY_OK;
}

skerry_status serialiser_save_pairs(void *serialiser, const Pair *pairs, size_t count)
{
    serialiser_own(serialiser, (void *)pairs, count * sizeof(Pair));
    return serialiser_status(serialiser);
}

skerry_status serialiser_create(Serialiser *serialiser, int rank)
{
    serialiser->loading = false;
    serialiser->cause = 0;
    serialiser->rank = rank;
    serialiser->position = SERIALISER_PAYLOAD_WORDS;
    serialiser->block_index = 0; /* so the head's place is written first, and is sure to be there */
    serialiser->descriptor =
        open(serialiser->path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    return serialiser->descriptor < 0 ? failed(serialiser, "create") : SKERRY_OK;
}

skerry_status serialiser_flush(Serialiser *serialiser)
{
    size_t used = serialiser->position - serialiser->block_index * SERIALISER_PAYLOAD_WORDS;
    TRY(serialiser_status(serialiser));
    memset(serialiser->block + used, 0, (SERIALISER_BLOCK_WORDS - used) * sizeof(uint64_t));
    return write_block(serialiser);
}

skerry_status serialiser_commit(Serialiser *serialiser, const void *head, size_t bytes,
                                const char *path)
{
    assert(!serialiser->loading && bytes <= SERIALISER_PAYLOAD_WORDS * sizeof(uint64_t));
    memset(serialiser->block, 0, BLOCK_BYTES);
    memcpy(serialiser->block, head, bytes);
    serialiser->block_index = 0;
    TRY(write_block(serialiser));
    if (fdatasync(serialiser->descriptor) != 0 || rename(serialiser->path, path) != 0)
        return failed(serialiser, "write");
    return SKERRY_OK;
}

skerry_status serialiser_open(Serialiser *serialiser, int rank, void *head, size_t bytes)
{
    serialiser->loading = true;
    serialiser->rank = rank;
    serialiser->descriptor = open(serialiser->path, O_RDONLY | O_CLOEXEC);
    if (serialiser->descriptor < 0)
        return failed(serialiser, "open");
    TRY(read_block(serialiser, 0));
    memcpy(head, serialiser->block, bytes);
    return SKERRY_OK;
}

void serialiser_close(Serialiser *serialiser)
{
    if (serialiser->drops_cache && serialiser->descriptor >= 0)
        posix_fadvise(serialiser->descriptor, 0, 0, POSIX_FADV_DONTNEED);
    if (serialiser->descriptor >= 0)
        close(serialiser->descriptor);
    serialiser->descriptor = -1;
}
