#include "lines.h"

#include <string.h>

#include "base/fault.h"

Lines lines_at(Shard *shard, uint64_t offset)
{
    return (Lines){shard, offset, {shard->block, shard->block}, false};
}

/* A line that the last block broke off is simply read again. */
static skerry_status refill(Lines *lines)
{
    Shard *shard = lines->shard;
    char *block = shard->block;
    uint64_t offset = lines_offset(lines);
    size_t bytes = min_u64(shard->file_bytes - offset, SHARD_BLOCK_BYTES);
    TRY(shard_read(shard, offset, bytes));
    const char *zero = memchr(block, '\0', bytes);
    if (zero)
        return shard_refuse(shard, offset + (uint64_t)(zero - block),
                            "a zero byte, so this is not text; for binary pairs give --format "
                            "u64 or u32, and save UTF-16 as UTF-8");

    block[bytes] = '\n';
    size_t whole = offset + bytes == shard->file_bytes ? bytes + 1 : bytes;
    while (whole > 0 && !ends_line(block[whole - 1]))
        whole--;
    lines->block_offset = offset;
    lines->cut = whole == 0;
    lines->unread = (Text){block, block + (lines->cut ? bytes : whole)};
    return SKERRY_OK;
}

skerry_status lines_next(Lines *lines, Text *line)
{
    if (text_length(lines->unread) == 0)
        TRY(refill(lines));
    *line = (Text){lines->unread.at, lines->unread.at};
    while (!ends_line(*line->end))
        line->end++;
    lines->unread.at = line->end + !lines->cut;
    return SKERRY_OK;
}

skerry_status lines_count(Shard *shard, uint64_t start, uint64_t end, uint64_t *count)
{
    const char *block = shard->block;
    *count = 0;
    while (start < end) {
        size_t before = start > 0; /* the byte before tells whether an LF belongs to a CR */
        size_t bytes = min_u64(end - start, SHARD_BLOCK_BYTES - 1);
        TRY(mpi_file_read(&shard->file, start - before, shard->block, before + bytes));
        uint64_t found = !before && ends_line(block[0]);
        for (size_t i = 1; i < before + bytes; i++)
            found += (block[i] == '\r') | ((block[i] == '\n') & (block[i - 1] != '\r'));
        *count += found;
        start += bytes;
    }
    return SKERRY_OK;
}
