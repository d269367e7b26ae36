/* Matrix Market in coordinate form. Every stored entry is an edge, a stored zero too. The rows and
 * the columns of a matrix that is not square are different vertices. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/parse/format.h"
#include "formats/parse/scan.h"
#include "formats/table/fields.h"

static uint64_t column_bit(const Layout *layout)
{
    return layout->columns != layout->rows ? COLUMN_BIT : 0;
}

/* An entry out of range is left to the general parser, along with those after it. */
static skerry_status read_plain_entries(Parser *parser)
{
    const Layout *layout = &parser->layout;
    Emitter *emitter = parser->emitter;
    Pair *edges = emitter->edges + emitter->edge_count;
    Text run = lines_run(&parser->lines);
    size_t count = best_scans()->numbers(&run, (ScanRule){.separator = ' '}, edges,
                                         EMITTER_EDGES - emitter->edge_count);
    size_t sound = 0;
    for (; sound < count && edges[sound].key - 1 < layout->rows &&
           edges[sound].value - 1 < layout->columns;
         sound++)
        edges[sound].value |= column_bit(layout);
    if (sound < count) {
        run = lines_run(&parser->lines);
        for (size_t i = 0; i < sound; i++)
            run.at = (const char *)rawmemchr(run.at, '\n') + 1;
    }
    lines_took(&parser->lines, run.at, sound);
    parser->tally.entries += sound;
    parser->tally.rows += sound;
    emitter->edge_count += sound;
    return emitter->edge_count == EMITTER_EDGES ? emitter_flush(emitter) : SKERRY_OK;
}

static skerry_status read_entry(Parser *parser, Text line)
{
    const Layout *layout = &parser->layout;
    uint64_t row = 0;
    uint64_t column = 0;
    Text word;
    double weight = NAN;
    bool passes = true;
    TRY(lines_word(&parser->lines, &line, &word));
    if (text_is_empty(word) || line_is_comment(word))
        return SKERRY_OK;
    TRY(parser_index(parser, word, layout->rows, &row));
    TRY(lines_word(&parser->lines, &line, &word));
    TRY(parser_index(parser, word, layout->columns, &column));
    if (parser->options->table.bound_count) {
        TRY(lines_word(&parser->lines, &line, &word));
        TRY(weight_parse(word, false, &weight, parser->host->error));
        passes = bound_holds(parser->options->table.bounds, weight);
    } else {
        TRY(parser_shown_weight(parser, &line, &weight));
    }
    parser->tally.entries++;
    parser->tally.rows++;
    parser->tally.dropped_rows += !passes;
    return passes ? emit_weighed_edge(parser->emitter, row, column | column_bit(layout), weight)
                  : SKERRY_OK;
}

static skerry_status read_entries(Parser *parser)
{
    for (;;) {
        Text line;
        if (!parser->options->table.bound_count && !parser->emitter->is_eager)
            TRY(read_plain_entries(parser));
        TRY(lines_next(&parser->lines, &line));
        if (!line.at)
            return SKERRY_OK;
        TRY(read_entry(parser, line));
    }
}

static bool is_matrix_market(const Window *window, const ReadOptions *options)
{
    (void)options;
    Text rest = window->text;
    return window->banner.at ||
           (name_has_ending(window->name, ".mtx") && text_count_words(window_take_row(&rest)) == 3);
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    bool symmetric = false;
    for (Text rest = window->banner; !text_is_empty(rest);) {
        Text word = text_take_word(&rest);
        if (text_is(word, "array") || text_is(word, "vector"))
            return parser_refuse(parser, "only a matrix in coordinate form is a graph, not %s",
                                 text_is(word, "array") ? "a dense array" : "a vector");
        symmetric |= text_is(word, "symmetric") || text_is(word, "hermitian") ||
                     text_is(word, "skew-symmetric");
    }
    Text line;
    TRY(lines_next(&parser->lines, &line));
    layout->head_line = parser->lines.number;
    if (text_count_words(line) != 3)
        return parser_refuse(parser,
                             "expected the numbers of rows, columns and entries, found \"%s\"",
                             text_excerpt(line).text);
    TRY(parser_vertex_count(parser, text_take_word(&line), &layout->rows));
    TRY(parser_vertex_count(parser, text_take_word(&line), &layout->columns));
    TRY(parser_count(parser, text_take_word(&line), "entries", &layout->entries));
    if (symmetric && layout->rows != layout->columns)
        return parser_refuse(parser, "a symmetric matrix must be square");
    layout->vertices.kind = column_bit(layout) ? VERTICES_BIPARTITE : VERTICES_NUMBERS;
    Text column = parser->options->table.bounds->column;
    layout->uses = parser->options->table.bound_count < 2 && (!column.at || text_is(column, "3"))
                       ? USES_WEIGHTS
                       : 0;
    snprintf(layout->detail, sizeof layout->detail, ", %" PRIu64 " by %" PRIu64, layout->rows,
             layout->columns);
    return SKERRY_OK;
}

const Format MATRIX_MARKET_FORMAT = {.name = "mtx",
                                     .title = "Matrix Market",
                                     .recognise = is_matrix_market,
                                     .read_head = read_head,
                                     .read = read_entries,
                                     .entries_title = "entries"};
