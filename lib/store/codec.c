#include "lib/store/codec.h"

#include <assert.h>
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

typedef unsigned char Row __attribute__((vector_size(16)));

/* Alternates eight bytes of each row, from byte i on. */
#define ORDER(i) (i), (i) + 16, (i) + 1, (i) + 17, (i) + 2, (i) + 18, (i) + 3, (i) + 19
#ifdef __clang__
#define INTERLEAVE(a, b, i) __builtin_shufflevector(a, b, ORDER(i), ORDER((i) + 4))
#else
#define INTERLEAVE(a, b, i) __builtin_shuffle(a, b, (Row){ORDER(i), ORDER((i) + 4)})
#endif

/* The planes lie a power of two apart and so share a cache set. Going through a tile lets each
 * cache line of a plane be touched just once. */
enum { SIDE = sizeof(Row), TILE_ROWS = CODEC_RECORDS / SIDE, WORD = sizeof(uint64_t) };

/* Transposes 16 x 16 bytes by interleaving the rows four times. */
SPECIALISED void transpose(const char *from, size_t from_step, char *to, size_t to_step)
{
    Row rows[SIDE];
#pragma GCC unroll 16
    for (size_t i = 0; i < SIDE; i++)
        memcpy(&rows[i], from + i * from_step, SIDE);
#pragma GCC unroll 4
    for (size_t round = 0; round < 4; round++) {
        Row mixed[SIDE];
#pragma GCC unroll 8
        for (size_t i = 0; i < SIDE / 2; i++) {
            mixed[2 * i] = INTERLEAVE(rows[i], rows[i + SIDE / 2], 0);
            mixed[2 * i + 1] = INTERLEAVE(rows[i], rows[i + SIDE / 2], 8);
        }
        memcpy(rows, mixed, sizeof rows);
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < SIDE; i++)
        memcpy(to + i * to_step, &rows[i], SIDE);
}

static void shuffle(Codec codec, const char *chunk)
{
    size_t records = codec.chunk_bytes / codec.record_bytes;
    for (size_t i = 0; i < records; i += CODEC_RECORDS) {
        for (size_t byte = 0; byte < codec.record_bytes; byte += SIDE) {
            Row tile[SIDE][TILE_ROWS];
            for (size_t row = 0; row < TILE_ROWS; row++)
                transpose(chunk + (i + row * SIDE) * codec.record_bytes + byte, codec.record_bytes,
                          (char *)tile + row * SIDE, sizeof *tile);
            for (size_t plane = 0; plane < SIDE; plane++)
                memcpy((char *)codec.planes + (byte + plane) * records + i, tile[plane],
                       sizeof *tile);
        }
    }
}

static void unshuffle(Codec codec, char *chunk)
{
    size_t records = codec.chunk_bytes / codec.record_bytes;
    for (size_t i = 0; i < records; i += CODEC_RECORDS) {
        for (size_t byte = 0; byte < codec.record_bytes; byte += SIDE) {
            Row tile[SIDE][TILE_ROWS];
            for (size_t plane = 0; plane < SIDE; plane++)
                memcpy(tile[plane], (char *)codec.planes + (byte + plane) * records + i,
                       sizeof *tile);
            for (size_t row = 0; row < TILE_ROWS; row++)
                transpose((char *)tile + row * SIDE, sizeof *tile,
                          chunk + (i + row * SIDE) * codec.record_bytes + byte, codec.record_bytes);
        }
    }
}

/* Transposes 8 x 8 bytes by swapping ever smaller squares. */
static inline void transpose_words(const char *from, size_t from_step, char *to, size_t to_step)
{
    static const uint64_t masks[] = {UINT64_C(0x00ff00ff00ff00ff), UINT64_C(0x0000ffff0000ffff),
                                     UINT64_C(0x00000000ffffffff)};
    uint64_t rows[WORD];
#pragma GCC unroll 8
    for (size_t i = 0; i < WORD; i++)
        memcpy(&rows[i], from + i * from_step, WORD);
#pragma GCC unroll 3
    for (size_t round = 0; round < 3; round++) {
        size_t side = (size_t)1 << round;
#pragma GCC unroll 4
        for (size_t pair = 0; pair < WORD / 2; pair++) {
            size_t i = pair / side * 2 * side + pair % side;
            uint64_t swapped = (rows[i] >> 8 * side ^ rows[i + side]) & masks[round];
            rows[i] ^= swapped << 8 * side;
            rows[i + side] ^= swapped;
        }
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < WORD; i++)
        memcpy(to + i * to_step, &rows[i], WORD);
}

static const void *to_planes(Codec codec, const char *chunk)
{
    size_t words = codec.chunk_bytes / WORD;
    if (codec.record_bytes > WORD)
        shuffle(codec, chunk);
    for (size_t i = 0; i < words && codec.record_bytes == WORD; i += WORD)
        transpose_words(chunk + i * WORD, WORD, (char *)codec.planes + i, words);
    return codec.record_bytes == 1 ? chunk : codec.planes;
}

static void from_planes(Codec codec, char *chunk)
{
    size_t words = codec.chunk_bytes / WORD;
    if (codec.record_bytes > WORD)
        unshuffle(codec, chunk);
    for (size_t i = 0; i < words && codec.record_bytes == WORD; i += WORD)
        transpose_words((const char *)codec.planes + i, words, chunk + i * WORD, WORD);
    if (codec.record_bytes == 1)
        memcpy(chunk, codec.planes, codec.chunk_bytes);
}

size_t codec_pack(Codec codec, const void *chunk, void *packed, size_t capacity)
{
    assert(codec.chunk_bytes % (CODEC_RECORDS * codec.record_bytes) == 0);
    int bytes = LZ4_compress_default(to_planes(codec, chunk), (char *)packed + sizeof(Frame),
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
    from_planes(codec, chunk);
    return true;
}
