#include "edge_line.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "decimal.h"

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool is_punctuation(char c)
{
    return c == ',' || c == ';' || c == '|';
}

static bool separates(char c, char separator)
{
    return separator == BLANKS ? is_blank(c) : c == separator;
}

static bool pads(char c, char separator)
{
    return c == ' ' || (c == '\t' && separator != '\t');
}

static const char *skip_padding(Text text, char separator)
{
    while (text.at < text.end && pads(*text.at, separator))
        text.at++;
    return text.at;
}

Excerpt text_excerpt(Text text)
{
    Excerpt excerpt = {{0}};
    size_t length = 0;
    for (; text.at < text.end && length + sizeof "\\xff..." <= sizeof excerpt.text; text.at++) {
        unsigned char c = (unsigned char)*text.at;
        if (isprint(c) || c == '\t')
            excerpt.text[length++] = *text.at;
        else
            length += (size_t)snprintf(excerpt.text + length, sizeof "\\xff", "\\x%02x", c);
    }
    if (text.at < text.end)
        memcpy(excerpt.text + length, "...", sizeof "...");
    return excerpt;
}

/* A spreadsheet writes these in place of a value, so the line was meant as an edge. */
static bool opens_with_failed_formula(Text line)
{
    static const char *const marks[] = {"#N/A",  "#VALUE!", "#REF!",   "#DIV/0!", "#NAME?",
                                        "#NUM!", "#NULL!",  "#SPILL!", "#CALC!",  "#ERROR!"};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
        if (text_length(line) >= strlen(marks[i]) &&
            memcmp(line.at, marks[i], strlen(marks[i])) == 0)
            return true;
    return false;
}

bool line_is_comment(Text line)
{
    line.at = skip_padding(line, BLANKS);
    return line.at < line.end && (*line.at == '#' || *line.at == '%') &&
           !opens_with_failed_formula(line);
}

bool line_is_empty(Text line)
{
    while (line.at < line.end &&
           (is_blank(*line.at) || is_punctuation(*line.at) || *line.at == '"'))
        line.at++;
    return line.at == line.end;
}

char line_separator(Text line)
{
    const char *at = skip_padding(line, BLANKS);
    bool indented = memchr(line.at, '\t', (size_t)(at - line.at));
    while (at < line.end && !is_blank(*at) && !is_punctuation(*at))
        at++;
    size_t tabs = 0;
    for (; at < line.end && is_blank(*at); at++)
        tabs += *at == '\t';
    if (at < line.end && is_punctuation(*at))
        return *at;
    /* Where tabs line up columns, two in a row do not mean an empty field. */
    return tabs == 1 && !indented ? '\t' : BLANKS;
}

Text line_next_field(Text *line, char separator)
{
    Text field = {skip_padding(*line, separator), NULL};
    const char *at = field.at;
    if (at < line->end && *at == '"') {
        const char *closing = memchr(at + 1, '"', (size_t)(line->end - at - 1));
        at = closing ? closing : at;
    }
    while (at < line->end && !separates(*at, separator))
        at++;
    line->at = at + (at < line->end);
    for (field.end = at; field.end > field.at && pads(field.end[-1], separator);)
        field.end--;
    if (text_length(field) >= 2 && *field.at == '"' && field.end[-1] == '"')
        field = (Text){field.at + 1, field.end - 1};
    return field;
}

static const char *why_no_id(Text field)
{
    const char *at = field.at + (*field.at == '-' || *field.at == '+');
    bool digits = at < field.end;
    for (; at < field.end; at++)
        digits &= isdigit((unsigned char)*at) != 0;
    if (!digits)
        return "only digits may make up an id";
    if (!isdigit((unsigned char)*field.at))
        return "it has a sign";
    return *field.at == '0' ? "it has a leading zero" : "the largest is 18446744073709551615";
}

bool line_take_ids(Text *line, char separator, uint64_t ids[2], Complaint *complaint)
{
    Text whole = *line;
    if (separator == '\t' && !memchr(line->at, '\t', text_length(*line)))
        separator = BLANKS; /* a line that was typed in by hand */
    for (size_t i = 0; i < 2; i++) {
        Text field = line_next_field(line, separator);
        if (text_length(field) == 0) {
            snprintf(complaint->text, sizeof complaint->text,
                     "expected two vertex ids, but the %s is missing (\"%s\")",
                     i ? "second" : "first", text_excerpt(whole).text);
            return false;
        }
        if (decimal_parse(field.at, &ids[i]) != field.end) {
            snprintf(complaint->text, sizeof complaint->text, "\"%s\" is not an integer id: %s",
                     text_excerpt(field).text, why_no_id(field));
            return false;
        }
    }
    return true;
}

Quoting line_follow_quotes(Quoting state, Text piece, char separator)
{
    for (const char *at = piece.at; at < piece.end; at++) {
        if (state == FIELD_QUOTED)
            state = *at == '"' ? FIELD_CLOSED : FIELD_QUOTED;
        else if (separates(*at, separator))
            state = FIELD_START;
        else if (*at == '"' && state != FIELD_PLAIN)
            state = FIELD_QUOTED; /* after a closing quote, the two stand for one */
        else if (state != FIELD_START || *at != ' ')
            state = FIELD_PLAIN;
    }
    return state;
}
