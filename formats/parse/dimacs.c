/* DIMACS: "p TYPE n m", and then m lines "e u v" or "a u v weight". PACE leaves out the letter. */
#include "formats/parse/format.h"
#include "formats/table/fields.h"

static bool is_edge_keyword(Text word)
{
    return text_is(word, "e") || text_is(word, "a");
}

/* The first word of the next line that is no comment; word->at is NULL at the end. */
static skerry_status next_line(Parser *parser, Text *line, Text *word)
{
    do {
        TRY(lines_next(&parser->lines, line));
        *word = text_take_word(line);
    } while (word->at &&
             (text_is_empty(*word) || text_starts(*word, "c") || line_is_comment(*word)));
    return SKERRY_OK;
}

static skerry_status read_dimacs(Parser *parser)
{
    /* The weights, coordinates and sizes of vertices. */
    static const char *const others[] = {"n", "v", "d", "x", NULL};
    for (;;) {
        Text line;
        Text word;
        uint64_t ends[2];
        double weight = NAN;
        TRY(next_line(parser, &line, &word));
        if (!word.at)
            return SKERRY_OK;
        parser->tally.rows++;
        if (text_is_among(word, others))
            continue;
        if (is_edge_keyword(word))
            TRY(lines_word(&parser->lines, &line, &word));
        TRY(parser_index(parser, word, parser->layout.rows, &ends[0]));
        TRY(lines_word(&parser->lines, &line, &word));
        TRY(parser_index(parser, word, parser->layout.rows, &ends[1]));
        TRY(parser_shown_weight(parser, &line, &weight));
        TRY(emit_weighed_edge(parser->emitter, ends[0], ends[1], weight));
        parser->tally.entries++;
    }
}

static bool opens_with_counts(Text rest)
{
    uint64_t count = 0;
    return text_to_count(text_take_word(&rest), &count) && text_is_numeric(text_take_word(&rest));
}

/* A vertex may be called c or p, so what follows those words counts. A file that has lost its
 * problem line is still recognised, or it would pass for a star of names. */
static bool is_dimacs(const Window *window, const ReadOptions *options)
{
    (void)options;
    Text rest = window->text;
    size_t edges = 0;
    size_t first_length = text_count_words(window_take_row(&(Text){rest.at, rest.end}));
    bool is_prose = false;
    for (Text row = window_take_row(&rest); row.at; row = window_take_row(&rest)) {
        Text word = text_take_word(&row);
        if (text_is(word, "p")) {
            Text type = text_take_word(&row);
            return !text_is_numeric(type) && text_count_words(row) >= 2 &&
                   text_is_numeric(text_take_word(&row));
        }
        if (is_edge_keyword(word) && opens_with_counts(row))
            edges++;
        else if (!text_is(word, "c"))
            return false;
        is_prose |= text_count_words(row) + 1 != first_length;
    }
    return edges > 1 || (is_prose && !window->is_all);
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    (void)window;
    Layout *layout = &parser->layout;
    Text line;
    Text word;
    TRY(next_line(parser, &line, &word));
    layout->head_line = parser->lines.number;
    if (!text_is(word, "p"))
        return parser_refuse(parser, "expected the problem line of DIMACS, such as \"p edge 5 4\"; "
                                     "if this is an edge list, give --format edgelist");
    word = text_take_word(&line);
    if (text_is(word, "cnf") || text_is(word, "wcnf"))
        return parser_refuse(parser, "this is a formula, not a graph");
    layout->may_count_twice = text_is_among(word, (const char *[]){"edge", "edges", "col", NULL});
    TRY(parser_vertex_count(parser, text_take_word(&line), &layout->rows));
    return parser_count(parser, text_take_word(&line), "edges", &layout->entries);
}

const Format DIMACS_FORMAT = {.name = "dimacs",
                              .title = "DIMACS",
                              .recognise = is_dimacs,
                              .read_head = read_head,
                              .read = read_dimacs,
                              .entries_title = "edges"};
