#include "formats/parse/format.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/table/fields.h"

static skerry_status read_nothing(Parser *parser)
{
    (void)parser;
    return SKERRY_OK;
}

static const Format EMPTY_FORMAT = {.name = "empty", .title = "no records", .read = read_nothing};

const Layout EMPTY_LAYOUT = {.format = &EMPTY_FORMAT, .any_vertices = true};

skerry_status parser_refuse(const Parser *parser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error_setv(parser->host->error, SKERRY_ERROR_INPUT, format, arguments);
    va_end(arguments);
    return SKERRY_ERROR_INPUT;
}

void parser_note(const Parser *parser, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (parser->note)
        parser->note(parser->name, text);
}

void parser_warn(Parser *parser, const char *format, ...)
{
    size_t slot = 0;
    while (slot + 1 < REMEMBERED_WARNINGS && parser->warned[slot] && parser->warned[slot] != format)
        slot++;
    if (!parser->findings || parser->warned[slot] == format)
        return;
    parser->warned[slot] = format;
    va_list arguments;
    va_start(arguments, format);
    findings_warnv(parser->findings, (WarningPlace){parser->file_index, parser->share_start},
                   format, arguments);
    va_end(arguments);
}

void parser_hand_in_rows(Parser *parser)
{
    for (Parser *from = parser; from && from->findings; from = from->mates) {
        from->findings->rows += from->tally.rows;
        from->findings->dropped_rows += from->tally.dropped_rows;
        if (from->layout.uses & USES_WEIGHTS) {
            from->findings->weighed_rows += from->tally.rows;
            from->findings->passed_rows += from->tally.rows - from->tally.dropped_rows;
        }
        from->tally.rows = from->tally.dropped_rows = 0;
    }
}

skerry_status parser_report_position(void *parser)
{
    Parser *from = parser;
    ParserPosition position = {.records = from->tally.records,
                               .entries = from->tally.entries,
                               .mates_by_name = from->mates_by_name};
    if (!from->at_position)
        from->lines.has_new_block = false;
    if (!from->at_position || !lines_tell(&from->lines, &position.lines) ||
        (from->mates && !lines_tell(&from->mates->lines, &position.mates)))
        return SKERRY_OK;
    from->lines.has_new_block = false;
    parser_hand_in_rows(from);
    return from->at_position(from->position_state, &position);
}

void parser_choose_ids(Parser *parser, Text first, Text second)
{
    IdsChoice ids = parser->options->table.ids;
    bool numbers = ids == IDS_AUTO ? field_is_id(first) && field_is_id(second) : ids == IDS_NUMBERS;
    parser->layout.vertices.kind = numbers ? VERTICES_NUMBERS : VERTICES_NAMES;
    snprintf(parser->layout.detail, sizeof parser->layout.detail, " with %s",
             numbers ? "integer ids" : "names");
}

skerry_status parser_count(const Parser *parser, Text word, const char *what, uint64_t *count)
{
    if (text_to_count(word, count))
        return SKERRY_OK;
    return parser_refuse(parser, "expected the number of %s, found \"%s\"", what,
                         text_excerpt(word).text);
}

skerry_status parser_vertex_count(const Parser *parser, Text word, uint64_t *count)
{
    TRY(parser_count(parser, word, "vertices", count));
    if (*count <= MAX_DECLARED_VERTICES)
        return SKERRY_OK;
    return parser_refuse(parser, "%" PRIu64 " vertices are declared; the limit is %" PRIu64, *count,
                         MAX_DECLARED_VERTICES);
}

skerry_status parser_index(const Parser *parser, Text word, uint64_t most, uint64_t *index)
{
    if (text_to_count(word, index) && *index >= 1 && *index <= most)
        return SKERRY_OK;
    return parser_refuse(parser, "expected a vertex from 1 to %" PRIu64 ", found \"%s\"", most,
                         text_excerpt(word).text);
}

skerry_status parser_shown_weight(Parser *parser, Text *line, double *weight)
{
    Text word = {0};
    *weight = NAN;
    if (!parser->options->table.shows_weights)
        return SKERRY_OK;
    TRY(lines_word(&parser->lines, line, &word));
    *weight = weight_if_any(word, false);
    return SKERRY_OK;
}

Text window_take_row(Text *rest)
{
    while (!text_is_empty(*rest)) {
        Text line = text_take_until(rest, '\n');
        if (!text_is_empty(text_trim(line)))
            return line;
    }
    return (Text){0};
}

static Text without_compression(const char *name)
{
    static const char *const endings[] = {".gz", ".bgz", ".zst", ".lz4", ".bz2", ".xz", NULL};
    const char *dot = strrchr(name, '.');
    return dot && text_is_among(text_of(dot), endings) ? (Text){name, dot} : text_of(name);
}

bool name_says_compressed(const char *name)
{
    return *without_compression(name).end;
}

bool name_has_ending(const char *name, const char *ending)
{
    Text text = without_compression(name);
    return text_length(text) >= strlen(ending) &&
           text_is((Text){text.end - strlen(ending), text.end}, ending);
}
