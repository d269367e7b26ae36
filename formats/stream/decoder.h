/* The decompressors and the converter to UTF-8, behind one interface.
 *
 * A file is any number of members (or frames, or streams) in a row, and a decoder stops after each.
 * All their memory comes from the host.
 */
#ifndef SKERRY_FORMATS_STREAM_DECODER_H
#define SKERRY_FORMATS_STREAM_DECODER_H

#include "formats/stream/host.h"

typedef struct {
    unsigned char *in, *in_end;
    unsigned char *out, *out_end;
    bool is_last; /* no input follows in_end */
} Flow;

typedef enum {
    DECODE_CONTINUE, /* it needs more input, or more room */
    DECODE_ENDED,    /* a member is complete, and matches its checksum */
    DECODE_CORRUPT,
    DECODE_NO_MEMORY
} Decoded;

typedef struct {
    const char *name;
    size_t state_bytes;
    /* Readies the state, which is zeroed at first, for a member. False if memory is short. */
    bool (*start)(void *state, Host *host);
    Decoded (*step)(void *state, Flow *flow);
    void (*stop)(void *state); /* accepts a state in any condition; may be NULL */
} Decoder;

extern const Decoder GZIP_DECODER, ZSTD_DECODER, LZ4_DECODER, BZIP2_DECODER, XZ_DECODER;

/* These have no members. They end whenever they have used all their input. */
extern const Decoder UTF16_LE_DECODER, UTF16_BE_DECODER, UTF32_LE_DECODER, UTF32_BE_DECODER;

enum { DECODER_MAGIC_BYTES = 18 };

/* The length of the skippable frame of zstd or lz4 that starts here; 0 if none does. */
uint64_t skippable_frame_bytes(const unsigned char *start, size_t bytes);

/* What the first bytes of a file call for; NULL if they are plain. */
const Decoder *decoder_for_compression(const unsigned char *start, size_t bytes);
const Decoder *decoder_for_encoding(const unsigned char *start, size_t bytes);

#endif
