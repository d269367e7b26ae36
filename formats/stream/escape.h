/* Makes paths and names safe to show. A terminal obeys control characters, so each byte of one is
 * spelt as \xNN, and so is any byte that is not UTF-8. A tab is harmless, and stays. */
#ifndef SKERRY_FORMATS_STREAM_ESCAPE_H
#define SKERRY_FORMATS_STREAM_ESCAPE_H

#include <stdio.h>

#include "formats/stream/text.h"

/* The bytes of the well-formed character that opens a text, which is not empty; else 0. */
size_t utf8_length(Text text);

/* Whether a well-formed character is a control: of C0 or C1, or DEL. */
bool utf8_is_control(Text character);

/* Takes as much off the text as fits `room` once it is escaped, and returns the end of that. Adds
 * no terminator. */
char *escape_text(char *to, size_t room, Text *text);

/* As fprintf, but all is escaped except a line break that ends the format. */
void print_escaped(FILE *stream, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
