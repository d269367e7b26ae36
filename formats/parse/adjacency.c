/* Rows that link all their ids: lists of neighbours, clusters, and Cytoscape's SIF, which has the
 * kind of link after the first. The first id is linked to each other one. A row may be any length.
 */
#include "formats/parse/edge_rows.h"
#include "formats/parse/table.h"

enum { SAMPLE_IDS = 4096 };

static bool is_delimiter(const Layout *layout, char c)
{
    return strchr(layout->delimiters, c);
}

/* Takes the next id off a row. Its text is NULL if there is none. */
static Cell take_id(const Layout *layout, Text *rest)
{
    while (rest->at < rest->end && (is_delimiter(layout, *rest->at) || is_blank(*rest->at)))
        rest->at++;
    if (text_is_empty(*rest))
        return (Cell){0};
    Text id = {rest->at, rest->at};
    for (const char *closing;
         text_opens_with((Text){id.end, rest->end}, '"') &&
         (closing = memchr(id.end + 1, '"', (size_t)(rest->end - id.end - 1)));)
        id.end = closing + 1;
    const char *closed = id.end;
    while (id.end < rest->end && !is_delimiter(layout, *id.end))
        id.end++;
    rest->at = id.end;
    id = text_trim(id);
    bool is_quoted = closed > id.at && closed == id.end;
    return (Cell){{id.at + is_quoted, id.end - is_quoted}, is_quoted};
}

static skerry_status next_id(Parser *parser, Text *rest, Cell *cell)
{
    for (;;) {
        Text after = *rest;
        *cell = take_id(&parser->layout, &after);
        if (!parser->lines.cut || (!text_is_empty(after) && !text_opens_with(cell->text, '"'))) {
            *rest = after;
            if (cell->is_quoted)
                cell->text = field_unescape(cell->text);
            return SKERRY_OK;
        }
        rest->at = cell->text.at ? cell->text.at - cell->is_quoted : rest->end;
        TRY(lines_more(&parser->lines, rest));
    }
}

static Cell without_colon(const Layout *layout, Cell first)
{
    if (layout->has_colons && !first.is_quoted && text_closes_with(first.text, ':'))
        first.text.end--;
    return first;
}

static bool is_no_id(const Layout *layout, Cell cell, uint64_t place)
{
    return (place == 1 && layout->format == &SIF_FORMAT) ||
           (place > 0 && !cell.is_quoted && (text_is(cell.text, "->") || text_is(cell.text, ":")));
}

static skerry_status read_row(EdgeRows *rows, Text rest)
{
    Parser *parser = rows->parser;
    const Layout *layout = &parser->layout;
    Text hub = {0};
    bool has_link = false;
    bool lacks_id = false;
    uint64_t place = 0;
    for (Cell cell;; place++) {
        Text id;
        TRY(next_id(parser, &rest, &cell));
        if (!cell.text.at)
            break;
        if (is_no_id(layout, cell, place))
            continue;
        cell = place == 0 ? without_colon(layout, cell) : cell;
        TRY(edge_rows_spell(rows, 1, &cell, &id));
        lacks_id |= !id.at;
        if (id.at && (place == 0 ||
                      (!hub.at && layout->format != &SIF_FORMAT && !layout->table.bipartite))) {
            TRY(emitter_hold(parser->emitter, &id));
            hub = id;
        } else if (id.at) {
            has_link |= hub.at != NULL;
            TRY(edge_rows_emit(rows, hub, id));
        }
    }
    if (place == 2 && layout->format == &SIF_FORMAT)
        return parser_refuse(parser, "a row of SIF has a vertex alone, or with a kind of link and "
                                     "its targets; for an edge list, give --format edgelist");
    parser->tally.rows++;
    parser->tally.dropped_rows += lacks_id && !has_link;
    return has_link ? SKERRY_OK : edge_rows_emit(rows, hub, (Text){0});
}

static skerry_status read_rows(Parser *parser)
{
    EdgeRows rows;
    edge_rows_begin(&rows, parser);
    for (;;) {
        Text row;
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        TRY(read_row(&rows, row));
    }
}

static void add_delimiters(Layout *layout, const char *more)
{
    strncat(layout->delimiters, more, sizeof layout->delimiters - 1 - strlen(layout->delimiters));
}

/* What the first ids are, under the layout's delimiters. */
static TableIds find_ids(const Layout *layout, const RowSample *sample)
{
    TableIds found = TABLE_INTEGERS;
    size_t seen = 0;
    for (size_t row = 0; row < sample->count; row++) {
        Text rest = sample->rows[row];
        for (uint64_t place = 0; seen < SAMPLE_IDS; place++, seen++) {
            Cell cell = take_id(layout, &rest);
            if (!cell.text.at)
                break;
            Text id = place == 0 ? without_colon(layout, cell).text : cell.text;
            Integer integer = integer_parse(id, false);
            if (is_no_id(layout, cell, place) || value_is_missing(id, layout->table.missing))
                continue;
            if (!integer.is_integer)
                return TABLE_NAMES;
            found = integer.sign ? TABLE_SIGNED : found;
        }
    }
    return found;
}

/* The first name may be followed by a list with a separator of its own, as in "a<TAB>b,c" and
 * "a: ['b', 'c']". That separator then stands in no first name. */
static void find_name_delimiters(Layout *layout, const RowSample *sample)
{
    char own = separator_character(sample->separator);
    bool first_has_comma = false;
    bool all_open_with_blank = true;
    bool has_list = false;
    bool are_pairs = true;
    for (size_t row = 0; row < sample->count; row++) {
        Text rest = sample->rows[row];
        Text first = line_next_field(&rest, sample->separator);
        first_has_comma |= text_has(first, ',');
        has_list |= text_has(sample->rows[row], '[') && !text_opens_with(first, '[') &&
                    (text_closes_with(sample->rows[row], ']') || text_has(rest, '"'));
        are_pairs &= line_width(sample->rows[row], sample->separator) <= 2;
        all_open_with_blank &= text_is_empty(rest) || text_count_words(first) == 2;
        while (!text_is_empty(rest))
            all_open_with_blank &= text_count_words(line_next_field(&rest, sample->separator)) < 2;
    }
    bool has_blanks = own == BLANKS || (own == ',' && all_open_with_blank);
    add_delimiters(layout, (char[]){own, '\t', '\0'});
    add_delimiters(layout, has_blanks ? " " : "");
    add_delimiters(layout, first_has_comma ? "" : ",");
    add_delimiters(layout, has_list || sample->separator == PYTHON_COMMAS ? "[]'" : "");
    add_delimiters(layout, has_list || (are_pairs && own == ',' && !first_has_comma) ? "\"" : "");
}

static void find_delimiters(Parser *parser, const RowSample *sample)
{
    Layout *layout = &parser->layout;
    char own[] = {separator_character(sample->separator), '\0'};
    layout->has_colons = layout->format != &SIF_FORMAT;
    for (size_t row = 0; row < sample->count; row++) {
        Text first = sample_field(sample, row, 0);
        layout->has_colons &=
            text_closes_with(first, ':') || text_closes_with(text_take_word(&first), ':');
    }
    if (parser->options->table.separator || layout->format == &SIF_FORMAT) {
        add_delimiters(layout, *own == BLANKS ? " \t" : own);
        return;
    }
    add_delimiters(layout, own);
    add_delimiters(layout, " \t,;[]\"'");
    if (find_ids(layout, sample) != TABLE_NAMES)
        return;
    layout->delimiters[0] = '\0';
    find_name_delimiters(layout, sample);
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    TableLayout *table = &parser->layout.table;
    TableOptions options = parser->options->table;
    Text rows;
    TRY(table_open(parser, window, ROLE_LISTS, &rows));
    if (!table->has_rows)
        return SKERRY_OK;
    if (parser->layout.format == &SIF_FORMAT && !options.separator)
        table->separator = (char)(text_has(rows, '\t') ? '\t' : BLANKS);
    RowSample sample;
    options.separator = table->separator;
    sample_take(&sample, rows, false, &options);
    find_delimiters(parser, &sample);
    table->width = 0;
    table->ids = options.ids == IDS_NAMES     ? TABLE_NAMES
                 : options.ids == IDS_NUMBERS ? TABLE_INTEGERS
                                              : find_ids(&parser->layout, &sample);
    if (table->ids == TABLE_INTEGERS && options.signed_ids)
        table->ids = TABLE_SIGNED;
    table_choose_vertices(parser);
    return SKERRY_OK;
}

/* Edge lists bear this ending too, so the rows must have a word for the kind of link. */
static bool is_sif(const Window *window, const ReadOptions *options)
{
    if (!name_has_ending(window->name, ".sif") || options->table.columns[0].at)
        return false;
    char separator = (char)(text_has(window->text, '\t') ? '\t' : BLANKS);
    bool has_links = false;
    for (Text rest = window->text; !text_is_empty(rest);) {
        Text row = text_take_until(&rest, '\n');
        size_t count = line_is_comment(row) ? 0 : line_count_fields(row, separator);
        Text third = line_field(row, separator, 2);
        bool is_weight = text_is_numeric(third) && !field_is_id(line_field(row, separator, 0));
        if (count == 2 || (count > 2 && (is_weight || field_is_id(line_field(row, separator, 1)))))
            return false;
        has_links |= count > 2;
    }
    return has_links;
}

const Format ADJACENCY_FORMAT = {
    .name = "adjacency", .title = "adjacency lists", .read_head = read_head, .read = read_rows};

const Format SIF_FORMAT = {.name = "sif",
                           .title = "Cytoscape's SIF",
                           .recognise = is_sif,
                           .read_head = read_head,
                           .read = read_rows};
