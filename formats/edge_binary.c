#include "edge_binary.h"

#include <ctype.h>
#include <inttypes.h>

#include "base/fault.h"
#include "base/numbers.h"

enum { MIN_TEXT_BYTES = 16 };

/* Any bytes are valid pairs, so this can only be a warning. */
static bool looks_like_text(const char *block, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        if (!isprint((unsigned char)block[i]) && !isspace((unsigned char)block[i]))
            return false;
    return bytes >= MIN_TEXT_BYTES;
}

static skerry_status add_narrow(Shard *shard, const uint32_t *ids, size_t count)
{
    for (size_t done = 0; done < count; done += SHARD_BATCH_EDGES) {
        size_t batch = min_u64(count - done, SHARD_BATCH_EDGES);
        for (size_t i = 0; i < 2 * batch; i++)
            shard->ids[i] = ids[2 * done + i];
        TRY(skerry_add_edges(shard->file.job, shard->ids, batch));
    }
    return SKERRY_OK;
}

skerry_status edge_binary_read(Shard *shard, size_t id_bytes)
{
    size_t edge_bytes = 2 * id_bytes;
    if (shard->file_bytes % edge_bytes != 0)
        return skerry_fail(shard->file.job, SKERRY_ERROR_INPUT,
                           "%s: %" PRIu64 " bytes is not a whole number of %zu-byte pairs; the "
                           "file is cut short, or in another format",
                           shard->file.path, shard->file_bytes, edge_bytes);

    const void *ids = shard->block;
    uint64_t end = divide_up(shard->end, edge_bytes) * edge_bytes;
    for (uint64_t at = divide_up(shard->start, edge_bytes) * edge_bytes; at < end;) {
        size_t bytes = min_u64(end - at, SHARD_BLOCK_BYTES);
        TRY(shard_read(shard, at, bytes));
        if (at == 0 && looks_like_text(shard->block, bytes))
            shard->note(shard->file.path, "looks like text, but is read as binary pairs");
        if (id_bytes == sizeof(uint64_t))
            TRY(skerry_add_edges(shard->file.job, ids, bytes / edge_bytes));
        else
            TRY(add_narrow(shard, ids, bytes / edge_bytes));
        at += bytes;
    }
    return SKERRY_OK;
}
