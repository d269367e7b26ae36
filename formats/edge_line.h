/* One line of a text edge list: its fields, and what is wrong with it if it is no edge.
 *
 * A separator is a tab, a comma, a semicolon or a bar, or BLANKS for any run of spaces and tabs.
 * Spaces around a field do not count, and a field may stand in double quotes.
 */
#ifndef SKERRY_FORMATS_EDGE_LINE_H
#define SKERRY_FORMATS_EDGE_LINE_H

#include "base/numbers.h"

enum { BLANKS = ' ' };

/* Eight readable bytes must follow the text, and the first must not be a digit. */
typedef struct {
    const char *at, *end;
} Text;

typedef struct {
    char text[256];
} Complaint;

static inline size_t text_length(Text text)
{
    return (size_t)(text.end - text.at);
}

/* Made fit for a message: short, and with unprintable bytes spelt out. */
typedef struct {
    char text[64];
} Excerpt;

Excerpt text_excerpt(Text text);

bool line_is_comment(Text line);

/* Nothing but spaces, separators and quotes, as spreadsheets write an empty row. */
bool line_is_empty(Text line);

/* The separator that follows the first field. */
char line_separator(Text line);

/* Takes the next field off the line, without its quotes. */
Text line_next_field(Text *line, char separator);

/* Reads the two ids that open a line, and takes them off it. Otherwise it says why not. */
bool line_take_ids(Text *line, char separator, uint64_t ids[2], Complaint *complaint);

/* Follows the quotes in further columns, piece by piece. A quoted field that is open at the end
 * of a line goes on in the next, where its text could pass for an edge. */
typedef enum { FIELD_START, FIELD_PLAIN, FIELD_QUOTED, FIELD_CLOSED } Quoting;

Quoting line_follow_quotes(Quoting state, Text piece, char separator);

#endif
