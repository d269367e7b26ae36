/* Edges as pairs of little-endian unsigned integers, with nothing before or between them. */
#ifndef SKERRY_FORMATS_EDGE_BINARY_H
#define SKERRY_FORMATS_EDGE_BINARY_H

#include "shard.h"

/* `id_bytes` is 4 or 8. */
skerry_status edge_binary_read(Shard *shard, size_t id_bytes);

#endif
