#include "formats/stream/escape.h"

enum {
    MESSAGE_BYTES = 20 << 10, /* two of the longest names, and a sentence */
    PIECE_BYTES = 4096        /* a write of this much to a pipe is not mixed with another rank's */
};

size_t utf8_length(Text text)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *at = (const unsigned char *)text.at;
    if (*at < 0xc0 || *at >= 0xf8)
        return *at < 0x80;
    size_t length = 2U + (*at >= 0xe0) + (*at >= 0xf0);
    uint32_t code = *at & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if (i == text_length(text) || (at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    bool is_surrogate = code >= 0xd800 && code < 0xe000;
    return code >= least[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

bool utf8_is_control(Text character)
{
    const unsigned char *at = (const unsigned char *)character.at;
    return *at < ' ' || *at == 0x7f || (*at == 0xc2 && at[1] < 0xa0);
}

char *escape_text(char *to, size_t room, Text *text)
{
    static const char digits[] = "0123456789abcdef";
    for (const char *end = to + room; !text_is_empty(*text);) {
        unsigned char first = (unsigned char)*text->at;
        size_t length = utf8_length(*text);
        bool is_safe = length > 0 && (first == '\t' || !utf8_is_control(*text));
        const char spelt[] = {'\\', 'x', digits[first >> 4], digits[first & 15]};
        size_t bytes = is_safe ? length : sizeof spelt;
        if (bytes > (size_t)(end - to))
            break;
        to = mempcpy(to, is_safe ? text->at : spelt, bytes);
        text->at += is_safe ? length : 1;
    }
    return to;
}

void print_escaped(FILE *stream, const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    bool ends_line = text_closes_with(text_of(format), '\n');
    Text rest = text_of(message);
    rest.end -= ends_line && text_closes_with(rest, '\n');
    do {
        char piece[PIECE_BYTES];
        char *end = escape_text(piece, sizeof piece - 1, &rest);
        if (ends_line && text_is_empty(rest))
            *end++ = '\n';
        fwrite(piece, 1, (size_t)(end - piece), stream);
    } while (!text_is_empty(rest));
}
