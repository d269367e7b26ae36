/* The unitigs of BCALM, GGCAT and Logan: FASTA whose headers list links, as in ">7 LN:i:40
 * L:+:12:-". */
#include <inttypes.h>

#include "formats/parse/format.h"
#include "formats/parse/records.h"
#include "formats/stream/decimal.h"

static bool is_strand(Text text)
{
    return text_is(text, "+") || text_is(text, "-");
}

static bool is_number(Text text)
{
    return text_to_count(text, &(uint64_t){0});
}

static skerry_status emit_link(Parser *parser, Segment from, Segment to)
{
    TRY(emit_text_edge(parser->emitter, from.name, to.name));
    return parser_meet_link(parser, from, to);
}

/* Logan names a unitig ACCESSION_N, but its links give only the N of others. */
static skerry_status complete_link(Parser *parser, Segment from, Segment to)
{
    Text unitig = from.name;
    const char *bar = parser->emitter->rules.vertices.kind == VERTICES_NAMES && is_number(to.name)
                          ? memrchr(unitig.at, '_', text_length(unitig))
                          : NULL;
    char name[NAME_MAX_BYTES + DECIMAL_MAX_DIGITS];
    if (bar && is_number((Text){bar + 1, unitig.end}) &&
        text_length(to.name) <= DECIMAL_MAX_DIGITS) {
        char *number = mempcpy(name, unitig.at, (size_t)(bar + 1 - unitig.at));
        to.name = (Text){name, mempcpy(number, to.name.at, text_length(to.name))};
    }
    return emit_link(parser, from, to);
}

static skerry_status read_link(Parser *parser, Text unitig, Text word)
{
    Text link = text_after(word, strlen("L:"));
    Text strand = text_take_until(&link, ':');
    if (!is_strand(strand) || text_length(link) < 3 || link.end[-2] != ':' ||
        !is_strand((Text){link.end - 1, link.end}))
        return parser_refuse(parser, "expected a link such as L:+:12:-, found \"%s\"",
                             text_excerpt(word).text);
    return complete_link(parser, (Segment){unitig, .is_reversed = *strand.at == '-'},
                         (Segment){{link.at, link.end - 2}, .is_reversed = link.end[-1] == '-'});
}

static skerry_status read_unitig(Records *records, Text header)
{
    Parser *parser = records->parser;
    Text unitig;
    Text word;
    uint64_t length = UINT64_MAX;
    double depth = 0;
    TRY(lines_word(&parser->lines, &header, &unitig));
    TRY(emitter_hold(parser->emitter, &unitig));
    TRY(emit_text_vertex(parser->emitter, unitig));
    do {
        TRY(lines_word(&parser->lines, &header, &word));
        if (text_starts(word, "L:"))
            TRY(read_link(parser, unitig, word));
        else if (text_starts(word, "LN:i:"))
            TRY(parser_count(parser, text_after(word, strlen("LN:i:")), "bases", &length));
        else if (parser->observer.at_letters &&
                 (text_starts(word, "km:f:") || text_starts(word, "ka:f:")))
            depth = records_depth(text_after(word, strlen("km:f:")));
    } while (!text_is_empty(word));

    TRY(records_finish_segment(records, (Segment){unitig, .depth = depth}));
    if (records->letters > 0 && (length == UINT64_MAX || length == records->letters))
        return SKERRY_OK;
    parser->lines.number = records->header_line;
    if (records->letters == 0)
        return parser_refuse(parser, "the unitig has no sequence; the file may be cut short");
    return parser_refuse(parser, "the unitig has %" PRIu64 " bases, but its header says %" PRIu64,
                         records->letters, length);
}

static skerry_status read_unitigs(Parser *parser)
{
    return records_for_each(parser, false, read_unitig);
}

static bool is_unitigs(const Window *window, const ReadOptions *options)
{
    Text rest = window_is_fasta(window) ? window->text : text_of("");
    for (Text header = window_take_header(&rest); header.at; header = window_take_header(&rest))
        for (Text word = text_take_word(&header); !text_is_empty(word);
             word = text_take_word(&header))
            if (text_starts(word, "LN:i:") || text_starts(word, "L:+:") ||
                text_starts(word, "L:-:") || (text_starts(word, "ka:f:") && !options->k))
                return true;
    return false;
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    if (!window_is_fasta(window))
        return parser_refuse(parser, "expected a record that starts with >");
    Text rest = window->text;
    Text header = window_take_header(&rest);
    Text name = text_take_word(&header);
    parser_choose_ids(parser, name, name);
    parser->layout.uses |= parser->observer.at_link ? USES_K : 0; /* it tells the overlap */
    return SKERRY_OK;
}

const Format UNITIGS_FORMAT = {.name = "unitigs",
                               .title = "unitigs",
                               .segments = SEGMENTS_ONCE,
                               .recognise = is_unitigs,
                               .read_head = read_head,
                               .read = read_unitigs};
