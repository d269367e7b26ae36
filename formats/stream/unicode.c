/* UTF-16 and UTF-32 to UTF-8, through iconv. */
#include "formats/stream/decoder.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <string.h>

typedef struct {
    iconv_t converter;
    bool open;
} Unicode;

static bool start_from(Unicode *unicode, const char *encoding)
{
    if (!unicode->open) {
        unicode->converter = iconv_open("UTF-8", encoding);
        unicode->open = (intptr_t)unicode->converter != -1;
    }
    return unicode->open;
}

/* Half a character stays in the input until the rest of it comes. */
static Decoded step(void *state, Flow *flow)
{
    size_t input = (size_t)(flow->in_end - flow->in);
    size_t room = (size_t)(flow->out_end - flow->out);
    if (iconv(((Unicode *)state)->converter, (char **)&flow->in, &input, (char **)&flow->out,
              &room) != SIZE_MAX)
        return DECODE_ENDED;
    return errno == EILSEQ ? DECODE_CORRUPT : DECODE_CONTINUE;
}

static void stop(void *state)
{
    const Unicode *unicode = state;
    if (unicode->open)
        iconv_close(unicode->converter);
}

#define DEFINE_DECODER(DECODER, start, encoding)                                                   \
    static bool start(void *state, Host *host)                                                     \
    {                                                                                              \
        (void)host;                                                                                \
        return start_from(state, encoding);                                                        \
    }                                                                                              \
    const Decoder DECODER = {encoding, sizeof(Unicode), start, step, stop}

DEFINE_DECODER(UTF16_LE_DECODER, start_16_le, "UTF-16LE");
DEFINE_DECODER(UTF16_BE_DECODER, start_16_be, "UTF-16BE");
DEFINE_DECODER(UTF32_LE_DECODER, start_32_le, "UTF-32LE");
DEFINE_DECODER(UTF32_BE_DECODER, start_32_be, "UTF-32BE");

/* Without a byte-order mark, UTF-16 shows as ASCII in every other byte. */
static bool is_wide_ascii(const unsigned char *start, size_t bytes, size_t low_byte)
{
    for (size_t i = 0; i + 1 < bytes; i += 2) {
        unsigned char c = start[i + low_byte];
        if (start[i + 1 - low_byte] != 0 || !(isprint(c) || isspace(c)))
            return false;
    }
    return bytes >= 6;
}

const Decoder *decoder_for_encoding(const unsigned char *start, size_t bytes)
{
    if (bytes >= 4 && memcmp(start, "\xff\xfe\0", 4) == 0)
        return &UTF32_LE_DECODER;
    if (bytes >= 4 && memcmp(start, "\0\0\xfe\xff", 4) == 0)
        return &UTF32_BE_DECODER;
    if ((bytes >= 2 && memcmp(start, "\xff\xfe", 2) == 0) || is_wide_ascii(start, bytes, 0))
        return &UTF16_LE_DECODER;
    if ((bytes >= 2 && memcmp(start, "\xfe\xff", 2) == 0) || is_wide_ascii(start, bytes, 1))
        return &UTF16_BE_DECODER;
    return NULL;
}
