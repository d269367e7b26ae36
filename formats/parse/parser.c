#include "formats/parse/parser.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/parse/fields.h"
#include "formats/parse/formats.h"

enum { BANNER_BYTES = 128, COMMENT_BYTES = 4096 };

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

/* Room for what the leading comments say, which outlasts the block that they came in. */
typedef struct {
    char banner[BANNER_BYTES + LINES_SLACK], comment[COMMENT_BYTES + LINES_SLACK];
} Preamble;

static Text keep(char *room, size_t capacity, Text text)
{
    size_t length = min_u64(text_length(text), capacity);
    memcpy(room, text.at, length);
    room[length] = '\n';
    return (Text){room, room + length};
}

static void take_comment(Window *window, Preamble *preamble, Text comment)
{
    comment = text_trim(comment);
    bool percent = text_opens_with(comment, '%');
    while (text_opens_with(comment, '%') || text_opens_with(comment, '#'))
        comment.at++;
    window->last_comment = keep(preamble->comment, COMMENT_BYTES, text_trim(comment));
    Text word = text_take_word(&comment);
    window->is_bipartite |= percent && text_is(word, "bip");
    if (percent && text_starts(word, "MatrixMarket") && !window->banner.at)
        window->banner = keep(preamble->banner, BANNER_BYTES, comment);
}

static skerry_status read_preamble(Parser *parser, Window *window, Preamble *preamble)
{
    Lines *lines = &parser->lines;
    TRY(lines_peek(lines, &window->text, &window->is_all));
    TRY(refuse_foreign_start(parser, window->text));
    for (;;) {
        Text line;
        TRY(lines_next(lines, &line));
        if (line.at && line_is_comment(line)) {
            take_comment(window, preamble, line);
        } else if (!line.at || lines->cut || !line_is_empty(line)) {
            if (line.at)
                lines_put_back(lines, line);
            return lines_peek(lines, &window->text, &window->is_all);
        }
    }
}

/* Bytes of an id can look like the signature of a compressed file, which then does not unpack. */
static StreamUse binary_use(const Parser *parser, Source source)
{
    if (source.size == SOURCE_IS_PIPE || name_says_compressed(source.name))
        return STREAM_BINARY;
    Error error = {0};
    Host trial = *parser->host;
    trial.error = &error;
    Stream stream;
    char content[4096];
    size_t got = 0;
    if (stream_open(&stream, &trial, source, STREAM_BINARY) == SKERRY_OK)
        stream_fill(&stream, content, sizeof content, &got);
    stream_close(&stream);
    return error.status == SKERRY_ERROR_INPUT && got == 0 ? STREAM_RAW : STREAM_BINARY;
}

skerry_status parser_open(Parser *parser, Source source)
{
    const Format *format = parser->lists_vertices ? &VERTEX_LIST_FORMAT : parser->options->format;
    Layout *layout = &parser->layout;
    parser->name = source.name;
    *layout = (Layout){.format = format, .ends = {0, 1}, .weight = NO_COLUMN};
    if (format && format->id_bytes) {
        TRY(stream_open(&parser->lines.stream, parser->host, source, binary_use(parser, source)));
        layout->whole = stream_compression(&parser->lines.stream);
        return SKERRY_OK;
    }

    Preamble preamble = {{0}, {0}};
    Window window = {.name = source.name, .last_comment = {preamble.comment, preamble.comment}};
    TRY(lines_open(&parser->lines, parser->host, source));
    TRY(read_preamble(parser, &window, &preamble));
    if (!format)
        layout->format = format_recognise(&window, parser->options);
    if (text_is_empty(window.text) && !layout->format->check && !layout->format->entries_title) {
        *layout = EMPTY_LAYOUT;
        return SKERRY_OK;
    }
    /* Whatever is refused by the look of the window is refused at its first line. */
    uint64_t taken = parser->lines.number;
    skerry_status status = layout->format->read_head(parser, &window);
    if (status != SKERRY_OK && parser->lines.number == taken)
        parser->lines.number++;
    return status;
}

bool parser_needs_survey(const Parser *parser)
{
    const Format *format = parser->layout.format;
    return format->survey && (format != &FASTA_FORMAT || parser->options->link_mates);
}

skerry_status parser_share(Parser *parser, uint64_t start, uint64_t end)
{
    parser->is_shared = true;
    parser->share_start = start;
    parser->share_end = end;
    return parser->layout.format->id_bytes ? SKERRY_OK : lines_share(&parser->lines, start, end);
}

skerry_status parser_offer_place(void *parser)
{
    Parser *from = parser;
    ParserPlace place = {.tally = from->tally, .mates_by_name = from->mates_by_name};
    if (!from->at_place)
        from->lines.has_news = false;
    if (!from->at_place || !lines_tell(&from->lines, &place.lines) ||
        (from->mates && !lines_tell(&from->mates->lines, &place.mates)))
        return SKERRY_OK;
    from->lines.has_news = false;
    return from->at_place(from->place_state, &place);
}

static skerry_status take_place(Parser *parser)
{
    const ParserPlace *place = parser->resume;
    parser->lines.has_news = false;
    parser->lines.before_line = parser_offer_place;
    parser->lines.state = parser;
    if (!place || parser->layout.format->id_bytes)
        return SKERRY_OK;
    parser->tally = place->tally;
    parser->mates_by_name = place->mates_by_name;
    if (parser->mates)
        TRY(lines_seek(&parser->mates->lines, &place->mates));
    return lines_seek(&parser->lines, &place->lines);
}

skerry_status parser_survey(Parser *parser, Survey *survey)
{
    if (!parser->resume)
        *survey = (Survey){.phases = 15};
    TRY(take_place(parser));
    return parser->layout.format->survey(parser, survey);
}

skerry_status parser_read(Parser *parser)
{
    TRY(take_place(parser));
    TRY(parser->layout.format->read(parser));
    return emitter_flush(parser->emitter);
}

skerry_status parser_check(const Layout *layout, Tally total, Error *error)
{
    const Format *format = layout->format;
    if (format->entries_title && total.entries != layout->entries)
        return error_set(error, SKERRY_ERROR_INPUT,
                         "%" PRIu64 " %s are declared, but the file has %" PRIu64, layout->entries,
                         format->entries_title, total.entries);
    return format->check ? format->check(layout, total, error) : SKERRY_OK;
}

void parser_describe(const Parser *parser, char *text, size_t capacity)
{
    const char *compression = stream_compression(&parser->lines.stream);
    const char *encoding = stream_encoding(&parser->lines.stream);
    snprintf(text, capacity, "%s%s%s%s%s%s", parser->layout.format->title, parser->layout.detail,
             encoding ? "; " : "", encoding ? encoding : "", compression ? "; " : "",
             compression ? compression : "");
}

void parser_close(Parser *parser)
{
    uint64_t number = parser->lines.number;
    lines_close(&parser->lines);
    parser->lines.number = number;
}

void parser_choose_ids(Parser *parser, Text first, Text second)
{
    IdsChoice ids = parser->options->ids;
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

skerry_status parser_weigh(const Parser *parser, Text field, bool *passes)
{
    char number[64] = "";
    size_t length = text_length(field);
    memcpy(number, field.at, length < sizeof number ? length : 0);
    char *comma = strchr(number, ',');
    if (comma && strlen(comma) == strlen(",000") && comma > number && number[0] != '0' &&
        parser->layout.separator != ';')
        return parser_refuse(parser,
                             "the comma in the weight \"%s\" could mark thousands or "
                             "decimals; write it without one",
                             number);
    if (comma)
        *comma = '.';
    char *end = NULL;
    double weight = strtod(number, &end);
    if (end == number || *end || isnan(weight))
        return parser_refuse(parser, "expected a weight, found \"%s\"", text_excerpt(field).text);
    *passes = weight >= parser->options->min_weight && weight <= parser->options->max_weight;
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
