/* A user's own text as a JSON string. */
#ifndef SKERRY_TOOLS_CLI_JSON_TEXT_H
#define SKERRY_TOOLS_CLI_JSON_TEXT_H

#include <stdio.h>

/* Prints it to stdout or a stream, with its quotes. JSON must be UTF-8, so a byte XX that is not
 * becomes the lone surrogate \udcXX, from which Python's surrogateescape gets the byte back. */
void json_print_text(const char *text);
void json_write_text(FILE *stream, const char *text);

#endif
