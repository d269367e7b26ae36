/* Compresses chunks as HDF5's shuffle filter followed by its registered LZ4 filter would.
 *
 * Shuffling gathers byte i of every record into plane i, so that bytes which hardly vary form
 * long runs. The LZ4 frame is big-endian: the raw size in 8 bytes, the block size in 4, and then
 * the single block as a 4-byte length and its data.
 */
#ifndef SKERRY_STORE_CODEC_H
#define SKERRY_STORE_CODEC_H

#include "lib/base/numbers.h"

enum { CODEC_LZ4_FILTER = 32004, CODEC_RECORDS = 64 };

/* A chunk's shape, and room to work in. It holds a multiple of CODEC_RECORDS records, each
 * a byte, a word, or some pairs. */
typedef struct {
    size_t chunk_bytes, record_bytes;
    void *planes; /* chunk_bytes long */
} Codec;

/* Returns the packed size, or 0 if that would be more than `capacity`. */
size_t codec_pack(Codec codec, const void *chunk, void *packed, size_t capacity);

/* False if `packed` is not a whole, well-formed chunk of this shape. */
bool codec_unpack(Codec codec, const void *packed, size_t packed_bytes, void *chunk);

#endif
