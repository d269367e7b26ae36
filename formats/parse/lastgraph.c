/* Velvet's LastGraph. NODE lines are vertices and ARC lines link them; a minus is the other strand.
 */
#include "formats/parse/format.h"
#include "formats/stream/decimal.h"

static skerry_status take_node(const Parser *parser, Text *line, uint64_t *node)
{
    Text word = text_take_word(line);
    return parser_index(parser, text_after(word, text_opens_with(word, '-')),
                        parser->layout.entries, node);
}

/* The length of a node counts its k-mers. */
static skerry_status measure_node(const Parser *parser, Text line, uint64_t node)
{
    char name[DECIMAL_MAX_DIGITS];
    uint64_t kmers = 0;
    TRY(parser_count(parser, text_take_word(&line), "k-mers in the node", &kmers));
    return parser_end_segment(parser, (Segment){.name = {name, decimal_print(name, node)}},
                              kmers + parser->layout.unwritten_bases);
}

static skerry_status read_lastgraph(Parser *parser)
{
    for (;;) {
        Text line;
        uint64_t nodes[2];
        TRY(lines_next(&parser->lines, &line));
        if (!line.at)
            return SKERRY_OK;
        Text keyword = text_take_word(&line);
        parser->tally.rows += text_is(keyword, "NODE") || text_is(keyword, "ARC");
        if (text_is(keyword, "NODE")) {
            TRY(take_node(parser, &line, &nodes[0]));
            TRY(emit_vertex(parser->emitter, nodes[0]));
            parser->tally.entries++;
            if (parser->observer.after_segment)
                TRY(measure_node(parser, line, nodes[0]));
        } else if (text_is(keyword, "ARC")) {
            TRY(take_node(parser, &line, &nodes[0]));
            TRY(take_node(parser, &line, &nodes[1]));
            TRY(parser_count(parser, text_take_word(&line), "reads on the arc", &(uint64_t){0}));
            TRY(emit_edge(parser->emitter, nodes[0], nodes[1]));
        }
    }
}

static bool is_lastgraph(const Window *window, const ReadOptions *options)
{
    (void)options;
    Text rest = window->text;
    Text head = window_take_row(&rest);
    Text second = window_take_row(&rest);
    uint64_t nodes = 0;
    if (text_count_words(head) < 3 || !text_to_count(text_take_word(&head), &nodes))
        return false;
    return second.at ? text_is(text_take_word(&second), "NODE")
                     : name_has_ending(window->name, "LastGraph");
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    (void)window;
    Text line;
    TRY(lines_next(&parser->lines, &line));
    parser->layout.head_line = parser->lines.number;
    Text nodes = text_take_word(&line);
    uint64_t k = 0;
    text_take_word(&line); /* the number of reads */
    if (text_to_count(text_take_word(&line), &k) && k > 0)
        parser->layout.unwritten_bases = k - 1;
    return parser_vertex_count(parser, nodes, &parser->layout.entries);
}

const Format LASTGRAPH_FORMAT = {.name = "lastgraph",
                                 .title = "a Velvet LastGraph",
                                 .segments = SEGMENTS_ONCE,
                                 .recognise = is_lastgraph,
                                 .read_head = read_head,
                                 .read = read_lastgraph,
                                 .entries_title = "nodes"};
