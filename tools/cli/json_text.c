#include "tools/cli/json_text.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* The bytes of a well-formed character of more than one; else 0. */
static size_t wide_length(const unsigned char *at)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (*at < 0xc0 || *at >= 0xf8)
        return 0;
    size_t length = 2U + (*at >= 0xe0) + (*at >= 0xf0);
    uint32_t code = *at & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    bool is_surrogate = code >= 0xd800 && code < 0xe000;
    return code >= least[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

void json_write_text(FILE *stream, const char *text)
{
    fputc('"', stream);
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        size_t length = wide_length(at);
        if (length > 0)
            fwrite(at, 1, length, stream);
        else if (*at >= 0x80 || *at < ' ')
            fprintf(stream, "\\u%04x", *at >= 0x80 ? 0xdc00U + *at : *at);
        else
            fprintf(stream, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
        at += length > 0 ? length : 1;
    }
    fputc('"', stream);
}

void json_print_text(const char *text)
{
    json_write_text(stdout, text);
}
