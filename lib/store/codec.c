#include "store/codec.h"

#include <endian.h>
#include <lz4.h>
#include <string.h>

typedef struct {
    uint64_t chunk_bytes;
    uint32_t block_bytes, packed_bytes;
} Frame;

static Frame frame_for(size_t chunk_bytes, size_t packed_bytes)
{
    return (Frame){htobe64(chunk_bytes), htobe32((uint32_t)chunk_bytes),
                   htobe32((uint32_t)packed_bytes)};
}

/* Swaps the off-diagonal blocks of an 8 x 8 byte matrix, for blocks `size` bytes wide. */
SPECIALISED void swap_blocks(uint64_t rows[8], unsigned size, uint64_t mask)
{
#pragma GCC unroll 8
    for (unsigned i = 0; i < 8; i++) {
        if (i & size)
            continue;
        uint64_t difference = (rows[i] >> 8 * size ^ rows[i + size]) & mask;
        rows[i] ^= difference << 8 * size;
        rows[i + size] ^= difference;
    }
}

/* Transposes the 8 x 8 bytes whose rows lie `from_step` apart. */
SPECIALISED void transpose(const char *from, size_t from_step, char *to, size_t to_step)
{
    uint64_t rows[8];
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++)
        memcpy(&rows[i], from + i * from_step, 8);
    swap_blocks(rows, 4, UINT64_C(0x00000000ffffffff));
    swap_blocks(rows, 2, UINT64_C(0x0000ffff0000ffff));
    swap_blocks(rows, 1, UINT64_C(0x00ff00ff00ff00ff));
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++)
        memcpy(to + i * to_step, &rows[i], 8);
}

size_t codec_pack(Codec codec, const void *chunk, void *packed, size_t capacity)
{
    size_t records = codec.chunk_bytes / codec.record_bytes;
    for (size_t byte = 0; byte < codec.record_bytes; byte += 8)
        for (size_t i = 0; i < records; i += 8)
            transpose((const char *)chunk + i * codec.record_bytes + byte, codec.record_bytes,
                      (char *)codec.planes + byte * records + i, records);

    int bytes = LZ4_compress_default(codec.planes, (char *)packed + sizeof(Frame),
                                     (int)codec.chunk_bytes, (int)(capacity - sizeof(Frame)));
    if (bytes <= 0)
        return 0;
    Frame frame = frame_for(codec.chunk_bytes, (size_t)bytes);
    memcpy(packed, &frame, sizeof frame);
    return sizeof frame + (size_t)bytes;
}

bool codec_unpack(Codec codec, const void *packed, size_t packed_bytes, void *chunk)
{
    if (packed_bytes <= sizeof(Frame))
        return false;
    size_t bytes = packed_bytes - sizeof(Frame);
    Frame frame = frame_for(codec.chunk_bytes, bytes);
    if (memcmp(packed, &frame, sizeof frame) != 0 ||
        LZ4_decompress_safe((const char *)packed + sizeof frame, codec.planes, (int)bytes,
                            (int)codec.chunk_bytes) != (int)codec.chunk_bytes)
        return false;

    size_t records = codec.chunk_bytes / codec.record_bytes;
    for (size_t byte = 0; byte < codec.record_bytes; byte += 8)
        for (size_t i = 0; i < records; i += 8)
            transpose((const char *)codec.planes + byte * records + i, records,
                      (char *)chunk + i * codec.record_bytes + byte, codec.record_bytes);
    return true;
}
