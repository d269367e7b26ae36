/* The file of --vertices: a vertex a line, a column of a table, or the names in FASTA. */
#include "formats/parse/records.h"
#include "formats/parse/table.h"
#include "formats/parse/table_rows.h"

enum { WHOLE_LINE = '\t' }; /* a name holds no tab */

enum { MAX_TITLES = 3 };

/* The column that a header gives to the vertices; or NO_COLUMN. */
static int find_column(Text header, char separator)
{
    static const char *const words[] = {"id",   "ids",   "node_id", "vertex_id",
                                        "node", "nodes", "vertex",  "vertices",
                                        "name", "names", NULL};
    for (const char *const *word = words; *word; word++) {
        Text rest = header;
        for (int column = 0; !text_is_empty(rest); column++)
            if (text_is(line_next_field(&rest, separator), *word))
                return column;
    }
    return NO_COLUMN;
}

static skerry_status read_list(Parser *parser)
{
    for (;;) {
        Text row;
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        Text field = line_field(row, parser->layout.separator, parser->layout.ends[0]);
        TRY(emit_text_vertex(parser->emitter, parser->lines.cut ? field : field_unescape(field)));
        TRY(table_end_row(parser, row));
    }
}

static skerry_status read_fasta_name(Records *records, Text header)
{
    return emit_text_vertex(records->parser->emitter, text_take_word(&header));
}

static skerry_status read_fasta_names(Parser *parser)
{
    return records_for_each(parser, false, read_fasta_name);
}

static const Format FASTA_NAMES_FORMAT = {
    .name = "vertices", .title = "vertices, the records of FASTA", .read = read_fasta_names};

/* Commas and spaces may be part of a name. Without a header they part columns only where the first
 * field shows its end, as an integer or in quotes. */
static char separator_of(Text row)
{
    char separator = line_first_separator(row);
    bool shows_end = text_opens_with(row, '"') ||
                     (separator != BLANKS && field_is_id(line_field(row, separator, 0)));
    return (char)(shows_end && !text_has(row, '\t') ? separator : WHOLE_LINE);
}

/* Returns the number of rows down to the header; 0 if there is none. Only a header of several
 * columns can be told from a vertex below the first row. */
static size_t find_header(Layout *layout, const Rows *rows)
{
    char separator = (char)(rows->separator == BLANKS ? WHOLE_LINE : rows->separator);
    for (size_t i = 0; i < rows->count && i <= MAX_TITLES; i++) {
        int column = find_column(rows->rows[i], separator);
        bool is_alone = i == 0 && line_count_fields(rows->rows[rows->count - 1], separator) == 1;
        if (column != NO_COLUMN && (is_alone || line_count_fields(rows->rows[i], separator) > 1)) {
            layout->separator = separator;
            layout->ends[0] = column;
            return i + 1;
        }
    }
    return 0;
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    Text rest = window->text;
    Text row = window_take_row(&rest);
    layout->any_vertices = true;
    if (window_is_fasta(window) && !text_opens_with(window_take_row(&rest), '>')) {
        row = text_after(row, 1);
        Text name = text_take_word(&row);
        layout->format = &FASTA_NAMES_FORMAT;
        parser_choose_ids(parser, name, name);
        return SKERRY_OK;
    }

    Rows rows;
    rows_sample(&rows, window->text);
    layout->whole = layout->multiline = rows.multiline;
    layout->separator = separator_of(row);
    size_t captions = parser->options->header == HEADER_ABSENT ? 0 : find_header(layout, &rows);
    Text first = captions < rows.count
                     ? line_field(rows.rows[captions], layout->separator, layout->ends[0])
                     : text_of("0");
    parser_choose_ids(parser, first, first);
    return table_skip_captions(parser, captions - (captions > 0), captions > 0);
}

const Format VERTEX_LIST_FORMAT = {
    .name = "vertices", .title = "a list of vertices", .read_head = read_head, .read = read_list};
