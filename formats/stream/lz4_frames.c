/* The frames of lz4: the present ones through its library, and the legacy ones of `lz4 -l`.
 *
 * A legacy frame is a magic number, and then blocks that each open with their length and hold up to
 * 8 MiB. It has no checksum and no end mark: it ends with the file, or at another magic number.
 */
#include "formats/stream/decoder.h"

#include <lz4.h>
#include <lz4frame.h>
#include <malloc.h>
#include <string.h>

#define LEGACY_MAGIC UINT32_C(0x184c2102)

enum {
    LEGACY_BLOCK_BYTES = 8 << 20,
    /* The shared library takes no allocator. An allocation of this size, which stays untouched,
     * reserves room for its two blocks and its dictionary. A legacy block is unpacked within the
     * same, from the end to the start, and needs 1/256 beyond the block for that. */
    ROOM_BYTES = LEGACY_BLOCK_BYTES + (192 << 10)
};

typedef enum { FRAME_UNKNOWN, FRAME_PRESENT, FRAME_LEGACY } FrameKind;

typedef struct {
    Host *host;
    FrameKind frame;
    LZ4F_dctx *context; /* NULL unless the latest frame was a present one */
    char *room;
    bool room_is_touched;
    size_t packed, received, unpacked, returned; /* bytes of the legacy block */
} Lz4;

static void free_context(Lz4 *lz4)
{
    LZ4F_freeDecompressionContext(lz4->context);
    lz4->context = NULL;
    malloc_trim(0);
}

static bool renew_room(Lz4 *lz4)
{
    host_free(lz4->host, lz4->room);
    lz4->room = lz4->host->allocate(lz4->host->state, ROOM_BYTES);
    lz4->room_is_touched = false;
    return lz4->room;
}

static bool lz4_start(void *state, Host *host)
{
    Lz4 *lz4 = state;
    lz4->host = host;
    lz4->frame = FRAME_UNKNOWN;
    lz4->packed = lz4->received = lz4->unpacked = lz4->returned = 0;
    return lz4->room || renew_room(lz4);
}

static bool peek_word(const Flow *flow, uint32_t *word)
{
    bool is_there = (size_t)(flow->in_end - flow->in) >= sizeof *word;
    memcpy(word, flow->in, is_there ? sizeof *word : 0);
    return is_there;
}

static Decoded step_present(Lz4 *lz4, Flow *flow)
{
    if (!lz4->context &&
        ((lz4->room_is_touched && !renew_room(lz4)) ||
         LZ4F_isError(LZ4F_createDecompressionContext(&lz4->context, LZ4F_VERSION))))
        return DECODE_NO_MEMORY;
    size_t taken = (size_t)(flow->in_end - flow->in);
    size_t made = (size_t)(flow->out_end - flow->out);
    size_t code = LZ4F_decompress(lz4->context, flow->out, &made, flow->in, &taken, NULL);
    if (LZ4F_isError(code))
        return DECODE_CORRUPT;
    flow->in += taken;
    flow->out += made;
    return code == 0 ? DECODE_ENDED : DECODE_CONTINUE;
}

static Decoded begin_legacy_block(Lz4 *lz4, Flow *flow)
{
    uint32_t length = 0;
    if (!peek_word(flow, &length))
        return flow->is_last && flow->in == flow->in_end ? DECODE_ENDED : DECODE_CONTINUE;
    if (length > LZ4_COMPRESSBOUND(LEGACY_BLOCK_BYTES))
        return DECODE_ENDED; /* it must be a magic number */
    flow->in += sizeof length;
    lz4->packed = length;
    lz4->received = lz4->unpacked = lz4->returned = 0;
    return length > 0 ? DECODE_CONTINUE : DECODE_CORRUPT;
}

static Decoded receive_legacy_block(Lz4 *lz4, Flow *flow)
{
    char *block = lz4->room + ROOM_BYTES - lz4->packed;
    size_t bytes = min_u64(lz4->packed - lz4->received, (size_t)(flow->in_end - flow->in));
    memcpy(block + lz4->received, flow->in, bytes);
    lz4->room_is_touched = true;
    lz4->received += bytes;
    flow->in += bytes;
    if (lz4->received < lz4->packed)
        return DECODE_CONTINUE;
    int made = LZ4_decompress_safe(block, lz4->room, (int)lz4->packed, LEGACY_BLOCK_BYTES);
    lz4->unpacked = made < 0 ? 0 : (size_t)made;
    return made < 0 ? DECODE_CORRUPT : DECODE_CONTINUE;
}

static Decoded step_legacy(Lz4 *lz4, Flow *flow)
{
    if (lz4->received < lz4->packed)
        return receive_legacy_block(lz4, flow);
    if (lz4->returned == lz4->unpacked)
        return begin_legacy_block(lz4, flow);
    size_t bytes = min_u64(lz4->unpacked - lz4->returned, (size_t)(flow->out_end - flow->out));
    flow->out = mempcpy(flow->out, lz4->room + lz4->returned, bytes);
    lz4->returned += bytes;
    return DECODE_CONTINUE;
}

static Decoded lz4_step(void *state, Flow *flow)
{
    Lz4 *lz4 = state;
    uint32_t magic = 0;
    if (lz4->frame == FRAME_UNKNOWN && !peek_word(flow, &magic))
        return DECODE_CONTINUE;
    if (lz4->frame == FRAME_UNKNOWN)
        lz4->frame = magic == LEGACY_MAGIC ? FRAME_LEGACY : FRAME_PRESENT;
    if (magic == LEGACY_MAGIC) {
        flow->in += sizeof magic;
        free_context(lz4);
    }
    return lz4->frame == FRAME_LEGACY ? step_legacy(lz4, flow) : step_present(lz4, flow);
}

static void lz4_stop(void *state)
{
    Lz4 *lz4 = state;
    free_context(lz4);
    if (lz4->room)
        host_free(lz4->host, lz4->room);
}

const Decoder LZ4_DECODER = {"lz4", sizeof(Lz4), lz4_start, lz4_step, lz4_stop};
