/* The Graphviz dot that ABySS writes, a statement a line: "1+" [l=8] is a contig, and
 * "1+" -> "2-" or "1+" -> { "2-" "3+" } are its links. Both strands are one vertex. */
#include "formats/parse/format.h"
#include "formats/table/fields.h"

static skerry_status refuse_dialect(const Parser *parser, Text text)
{
    return parser_refuse(parser,
                         "expected a contig in quotes with its strand, such as \"12+\", found "
                         "\"%s\"; only the dot of ABySS is read",
                         text_excerpt(text).text);
}

static skerry_status take_contig(const Parser *parser, Text *word, Text *contig)
{
    Text rest = text_after(*word, 1);
    *contig = text_take_until(&rest, '"');
    if (!text_opens_with(*word, '"') || contig->end == word->end ||
        !(text_closes_with(*contig, '+') || text_closes_with(*contig, '-')))
        return refuse_dialect(parser, *word);
    contig->end--;
    *word = rest;
    return SKERRY_OK;
}

/* Moves past the punctuation of a link. The word ends up empty, or at a name, or at attributes. */
static skerry_status skip_punctuation(Parser *parser, Text *line, Text *word, bool *arrow)
{
    for (;;) {
        if (text_is_empty(*word))
            TRY(lines_word(&parser->lines, line, word));
        if (text_starts(*word, "->")) {
            *arrow = true;
            word->at += 2;
        } else if (!text_is_empty(*word) && strchr("{};", *word->at)) {
            word->at++;
        } else {
            return SKERRY_OK;
        }
    }
}

static skerry_status read_statement(Parser *parser, Text line)
{
    Text word = {0};
    Text contig = {0};
    bool arrow = false;
    size_t links = 0;
    TRY(lines_word(&parser->lines, &line, &word));
    TRY(take_contig(parser, &word, &contig));
    TRY(emitter_hold(parser->emitter, &contig));
    for (;; links++) {
        Text other = {0};
        TRY(skip_punctuation(parser, &line, &word, &arrow));
        if (text_is_empty(word) || *word.at == '[')
            break;
        TRY(arrow ? take_contig(parser, &word, &other) : refuse_dialect(parser, word));
        TRY(emit_text_edge(parser->emitter, contig, other));
    }
    if (!parser->lines.cut && (text_has(word, '"') || text_has(line, '"')) &&
        memmem(word.at, (size_t)(line.end - word.at), "->", 2))
        return parser_refuse(parser, "a line may hold one statement only");
    return links ? SKERRY_OK : emit_text_vertex(parser->emitter, contig);
}

static bool is_setting(Text line)
{
    static const char *const keywords[] = {"digraph", "graph", "strict", "edge", "node", "{", NULL};
    Text word = text_take_word(&line);
    bool is_assignment = text_has(word, '=') && *word.at != '"';
    return !text_has(line, '>') &&
           (is_assignment || text_is_among(text_take_until(&word, '['), keywords));
}

/* Takes lines up to the next statement about contigs; line->at is NULL at the end. */
static skerry_status next_statement(Parser *parser, Text *line)
{
    for (;;) {
        TRY(lines_next(&parser->lines, line));
        Text text = text_trim(*line);
        parser->tally.records += text_is(text, "}");
        if (!line->at || !(text_is_empty(text) || text_is(text, "}") || text_starts(text, "//") ||
                           line_is_comment(text) || is_setting(text)))
            return SKERRY_OK;
    }
}

static skerry_status read_dot(Parser *parser)
{
    for (;;) {
        Text line;
        TRY(next_statement(parser, &line));
        if (!line.at)
            return SKERRY_OK;
        parser->tally.rows++;
        TRY(read_statement(parser, line));
    }
}

static bool is_dot(const Window *window, const ReadOptions *options)
{
    static const char *const keywords[] = {"digraph", "graph", "strict", NULL};
    (void)options;
    Text rest = window->text;
    Text row = window_take_row(&rest);
    return row.at && text_is_among(text_take_word(&row), keywords) &&
           (text_has(row, '{') || text_is(text_trim(window_take_row(&rest)), "{"));
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    (void)window;
    Text line;
    parser->layout.head_line = parser->lines.number + 1;
    TRY(next_statement(parser, &line));
    parser->layout.any_vertices = !line.at;
    if (!line.at)
        return SKERRY_OK;
    Text word = text_take_word(&(Text){line.at, line.end});
    Text contig = {0};
    TRY(take_contig(parser, &word, &contig));
    parser_choose_ids(parser, contig, contig);
    lines_put_back(&parser->lines, line);
    return SKERRY_OK;
}

static skerry_status check(const Layout *layout, Tally total, Error *error)
{
    (void)layout;
    if (total.records > 0)
        return SKERRY_OK;
    return error_set(error, SKERRY_ERROR_INPUT,
                     "the graph's brace is never closed, so the file is cut short");
}

const Format DOT_FORMAT = {.name = "dot",
                           .title = "ABySS dot",
                           .segments = SEGMENTS_IMPLICIT,
                           .recognise = is_dot,
                           .read_head = read_head,
                           .read = read_dot,
                           .check = check};
