/* gzip through ISA-L, and zstd, bzip2 and xz through their own libraries. lz4_frames.c has lz4. */
#include "formats/stream/decoder.h"

#include <bzlib.h>
#include <isa-l/igzip_lib.h>
#include <lzma.h>
#include <string.h>
#define ZSTD_STATIC_LINKING_ONLY /* for its allocator */
#include <zstd.h>
#include <zstd_errors.h>

#include "lib/base/base.h"

static size_t input_left(const Flow *flow)
{
    return (size_t)(flow->in_end - flow->in);
}

static size_t room_left(const Flow *flow)
{
    return (size_t)(flow->out_end - flow->out);
}

static void *allocate(void *host, size_t bytes)
{
    const Host *from = host;
    return from->allocate(from->state, bytes);
}

static void release(void *host, void *memory)
{
    host_free(host, memory);
}

/* The header is read apart, with a struct that lasts from one piece of input to the next. */
typedef struct {
    struct inflate_state inflate;
    struct isal_gzip_header header;
    bool in_body;
} Gzip;

static bool gzip_start(void *state, Host *host)
{
    (void)host;
    Gzip *gzip = state;
    isal_inflate_init(&gzip->inflate);
    gzip->inflate.crc_flag = ISAL_GZIP_NO_HDR_VER;
    gzip->header = (struct isal_gzip_header){0};
    isal_gzip_header_init(&gzip->header);
    gzip->in_body = false;
    return true;
}

static Decoded gzip_step(void *state, Flow *flow)
{
    Gzip *gzip = state;
    struct inflate_state *inflate = &gzip->inflate;
    inflate->next_in = flow->in;
    inflate->avail_in = (uint32_t)input_left(flow);
    inflate->next_out = flow->out;
    inflate->avail_out = (uint32_t)room_left(flow);
    int code = ISAL_DECOMP_OK;
    if (!gzip->in_body) {
        code = isal_read_gzip_header(inflate, &gzip->header);
        gzip->in_body = code == ISAL_DECOMP_OK;
    }
    if (gzip->in_body)
        code = isal_inflate(inflate);
    flow->in = inflate->next_in;
    flow->out = inflate->next_out;
    if (code < 0)
        return DECODE_CORRUPT;
    return inflate->block_state == ISAL_BLOCK_FINISH ? DECODE_ENDED : DECODE_CONTINUE;
}

const Decoder GZIP_DECODER = {"gzip", sizeof(Gzip), gzip_start, gzip_step, NULL};

static bool zstd_start(void *state, Host *host)
{
    ZSTD_DCtx **context = state;
    if (*context)
        return true;
    *context = ZSTD_createDCtx_advanced((ZSTD_customMem){allocate, release, host});
    if (*context) /* the cap decides how large a window may be */
        ZSTD_DCtx_setParameter(*context, ZSTD_d_windowLogMax, ZSTD_WINDOWLOG_MAX);
    return *context;
}

static Decoded zstd_step(void *state, Flow *flow)
{
    ZSTD_inBuffer in = {flow->in, input_left(flow), 0};
    ZSTD_outBuffer out = {flow->out, room_left(flow), 0};
    size_t code = ZSTD_decompressStream(*(ZSTD_DCtx **)state, &out, &in);
    flow->in += in.pos;
    flow->out += out.pos;
    if (ZSTD_isError(code))
        return ZSTD_getErrorCode(code) == ZSTD_error_memory_allocation ? DECODE_NO_MEMORY
                                                                       : DECODE_CORRUPT;
    return code == 0 ? DECODE_ENDED : DECODE_CONTINUE;
}

static void zstd_stop(void *state)
{
    ZSTD_freeDCtx(*(ZSTD_DCtx **)state);
}

const Decoder ZSTD_DECODER = {"zstd", sizeof(ZSTD_DCtx *), zstd_start, zstd_step, zstd_stop};

static void *bzip2_allocate(void *host, int count, int bytes)
{
    return allocate(host, (size_t)count * (size_t)bytes);
}

static void bzip2_stop(void *state)
{
    BZ2_bzDecompressEnd(state);
}

static bool bzip2_start(void *state, Host *host)
{
    bz_stream *stream = state;
    bzip2_stop(stream);
    *stream = (bz_stream){.bzalloc = bzip2_allocate, .bzfree = release, .opaque = host};
    return BZ2_bzDecompressInit(stream, 0, false) == BZ_OK;
}

static Decoded bzip2_step(void *state, Flow *flow)
{
    bz_stream *stream = state;
    stream->next_in = (char *)flow->in;
    stream->avail_in = (unsigned)input_left(flow);
    stream->next_out = (char *)flow->out;
    stream->avail_out = (unsigned)room_left(flow);
    int code = BZ2_bzDecompress(stream);
    flow->in = (unsigned char *)stream->next_in;
    flow->out = (unsigned char *)stream->next_out;
    if (code == BZ_OK || code == BZ_STREAM_END)
        return code == BZ_OK ? DECODE_CONTINUE : DECODE_ENDED;
    return code == BZ_MEM_ERROR ? DECODE_NO_MEMORY : DECODE_CORRUPT;
}

const Decoder BZIP2_DECODER = {"bzip2", sizeof(bz_stream), bzip2_start, bzip2_step, bzip2_stop};

typedef struct {
    lzma_stream stream;
    lzma_allocator allocator;
} Xz;

static void *xz_allocate(void *host, size_t count, size_t bytes)
{
    return allocate(host, count * bytes);
}

static bool xz_start(void *state, Host *host)
{
    Xz *xz = state;
    xz->allocator = (lzma_allocator){xz_allocate, release, host};
    xz->stream.allocator = &xz->allocator;
    return lzma_stream_decoder(&xz->stream, UINT64_MAX, 0) == LZMA_OK;
}

static Decoded xz_step(void *state, Flow *flow)
{
    lzma_stream *stream = &((Xz *)state)->stream;
    stream->next_in = flow->in;
    stream->avail_in = input_left(flow);
    stream->next_out = flow->out;
    stream->avail_out = room_left(flow);
    lzma_ret code = lzma_code(stream, LZMA_RUN);
    flow->in = flow->in_end - stream->avail_in;
    flow->out = stream->next_out;
    if (code == LZMA_OK || code == LZMA_BUF_ERROR || code == LZMA_STREAM_END)
        return code == LZMA_STREAM_END ? DECODE_ENDED : DECODE_CONTINUE;
    return code == LZMA_MEM_ERROR ? DECODE_NO_MEMORY : DECODE_CORRUPT;
}

static void xz_stop(void *state)
{
    lzma_end(&((Xz *)state)->stream);
}

const Decoder XZ_DECODER = {"xz", sizeof(Xz), xz_start, xz_step, xz_stop};

uint64_t skippable_frame_bytes(const unsigned char *start, size_t bytes)
{
    uint32_t head[2] = {0, 0}; /* the magic number, and the length of the rest */
    memcpy(head, start, bytes < sizeof head ? 0 : sizeof head);
    return (head[0] & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START
               ? sizeof head + head[1]
               : 0;
}

const Decoder *decoder_for_compression(const unsigned char *start, size_t bytes)
{
    static const struct {
        size_t offset, length;
        const char *magic;
        const Decoder *decoder;
    } signatures[] = {{0, 3, "\x1f\x8b\x08", &GZIP_DECODER},
                      {0, 4, "\x28\xb5\x2f\xfd", &ZSTD_DECODER},
                      {0, 4, "\x02\x21\x4c\x18", &LZ4_DECODER}, /* a legacy frame */
                      {0, 4, "\x04\x22\x4d\x18", &LZ4_DECODER},
                      {0, 6, "\xfd\x37zXZ", &XZ_DECODER},
                      {4, 6, "1AY&SY", &BZIP2_DECODER}, /* "BZh9" alone could be a name */
                      {4, 6, "\x17\x72\x45\x38\x50\x90", &BZIP2_DECODER}};
    for (size_t i = 0; i < sizeof signatures / sizeof *signatures; i++) {
        size_t offset = signatures[i].offset;
        if (bytes >= offset + signatures[i].length &&
            memcmp(start + offset, signatures[i].magic, signatures[i].length) == 0 &&
            (offset == 0 || memcmp(start, "BZh", 3) == 0))
            return signatures[i].decoder;
    }
    return NULL;
}
