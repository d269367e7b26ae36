/* METIS: "n m [fmt [ncon]]", and then a line of neighbours for each vertex, which may be blank. */
#include <inttypes.h>

#include "formats/parse/format.h"
#include "formats/table/fields.h"

enum { MAX_VERTEX_WEIGHTS = 1 << 20, COMPARED_LINES = 256 };

/* The digits of fmt say whether there are sizes of vertices, weights of vertices, and weights of
 * edges. ncon is the number of weights a vertex. */
static bool read_flags(Text rest, Layout *layout)
{
    uint64_t flags = 0;
    uint64_t weights = 1;
    Text word = text_take_word(&rest);
    if (!text_is_empty(word) &&
        (!text_to_count(word, &flags) || flags > 111 || flags % 10 > 1 || flags / 10 % 10 > 1))
        return false;
    word = text_take_word(&rest);
    if (!text_is_empty(word) && (!text_to_count(word, &weights) || weights > MAX_VERTEX_WEIGHTS))
        return false;
    layout->vertex_weights = (unsigned)(flags / 100 + flags / 10 % 10 * max_u64(weights, 1));
    layout->edge_weights = flags % 10;
    return text_is_empty(text_take_word(&rest));
}

static bool line_lists(Text line, uint64_t vertex)
{
    for (Text word = text_take_word(&line); !text_is_empty(word); word = text_take_word(&line)) {
        uint64_t number = 0;
        if (text_to_count(word, &number) && number == vertex)
            return true;
    }
    return false;
}

/* Whether the first word of each line is a neighbour. A size would be there on every line, might be
 * no vertex, and would not be listed in return. */
static bool lines_open_with_neighbours(const Text *lines, size_t count, uint64_t vertices)
{
    bool vary = false;
    bool answered = true;
    for (size_t i = 0; i < count; i++) {
        Text word = text_take_word(&(Text){lines[i].at, lines[i].end});
        uint64_t first = 0;
        if (text_is_empty(word))
            return true;
        vary |= !text_equal(word, text_take_word(&(Text){lines[0].at, lines[0].end}));
        answered &= text_to_count(word, &first) && first - 1 < vertices &&
                    (first > count || line_lists(lines[first - 1], i + 1));
    }
    return vary && answered;
}

/* To METIS, fmt 100 means that each line opens with a size. To the tenth DIMACS challenge it means
 * that edges may repeat, and there are no sizes. `rest` has the lines below the head. */
static bool lacks_sizes(const Layout *head, Text rest, bool is_all)
{
    Text lines[COMPARED_LINES];
    size_t count = 0;
    uint64_t words = 0;
    while (!text_is_empty(rest)) {
        Text line = text_take_until(&rest, '\n');
        if (line_is_comment(line))
            continue;
        words += text_count_words(line);
        if (count < min_u64(COMPARED_LINES, head->rows))
            lines[count++] = line;
    }
    uint64_t edges = head->entries;
    bool fits_without = words == edges || words == 2 * edges;
    bool fits_with = words == head->rows + edges || words == head->rows + 2 * edges;
    return is_all && fits_with != fits_without
               ? fits_without
               : lines_open_with_neighbours(lines, count, head->rows);
}

/* Reads the flags that follow the counts in `head`. */
static bool settle_flags(Text flags, const Window *window, Layout *head)
{
    Text rest = window->text;
    window_take_row(&rest);
    if (!read_flags(flags, head))
        return false;
    if (text_is(text_trim(flags), "100") && lacks_sizes(head, rest, window->is_all))
        head->vertex_weights = 0;
    return true;
}

static skerry_status next_vertex(Parser *parser, Text *line)
{
    do
        TRY(lines_next(&parser->lines, line));
    while (line->at && line_is_comment(*line));
    return SKERRY_OK;
}

static skerry_status take_weight(Parser *parser, Text *line, double *weight)
{
    Text word;
    TRY(lines_word(&parser->lines, line, &word));
    *weight = parser->options->table.shows_weights ? weight_if_any(word, false) : NAN;
    return text_is_numeric(word)
               ? SKERRY_OK
               : parser_refuse(parser, "expected a weight, found \"%s\"", text_excerpt(word).text);
}

static skerry_status read_vertex(Parser *parser, Text line, uint64_t vertex)
{
    const Layout *layout = &parser->layout;
    for (unsigned i = 0; i < layout->vertex_weights && vertex <= layout->rows; i++)
        TRY(take_weight(parser, &line, &(double){0}));
    for (;; parser->tally.entries++) {
        Text word;
        uint64_t neighbour = 0;
        double weight = NAN;
        TRY(lines_word(&parser->lines, &line, &word));
        if (text_is_empty(word))
            return SKERRY_OK;
        if (vertex > layout->rows)
            return parser_refuse(parser,
                                 "the %" PRIu64 " vertices of this METIS file have had their "
                                 "lines; if it is an edge list, give --format edgelist",
                                 layout->rows);
        TRY(parser_index(parser, word, layout->rows, &neighbour));
        if (layout->edge_weights)
            TRY(take_weight(parser, &line, &weight));
        TRY(emit_weighed_edge(parser->emitter, vertex, neighbour, weight));
    }
}

static skerry_status read_metis(Parser *parser)
{
    for (;;) {
        Text line;
        TRY(next_vertex(parser, &line));
        if (!line.at)
            return SKERRY_OK;
        uint64_t vertex = parser->records_before + ++parser->tally.records;
        parser->tally.rows += vertex <= parser->layout.rows;
        TRY(read_vertex(parser, line, vertex));
    }
}

static skerry_status prescan_metis(Parser *parser, Prescan *prescan)
{
    for (;; prescan->records++) {
        Text line;
        TRY(next_vertex(parser, &line));
        if (!line.at)
            return SKERRY_OK;
    }
}

/* How the rows below a first line of counts fit that line, and how they fit an edge list. */
typedef struct {
    Layout head;
    uint64_t lines, last_filled, neighbours, strays; /* the last are out of range */
    size_t head_words;
    size_t least_words, most_words; /* of the lines that are not blank */
    bool all_integers, has_loop;
} Fit;

static void fit_line(Fit *fit, Text line)
{
    size_t words = 0;
    fit->lines++;
    for (Text word = text_take_word(&line); !text_is_empty(word); word = text_take_word(&line)) {
        uint64_t number = 0;
        bool is_neighbour = words >= fit->head.vertex_weights &&
                            !(fit->head.edge_weights && (words - fit->head.vertex_weights) % 2);
        words++;
        fit->all_integers &= text_to_count(word, &number) || !is_neighbour;
        fit->neighbours += is_neighbour;
        fit->strays += is_neighbour && number - 1 >= fit->head.rows;
        fit->has_loop |= is_neighbour && number == fit->lines;
    }
    if (words == 0)
        return;
    fit->last_filled = fit->lines;
    fit->least_words = min_u64(fit->least_words, words);
    fit->most_words = max_u64(fit->most_words, words);
}

typedef enum { NOT_METIS, IS_METIS, MAY_BE_EITHER } Verdict;

static bool measure_fit(const Window *window, Fit *fit)
{
    *fit = (Fit){.least_words = SIZE_MAX, .all_integers = true};
    Text rest = window->text;
    Text head = window_take_row(&rest);
    fit->head_words = text_count_words(head);
    if (!text_to_count(text_take_word(&head), &fit->head.rows) ||
        !text_to_count(text_take_word(&head), &fit->head.entries) ||
        !settle_flags(head, window, &fit->head))
        return false;
    while (!text_is_empty(rest)) {
        Text line = text_take_until(&rest, '\n');
        if (!line_is_comment(line))
            fit_line(fit, line);
    }
    return fit->all_integers;
}

/* Beyond the window, every vertex is taken to have as many neighbours as those in it. */
static bool adds_up(const Fit *fit, bool is_all)
{
    uint64_t rows = fit->head.rows;
    uint64_t listed = is_all ? fit->neighbours : fit->neighbours / max_u64(fit->lines, 1) * rows;
    return fit->last_filled <= rows && (!is_all || fit->lines >= rows) &&
           (listed == fit->head.entries || listed == 2 * fit->head.entries);
}

/* A file that is taken for METIS has its counts checked, and one that is taken for an edge list has
 * not. So rows of unequal length lean towards METIS, even if some of it is wrong. */
static Verdict judge(const Window *window)
{
    enum { STRAYS_ONE_IN = 16 };
    Fit fit;
    if (!measure_fit(window, &fit))
        return NOT_METIS;
    bool named = name_has_ending(window->name, "graph") || name_has_ending(window->name, ".metis");
    bool sound = adds_up(&fit, window->is_all);
    if (fit.most_words == 0 ||
        (fit.least_words == fit.head_words && fit.most_words == fit.head_words)) {
        if (!sound || fit.strays > 0)
            return NOT_METIS;
        if (named)
            return IS_METIS;
        return fit.has_loop || fit.head.rows < 2 ? NOT_METIS : MAY_BE_EITHER;
    }
    bool fits = fit.strays * STRAYS_ONE_IN <= fit.neighbours && fit.last_filled <= fit.head.rows;
    bool unlike_edges = fit.most_words > 3 || fit.least_words < 2;
    bool likely = fit.least_words < 2 || (!fit.has_loop && (unlike_edges || !window->is_all));
    return (sound && (fits || unlike_edges)) || (fits && likely) ||
                   (named && (fits || unlike_edges))
               ? IS_METIS
               : NOT_METIS;
}

static bool is_metis(const Window *window, const ReadOptions *options)
{
    return !options->table.columns[0].at && !options->table.bound_count &&
           !options->table.separator && !options->table.bipartite && !options->table.missing &&
           options->table.header == HEADER_AUTO && judge(window) != NOT_METIS;
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    if (!parser->options->format && judge(window) == MAY_BE_EITHER)
        return parser_refuse(parser, "this could be METIS, with a first line of counts, or an edge "
                                     "list; give --format metis or --format edgelist");
    Text line = window_take_row(&(Text){window->text.at, window->text.end});
    layout->head_line = parser->lines.number + 1;
    TRY(parser_vertex_count(parser, text_take_word(&line), &layout->rows));
    TRY(parser_count(parser, text_take_word(&line), "edges", &layout->entries));
    if (!settle_flags(line, window, layout))
        return parser_refuse(parser, "expected the fmt and ncon of METIS, found \"%s\"",
                             text_excerpt(text_trim(line)).text);
    return lines_next(&parser->lines, &line);
}

static skerry_status check(const Layout *layout, Tally total, Error *error)
{
    static const char hint[] = "if this is not METIS but an edge list, give --format edgelist";
    if (total.records < layout->rows)
        return error_set(error, SKERRY_ERROR_INPUT,
                         "%" PRIu64 " vertices are declared, but only %" PRIu64 " have a line; %s",
                         layout->rows, total.records, hint);
    if (total.entries == layout->entries ||
        (total.entries % 2 == 0 && total.entries / 2 == layout->entries))
        return SKERRY_OK;
    return error_set(error, SKERRY_ERROR_INPUT,
                     "%" PRIu64 " edges are declared, but %" PRIu64 " neighbours are listed, which "
                     "is neither that nor twice that; %s",
                     layout->entries, total.entries, hint);
}

const Format METIS_FORMAT = {.name = "metis",
                             .title = "METIS",
                             .recognise = is_metis,
                             .read_head = read_head,
                             .read = read_metis,
                             .prescan = prescan_metis,
                             .check = check};
