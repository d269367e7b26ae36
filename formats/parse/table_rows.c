/* The rows of a table below its head: which lines are data, and where each row ends. */
#include "formats/parse/table.h"

#include <ctype.h>

/* A name may start with # or %, so among names a comment needs a blank after its mark, or another
 * number of fields than the rows have. */
static bool is_comment(Parser *parser, Text line)
{
    const TableLayout *table = &parser->layout.table;
    const char *comments = parser->options->table.comments;
    if (!line_is_comment_by(line, comments))
        return false;
    Text text = text_trim(line);
    if (comments || table->ids != TABLE_NAMES || parser->layout.vertices.kind != VERTICES_NAMES ||
        text_length(text) == 1 || is_blank(text.at[1]) || text.at[1] == *text.at)
        return true;
    if (*text.at == '%')
        return false;
    size_t width = line_width(line, table->separator);
    if (table_repeats_header(table, line) || (table->width > 0 && width != table->width) ||
        (width == 1 && text_count_words(line) > 1))
        return true;
    if (!table->captions.has_header)
        parser_warn(parser, HASH_ROW_WARNING, text_excerpt(line).text);
    else if (!table->has_hash_names)
        parser_warn(parser,
                    "\"%s\" is read as a row, since it stands below the header; give --comment "
                    "'#' if it is a comment, or else --comment none",
                    text_excerpt(line).text);
    return !table->captions.has_header;
}

static bool is_no_row(Parser *parser, Text line)
{
    if (is_comment(parser, line))
        return true;
    return !parser->lines.cut &&
           (line_is_empty(line) || table_repeats_header(&parser->layout.table, line) ||
            (parser->options->table.header != HEADER_ABSENT && line_is_decoration(line)));
}

bool table_is_plainly_a_row(const Parser *parser, Text line)
{
    const TableLayout *table = &parser->layout.table;
    const char *comments = parser->options->table.comments;
    bool is_usual = isalnum((unsigned char)*line.at) && line.end[-1] > '.' && !comments;
    return (is_usual || !(line_is_comment_by(line, comments) || line_is_empty(line) ||
                          line_is_decoration(line))) &&
           !(table->skips_header && table_repeats_header(table, line));
}

static skerry_status refuse_open_quote(const Parser *parser)
{
    return parser_refuse(parser, "a quoted field is not closed%s",
                         parser->layout.table.multiline
                             ? ""
                             : " on its line; if it holds a line break, give --format csv");
}

static skerry_status close_quotes(Parser *parser, Text *row)
{
    char separator = parser->layout.table.separator;
    uint64_t first_line = parser->lines.number;
    for (Quoting state = line_follow_quotes(FIELD_START, *row, separator); state == FIELD_QUOTED;) {
        size_t length = text_length(*row);
        bool extended = false;
        if (parser->layout.table.multiline)
            TRY(lines_extend(&parser->lines, row, &extended));
        if (!extended) {
            parser->lines.number = first_line;
            return refuse_open_quote(parser);
        }
        state = line_follow_quotes(state, text_after(*row, length), separator);
    }
    return SKERRY_OK;
}

skerry_status table_next_row(Parser *parser, Text *row)
{
    Lines *lines = &parser->lines;
    do
        TRY(lines_next(lines, row));
    while (row->at && is_no_row(parser, *row));
    TRY(parser_meet_record(parser, *row, true));
    if (!row->at || lines->cut)
        return SKERRY_OK;
    if (parser->layout.table.brackets)
        *row = line_unwrap(*row);
    else if (text_has(*row, '"'))
        return close_quotes(parser, row);
    return SKERRY_OK;
}

skerry_status table_end_row(Parser *parser, Text row)
{
    Lines *lines = &parser->lines;
    if (!lines->cut)
        return SKERRY_OK;
    char separator = parser->layout.table.separator;
    Quoting state = line_follow_quotes(FIELD_START, row, separator);
    while (lines->cut) {
        row.at = row.end;
        TRY(lines_more(lines, &row));
        state = line_follow_quotes(state, row, separator);
    }
    return state == FIELD_QUOTED ? refuse_open_quote(parser) : SKERRY_OK;
}

char table_separator_of(const Parser *parser, Text row)
{
    const Layout *layout = &parser->layout;
    bool typed = layout->table.separator == '\t' && layout->vertices.kind != VERTICES_NAMES &&
                 !text_has(row, '\t');
    return (char)(typed ? BLANKS : layout->table.separator);
}

skerry_status table_complete_cell(const Parser *parser, Text row, Cell *cell)
{
    if (!parser->lines.cut) {
        if (cell->is_quoted && cell->text.at[-1] == '"')
            cell->text = field_unescape(cell->text);
        return SKERRY_OK;
    }
    if (!cell->text.at || cell->text.end + 1 >= row.end || text_has(cell->text, '"'))
        return parser_refuse(parser,
                             "the columns that are read must lie in the first %zuK of a line and "
                             "then hold no quote, and a name may have %d bytes",
                             parser->host->block_bytes >> 10, NAME_MAX_BYTES);
    return SKERRY_OK;
}

skerry_status table_refuse_short_row(const Parser *parser, Text row, size_t side)
{
    bool is_one_field = line_width(row, parser->layout.table.separator) == 1;
    bool is_dump = parser->layout.dump_bases;
    return parser_refuse(parser, "expected two %s, but the %s is missing (\"%s\")%s",
                         is_dump ? "columns" : "vertex ids", side ? "second" : "first",
                         text_excerpt(row).text,
                         is_one_field && !is_dump
                             ? "; if a row may hold one id or many, give --format adjacency, and "
                               "for an unusual separator, --separator"
                             : "");
}

skerry_status table_ends(const Parser *parser, Text row, Text ends[2])
{
    for (size_t side = 0; side < 2; side++) {
        int column = parser->layout.table.columns.ends[side][0];
        Cell cell = line_cell(row, table_separator_of(parser, row), column);
        if (parser->lines.cut)
            TRY(table_complete_cell(parser, row, &cell));
        ends[side] = cell.text;
        if (text_is_empty(cell.text))
            return table_refuse_short_row(parser, row, side);
    }
    return SKERRY_OK;
}
