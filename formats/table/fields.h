/* One row of a table: its fields and their quotes.
 *
 * A separator is one character, or BLANKS for any run of spaces and tabs. Spaces around a field do
 * not count. A field may stand in double quotes, with "" for a quote.
 */
#ifndef SKERRY_FORMATS_TABLE_FIELDS_H
#define SKERRY_FORMATS_TABLE_FIELDS_H

#include "formats/table/values.h"

/* Between PYTHON_COMMAS a field may stand in single quotes too. */
enum { BLANKS = ' ', PYTHON_COMMAS = '\'' };

static inline char separator_character(char separator)
{
    return (char)(separator == PYTHON_COMMAS ? ',' : separator);
}

/* For people, such as "tabs". */
Excerpt separator_title(char separator);

/* A spreadsheet writes #N/A and the like in place of a value. */
bool is_failed_formula(Text text);

bool line_is_comment(Text line);

/* The same under --comment, which may be NULL. */
bool line_is_comment_by(Text line, const char *comments);

/* A rule of dashes, or the count of rows that a database's client prints below a table. */
bool line_is_decoration(Text line);

/* The inside of a row such as "(1, 2)" or "[[1, 2],"; any other row as it is. */
Text line_unwrap(Text line);

/* Nothing but spaces, separators and quotes, as spreadsheets write an empty row. */
bool line_is_empty(Text line);

/* The separator that follows the first field, if that has none inside. */
char line_first_separator(Text line);

/* The separator that a row on its own suggests. */
char line_separator(Text line);

/* Takes the next field off the line, without its outer quotes. */
Text line_next_field(Text *line, char separator);

/* Walks a row's fields, and tells an empty one from none. Zero `ended`. */
typedef struct {
    Text rest;
    char separator;
    bool ended;
} Fields;

/* Its text is NULL after the last. */
Cell fields_next(Fields *fields);

/* The cell in a column, counted from 0. */
Cell line_cell(Text line, char separator, int column);

/* The number of fields, empty ones too. */
size_t line_width(Text line, char separator);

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
