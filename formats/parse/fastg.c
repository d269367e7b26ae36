/* FASTG as SPAdes and MEGAHIT write it: ">name:next,next';", where a quote marks the other strand.
 */
#include "formats/parse/format.h"
#include "formats/parse/records.h"

/* Takes a name off a header, without its strand, and gives the mark that ends it; or 0. */
static Text take_name(Text *header, char *mark)
{
    Text name = {header->at, header->at};
    while (name.end < header->end && !strchr(":,;", *name.end))
        name.end++;
    *mark = (char)(name.end < header->end ? *name.end : '\0');
    header->at = name.end + (*mark != '\0');
    name = text_trim(name);
    name.end -= text_closes_with(name, '\'');
    return name;
}

static skerry_status next_name(Parser *parser, Text *header, Text *name, char *mark)
{
    Text start = *header;
    for (*name = take_name(header, mark); !*mark && parser->lines.cut;
         *name = take_name(header, mark)) {
        TRY(lines_more(&parser->lines, &start));
        *header = start;
    }
    return *mark ? SKERRY_OK : parser_refuse(parser, "the header does not end with a semicolon");
}

/* A second colon opens properties, which are not read. */
static skerry_status read_header(Records *records, Text header)
{
    Parser *parser = records->parser;
    Text segment;
    char mark = '\0';
    TRY(next_name(parser, &header, &segment, &mark));
    TRY(emitter_hold(parser->emitter, &segment));
    TRY(emit_text_vertex(parser->emitter, segment));
    if (mark == ',')
        return parser_refuse(parser, "expected a colon or a semicolon after the name");
    for (bool more = mark == ':'; more; more = mark == ',') {
        Text other;
        TRY(next_name(parser, &header, &other, &mark));
        if (!text_is_empty(other))
            TRY(emit_text_edge(parser->emitter, segment, other));
    }
    return SKERRY_OK;
}

static skerry_status read_fastg(Parser *parser)
{
    return records_for_each(parser, false, read_header);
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
    Text name = take_name(&header, &(char){0});
    parser_choose_ids(parser, name, name);
    return SKERRY_OK;
}

const Format FASTG_FORMAT = {.name = "fastg",
                             .title = "FASTG",
                             .segments = SEGMENTS_BY_STRAND,
                             .recognise = is_fastg,
                             .read_head = read_head,
                             .read = read_fastg};
