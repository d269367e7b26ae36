/* FASTG as SPAdes and MEGAHIT write it: ">name:next,next';", where a quote marks the other strand.
 */
#include "formats/parse/format.h"
#include "formats/parse/records.h"

/* Takes a name and its strand off a header, and gives the mark that ends them; or 0. */
static Segment take_name(Text *header, char *mark)
{
    Text name = {header->at, header->at};
    while (name.end < header->end && !strchr(":,;", *name.end))
        name.end++;
    *mark = (char)(name.end < header->end ? *name.end : '\0');
    header->at = name.end + (*mark != '\0');
    name = text_trim(name);
    bool is_reversed = text_closes_with(name, '\'');
    return (Segment){{name.at, name.end - is_reversed}, .is_reversed = is_reversed};
}

static skerry_status next_name(Parser *parser, Text *header, Segment *segment, char *mark)
{
    Text start = *header;
    for (*segment = take_name(header, mark); !*mark && parser->lines.cut;
         *segment = take_name(header, mark)) {
        TRY(lines_more(&parser->lines, &start));
        *header = start;
    }
    return *mark ? SKERRY_OK : parser_refuse(parser, "the header does not end with a semicolon");
}

/* Both assemblers put it in the name, as in EDGE_1_length_9909_cov_6.94721. */
static double depth_in(Text name)
{
    static const char word[] = "_cov_";
    const char *found = memmem(name.at, text_length(name), word, strlen(word));
    return found ? records_depth((Text){found + strlen(word), name.end}) : 0;
}

/* A second colon opens properties, which are not read. */
static skerry_status read_record(Records *records, Text header)
{
    Parser *parser = records->parser;
    Segment segment;
    char mark = '\0';
    TRY(next_name(parser, &header, &segment, &mark));
    TRY(emitter_hold(parser->emitter, &segment.name));
    TRY(emit_text_vertex(parser->emitter, segment.name));
    if (mark == ',')
        return parser_refuse(parser, "expected a colon or a semicolon after the name");
    for (bool more = mark == ':'; more; more = mark == ',') {
        Segment other;
        TRY(next_name(parser, &header, &other, &mark));
        if (text_is_empty(other.name))
            continue;
        TRY(emit_text_edge(parser->emitter, segment.name, other.name));
        TRY(parser_meet_link(parser, segment, other));
    }
    segment.depth = parser->observer.at_letters ? depth_in(segment.name) : 0;
    return records_finish_segment(records, segment);
}

static skerry_status read_fastg(Parser *parser)
{
    return records_for_each(parser, false, read_record);
}

/* Amplicon tools write ">name;size=5;", which is not FASTG. */
static bool is_fastg(const Window *window, const ReadOptions *options)
{
    (void)options;
    Text rest = window->text;
    Text header = window_is_fasta(window) ? window_take_header(&rest) : text_of("");
    return text_closes_with(header, ';') && !text_has((Text){header.at, header.end - 1}, ';');
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    if (!window_is_fasta(window))
        return parser_refuse(parser, "expected a record that starts with >");
    Text rest = window->text;
    Text header = window_take_header(&rest);
    Text name = take_name(&header, &(char){0}).name;
    parser_choose_ids(parser, name, name);
    parser->layout.uses |= parser->observer.at_link ? USES_K : 0; /* it tells the overlap */
    return SKERRY_OK;
}

const Format FASTG_FORMAT = {.name = "fastg",
                             .title = "FASTG",
                             .segments = SEGMENTS_BY_STRAND,
                             .recognise = is_fastg,
                             .read_head = read_head,
                             .read = read_fastg};
