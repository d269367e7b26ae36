/* The file of --vertices: a vertex a line, the first column of a table, or the names in FASTA. */
#include "parse/records.h"
#include "parse/table.h"

enum { WHOLE_LINE = '\t' }; /* a name holds no tab */

static bool is_column_name(Text field)
{
    static const char *const words[] = {"id",       "ids",       "name",    "names",
                                        "node",     "nodes",     "node_id", "vertex",
                                        "vertices", "vertex_id", "label",   NULL};
    return text_is_among(field, words);
}

static skerry_status read_list(Parser *parser)
{
    for (;;) {
        Text row;
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        Text field = line_field(row, parser->layout.separator, 0);
        TRY(emit_text_vertex(parser->emitter, parser->lines.cut ? field : field_unescape(field)));
        TRY(table_end_row(parser, row));
    }
}

static skerry_status read_fasta_names(Parser *parser)
{
    Records records;
    TRY(records_open(&records, parser, false, &(uint64_t){0}));
    for (;;) {
        Text header;
        TRY(records_next(&records, false, &header));
        if (!header.at)
            return SKERRY_OK;
        TRY(emit_text_vertex(parser->emitter, text_take_word(&header)));
    }
}

static const Format FASTA_NAMES_FORMAT = {
    .name = "vertices", .title = "vertices, the records of FASTA", .read = read_fasta_names};

/* Commas and spaces may be part of a name, so they part columns only where the first field shows
 * its end: it is an integer, is quoted, or is the usual name of such a column. */
static char separator_of(Text row)
{
    char separator = line_first_separator(row);
    Text first = line_field(row, separator, 0);
    bool shows_end = separator != BLANKS && (field_is_id(first) || is_column_name(first));
    return (char)(!text_has(row, '\t') && (shows_end || text_opens_with(row, '"')) ? separator
                                                                                   : WHOLE_LINE);
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    Text rest = window->text;
    Text row = window_take_row(&rest);
    Text next = window_take_row(&rest);
    layout->any_vertices = true;
    if (window_is_fasta(window) && !text_opens_with(next, '>')) {
        row = text_after(row, 1);
        Text name = text_take_word(&row);
        layout->format = &FASTA_NAMES_FORMAT;
        parser_choose_ids(parser, name, name);
        return SKERRY_OK;
    }

    layout->separator = separator_of(row);
    Text first = line_field(row, layout->separator, 0);
    Text second = next.at ? line_field(next, layout->separator, 0) : first;
    bool has_header = parser->options->header != HEADER_ABSENT && is_column_name(first);
    parser_choose_ids(parser, has_header ? second : first, has_header ? second : first);
    if (!has_header)
        return SKERRY_OK;
    if (!next.at && window->is_all)
        layout->vertices.kind = VERTICES_NUMBERS;
    TRY(table_next_row(parser, &row));
    parser_note(parser, "skipped the header \"%s\"", text_excerpt(row).text);
    return SKERRY_OK;
}

const Format VERTEX_LIST_FORMAT = {
    .name = "vertices", .title = "a list of vertices", .read_head = read_head, .read = read_list};
