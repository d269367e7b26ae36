/* One row of a table: its fields and their quotes.
 *
 * A separator is a tab, a comma, a semicolon or a bar, or BLANKS for any run of spaces and tabs.
 * Spaces around a field do not count. A field may stand in double quotes, with "" for a quote.
 */
#ifndef SKERRY_FORMATS_PARSE_FIELDS_H
#define SKERRY_FORMATS_PARSE_FIELDS_H

#include "formats/stream/text.h"

enum { BLANKS = ' ' };

/* A spreadsheet writes #N/A and the like in place of a value. */
bool is_failed_formula(Text text);

bool line_is_comment(Text line);

/* Nothing but spaces, separators and quotes, as spreadsheets write an empty row. */
bool line_is_empty(Text line);

/* The separator that follows the first field, if that has none inside. */
char line_first_separator(Text line);

/* The separator that a row on its own suggests. */
char line_separator(Text line);

/* Takes the next field off the line, without its outer quotes. */
Text line_next_field(Text *line, char separator);

/* The field in a column, counted from 0; empty if there is none. */
Text line_field(Text line, char separator, int column);

/* The fields that are not empty. */
size_t line_count_fields(Text line, char separator);

/* Turns each "" of a quoted field into one quote, in place. The field must come from a line that
 * may be changed, and that has a readable byte before it. */
Text field_unescape(Text field);

/* An integer as skerry prints it: no sign, no leading zero, and at most 64 bits. */
bool field_is_id(Text field);

/* Follows the quotes of a row, piece by piece. A quoted field that is open at the end of a line
 * goes on in the next, where its text could pass for an edge. */
typedef enum { FIELD_START, FIELD_PLAIN, FIELD_QUOTED, FIELD_CLOSED } Quoting;

Quoting line_follow_quotes(Quoting state, Text piece, char separator);

#endif
