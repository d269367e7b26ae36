#include "shard.h"

#include "base/fault.h"
#include "base/numbers.h"

skerry_status shard_read(Shard *shard, uint64_t offset, size_t bytes)
{
    uint64_t done = clamp_u64(offset, shard->start, shard->end) - shard->start;
    TRY(skerry_report(shard->file.job, "reading",
                      shard->first_fraction + (double)done * shard->fraction_per_byte));
    return mpi_file_read(&shard->file, offset, shard->block, bytes);
}

skerry_status shard_refuse(Shard *shard, uint64_t offset, const char *cause)
{
    shard->bad_offset = offset;
    return skerry_fail(shard->file.job, SKERRY_ERROR_INPUT, "%s", cause);
}
