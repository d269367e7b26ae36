#include "formats/table/fields.h"

#include <ctype.h>
#include <stdio.h>

static bool is_punctuation(char c)
{
    return c == ',' || c == ';' || c == '|';
}

static bool separates(char c, char separator)
{
    return separator == BLANKS ? is_blank(c) : c == separator_character(separator);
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

Excerpt separator_title(char separator)
{
    static const char *const titles[] = {"tabs", "commas", "semicolons", "bars", "blanks"};
    static const char usual[] = "\t,;| ";
    char character = separator_character(separator);
    const char *found = character ? strchr(usual, character) : NULL;
    Excerpt title;
    if (found)
        snprintf(title.text, sizeof title.text, "%s", titles[found - usual]);
    else
        snprintf(title.text, sizeof title.text, "\"%.4s\"",
                 text_excerpt((Text){&character, &character + 1}).text);
    return title;
}

bool is_failed_formula(Text text)
{
    static const char *const marks[] = {"#N/A",  "#VALUE!", "#REF!",   "#DIV/0!", "#NAME?",
                                        "#NUM!", "#NULL!",  "#SPILL!", "#CALC!",  "#ERROR!"};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
        if (text_length(text) >= strlen(marks[i]) &&
            memcmp(text.at, marks[i], strlen(marks[i])) == 0)
            return true;
    return false;
}

bool line_is_comment(Text line)
{
    line.at = skip_padding(line, BLANKS);
    return (text_opens_with(line, '#') || text_opens_with(line, '%')) && !is_failed_formula(line);
}

bool line_is_comment_by(Text line, const char *comments)
{
    if (!comments)
        return line_is_comment(line);
    line.at = skip_padding(line, BLANKS);
    return !text_is_empty(line) && strchr(comments, *line.at) && !is_failed_formula(line);
}

static bool is_made_of(Text text, const char *characters)
{
    while (text.at < text.end && strchr(characters, *text.at))
        text.at++;
    return text_is_empty(text);
}

/* Such as "(3 rows)", "(3 rows affected)" or "3 rows in set (0.01 sec)". */
static bool counts_rows(Text line)
{
    bool in_brackets = *line.at == '(';
    uint64_t count = 0;
    line.at += in_brackets;
    if (!text_to_count(text_take_word(&line), &count))
        return false;
    Text noun = text_take_word(&line);
    Text next = text_take_word(&line);
    return text_starts(noun, "row") &&
           (in_brackets || text_is(next, "in") || text_is(next, "selected."));
}

bool line_is_decoration(Text line)
{
    line = text_trim(line);
    if (text_closes_with(line, ')') || text_closes_with(line, '.'))
        return counts_rows(line);
    if (text_is_empty(line) || isalnum((unsigned char)*line.at))
        return false;
    return is_made_of(line, "-=+|:,; \t") && (memmem(line.at, text_length(line), "---", 3) ||
                                              memmem(line.at, text_length(line), "===", 3));
}

Text line_unwrap(Text line)
{
    Text inside = text_trim(line);
    const char *start = inside.at;
    while (inside.at < inside.end && strchr("([{", *inside.at))
        inside.at++;
    size_t depth = 0;
    char quote = 0;
    for (const char *at = inside.at; at < inside.end && inside.at > start; at++) {
        if (quote)
            quote = (char)(*at == quote ? 0 : quote);
        else if (strchr("'\"", *at) && !isalnum((unsigned char)at[-1]))
            quote = *at;
        else if (strchr("([{", *at))
            depth++;
        else if (strchr(")]}", *at) && depth-- == 0)
            return is_made_of((Text){at, inside.end}, ")]},; ") ? (Text){inside.at, at} : line;
    }
    return line;
}

bool line_is_empty(Text line)
{
    while (line.at < line.end &&
           (is_blank(*line.at) || is_punctuation(*line.at) || *line.at == '"'))
        line.at++;
    return line.at == line.end;
}

/* Past the closing quote of a field that opens at `at`; or `at` itself if there is none. */
static const char *skip_quoted(const char *at, const char *end, char separator)
{
    const char *past = at;
    char quote = separator == PYTHON_COMMAS && at < end && *at == '\'' ? '\'' : '"';
    while (past < end && *past == quote) {
        const char *closing = memchr(past + 1, quote, (size_t)(end - past - 1));
        if (!closing)
            return at;
        past = closing + 1;
    }
    return past;
}

char line_first_separator(Text line)
{
    const char *at = skip_padding(line, BLANKS);
    bool indented = memchr(line.at, '\t', (size_t)(at - line.at));
    at = skip_quoted(at, line.end, BLANKS);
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

/* Two plain words, and then a number with a decimal comma or the attributes that NetworkX writes.
 */
static bool has_punctuation_only_later(Text line)
{
    Text ends = {line.at, NULL};
    text_take_word(&line);
    ends.end = text_take_word(&line).end;
    Text third = text_take_word(&line);
    return !text_has(ends, ',') && !text_has(ends, ';') &&
           (text_is_numeric(third) || text_opens_with(third, '{'));
}

char line_separator(Text line)
{
    if (text_opens_with(text_trim(line), '"'))
        return line_first_separator(line);
    const char *quote = memchr(line.at, '"', text_length(line));
    if (quote && quote > line.at && strchr(",;", quote[-1]))
        line.end = quote + 1; /* what the quotes hold says nothing */
    if (text_has(text_trim(line), '\t')) {
        Text rest = line;
        bool has_gaps = text_is_empty(text_take_until(&rest, '\t')) || text_opens_with(rest, '\t');
        return has_gaps && line_first_separator(line) == BLANKS ? BLANKS : '\t';
    }
    if (has_punctuation_only_later(line))
        return BLANKS;
    const char *semicolon = memchr(line.at, ';', text_length(line));
    const char *comma = memchr(line.at, ',', text_length(line));
    if (semicolon && (!comma || semicolon < comma || comma[1] == ' '))
        return ';';
    if (comma)
        return ',';
    bool bars = text_has(line, '|') &&
                (text_count_words(line) == 1 || memmem(line.at, text_length(line), " | ", 3));
    return bars ? '|' : BLANKS;
}

Text line_next_field(Text *line, char separator)
{
    if (text_is_empty(*line))
        return *line;
    Text field = {skip_padding(*line, separator), NULL};
    const char *closed = skip_quoted(field.at, line->end, separator);
    field.end =
        separator == BLANKS
            ? text_take_word(&(Text){closed, line->end}).end
            : text_take_until(&(Text){closed, line->end}, separator_character(separator)).end;
    if (separator == BLANKS && closed < line->end && is_blank(*closed))
        field.end = closed;
    line->at = field.end + (field.end < line->end);
    while (field.end > closed && pads(field.end[-1], separator))
        field.end--;
    return closed > field.at && closed == field.end ? (Text){field.at + 1, field.end - 1} : field;
}

Cell fields_next(Fields *fields)
{
    if (fields->ended)
        return (Cell){0};
    const char *start = fields->rest.at;
    Cell cell = {.text = line_next_field(&fields->rest, fields->separator)};
    cell.is_quoted = cell.text.at > start && !is_blank(cell.text.at[-1]);
    fields->ended = fields->rest.at == start || !separates(fields->rest.at[-1], fields->separator);
    if (fields->separator != BLANKS || cell.is_quoted || !text_is_empty(cell.text))
        return cell;
    fields->ended = true;
    return (Cell){0};
}

Cell line_cell(Text line, char separator, int column)
{
    Fields fields = {line, separator, false};
    Cell cell = fields_next(&fields);
    for (; column > 0 && cell.text.at; column--)
        cell = fields_next(&fields);
    return cell;
}

size_t line_width(Text line, char separator)
{
    size_t width = 0;
    if (separator != BLANKS && separator != PYTHON_COMMAS && !text_has(line, '"')) {
        for (const char *at = line.at; at < line.end; at++)
            width += *at == separator;
        return width + 1;
    }
    for (Fields fields = {line, separator, false}; fields_next(&fields).text.at;)
        width++;
    return width;
}

Text line_field(Text line, char separator, int column)
{
    for (; column > 0 && !text_is_empty(line); column--)
        line_next_field(&line, separator);
    return line_next_field(&line, separator);
}

size_t line_count_fields(Text line, char separator)
{
    size_t count = 0;
    while (line.at < line.end)
        count += !text_is_empty(line_next_field(&line, separator));
    return count;
}

Text field_unescape(Text field)
{
    if (field.at[-1] != '"' || !text_has(field, '"'))
        return field;
    char *to = (char *)field.at;
    for (const char *from = field.at; from < field.end; from++) {
        *to++ = *from;
        from += *from == '"';
    }
    *to = '"';
    return (Text){field.at, to};
}

bool field_is_id(Text field)
{
    uint64_t id = 0;
    return text_to_count(field, &id) && (*field.at != '0' || text_length(field) == 1);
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
