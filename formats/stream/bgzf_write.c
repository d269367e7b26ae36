#include "formats/stream/bgzf_write.h"

#include <assert.h>
#include <isa-l/igzip_lib.h>

enum { BLOCK_BYTES = 1 << 16, HEAD_BYTES = 18, LEVEL = 2 };

/* Every block starts as this one does, but for the last two bytes of its head: its length less 1.
 */
static const char END_MARKER[28] = "\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03";

struct BgzfPacker {
    struct isal_zstream stream;
    uint8_t tables[ISAL_DEF_LVL2_DEFAULT], block[BLOCK_BYTES];
};

skerry_status bgzf_packer_make(Budget *budget, BgzfPacker **packer)
{
    TRY_ALLOC(budget, *packer, 1);
    return SKERRY_OK;
}

Text bgzf_pack(BgzfPacker *packer, Text text)
{
    assert(text_length(text) <= BGZF_TEXT_BYTES);
    struct isal_zstream *stream = &packer->stream;
    isal_deflate_stateless_init(stream);
    stream->level = LEVEL;
    stream->level_buf = packer->tables;
    stream->level_buf_size = sizeof packer->tables;
    stream->gzip_flag = IGZIP_GZIP_NO_HDR;
    stream->end_of_stream = true;
    stream->next_in = (uint8_t *)text.at;
    stream->avail_in = (uint32_t)text_length(text);
    stream->next_out = packer->block + HEAD_BYTES;
    stream->avail_out = BLOCK_BYTES - HEAD_BYTES;
    if (isal_deflate_stateless(stream) != COMP_OK)
        return (Text){0};
    uint16_t last = (uint16_t)(stream->next_out - packer->block - 1);
    memcpy(mempcpy(packer->block, END_MARKER, HEAD_BYTES - sizeof last), &last, sizeof last);
    return (Text){(char *)packer->block, (char *)stream->next_out};
}

Text bgzf_end_marker(void)
{
    return (Text){END_MARKER, END_MARKER + sizeof END_MARKER};
}
