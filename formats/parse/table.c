/* Tables with an edge in each row: edge lists of integers or names, k-mer pairs, and PAF.
 *
 * Rows that open with two plain ids go through the scans. Any other is split once, up to the last
 * column that is read, and its cells go to edge_rows.h.
 */
#include "formats/parse/table.h"

#include "formats/parse/edge_rows.h"
#include "formats/parse/scan.h"

enum { NARROW_COLUMNS = 4 };

typedef struct {
    int column;
    Cell *cell;
} Wanted;

typedef struct {
    Parser *parser;
    const TableLayout *table;
    Wanted wanted[2 * MAX_PARTS + MAX_BOUNDS]; /* by column */
    size_t wanted_count;
    bool checks_width;
    ScanRule rule;
    RowCells cells;
    EdgeRows rows;
} Reader;

static void want(Reader *reader, int column, Cell *cell)
{
    size_t at = reader->wanted_count++;
    for (; at > 0 && reader->wanted[at - 1].column > column; at--)
        reader->wanted[at] = reader->wanted[at - 1];
    reader->wanted[at] = (Wanted){column, cell};
}

static bool reads_first_columns(const TableLayout *table)
{
    const Columns *columns = &table->columns;
    return columns->ends[0][0] == 0 && columns->ends[1][0] == 1 &&
           columns->parts[0] + columns->parts[1] == 2;
}

static void begin(Reader *reader, Parser *parser)
{
    const ReadOptions *options = parser->options;
    const TableLayout *table = reader->table = &parser->layout.table;
    reader->parser = parser;
    reader->wanted_count = 0;
    for (size_t side = 0; side < 2; side++)
        for (int part = 0; part < table->columns.parts[side]; part++)
            want(reader, table->columns.ends[side][part], &reader->cells.ends[side][part]);
    for (size_t i = 0; i < options->table.bound_count; i++)
        want(reader, table->columns.weights[i], &reader->cells.weights[i]);
    bool is_told = options->table.columns[0].at || options->format == &EDGE_LIST_FORMAT;
    reader->checks_width = table->width > 0 && !table->brackets &&
                           !(is_told && reads_first_columns(table)) &&
                           (!is_blank(table->separator) || table->width <= NARROW_COLUMNS);
    Vertices vertices = parser->emitter->rules.vertices;
    reader->rule = (ScanRule){separator_character(table->separator), vertices.k, vertices.canonical,
                              .is_narrow = reader->checks_width && table->width == 2};
    edge_rows_begin(&reader->rows, parser);
}

/* The sample had rows of one width. Another suggests that a separator stands within a name, or that
 * a row lists further ids. `fields` is past the last column that is read. */
static void check_width(Reader *reader, Text row, Fields fields, size_t taken)
{
    const TableLayout *table = reader->table;
    Text rest = fields.rest;
    reader->rule.is_narrow &= fields.ended;
    while (!text_is_empty(rest) && (is_blank(rest.end[-1]) || rest.end[-1] == fields.separator))
        rest.end--;
    size_t filled = taken + (text_is_empty(rest) ? 0 : line_width(rest, fields.separator));
    if (filled == table->width)
        return;
    Text next = line_next_field(&rest, fields.separator);
    bool is_harmless =
        reads_first_columns(table) && filled > table->width &&
        (reader->rows.has_integers ? !field_is_id(next) || table->width > 2
                                   : text_is_numeric(next) || text_opens_with(next, '{'));
    bool is_short = line_width(row, fields.separator) < table->width &&
                    !(reader->rows.has_integers && reads_first_columns(table));
    if (is_short || (filled > table->width && !is_harmless))
        parser_warn(reader->parser,
                    "\"%s\" does not have the %zu columns of the first rows; if names hold %s "
                    "quote them, if a row links all its ids give --format adjacency, or else "
                    "give --columns",
                    text_excerpt(row).text, table->width, separator_title(table->separator).text);
}

/* For a target of "*". */
static bool is_query_without_hit(const Reader *reader, Text row)
{
    const TableLayout *table = reader->table;
    return reader->parser->layout.format == &PAF_FORMAT ||
           row_has_no_hit(row, table->separator, table->columns.ends[1][0]);
}

/* An empty field is a missing value only in a row that is as wide as the others. Otherwise the row
 * is cut short, or tabs line it up. */
static bool lacks_end(const Reader *reader, Text row, Text end)
{
    const TableLayout *table = reader->table;
    if (!text_is_empty(end) || !end.at)
        return !end.at;
    if (table->width > 0)
        return line_width(row, table->separator) != table->width;
    return table->separator == '\t' && !table->captions.has_header &&
           line_count_fields(row, '\t') > 1;
}

static skerry_status split_row(Reader *reader, Text row)
{
    Parser *parser = reader->parser;
    Fields fields = {row, table_separator_of(parser, row), false};
    Cell cell = {0};
    int taken = 0;
    for (size_t i = 0; i < reader->wanted_count; i++) {
        for (; taken <= reader->wanted[i].column; taken++)
            cell = fields_next(&fields);
        *reader->wanted[i].cell = cell;
    }
    for (size_t side = 0; side < 2 && !parser->lines.cut; side++)
        for (int part = 0; part < reader->table->columns.parts[side]; part++)
            if (lacks_end(reader, row, reader->cells.ends[side][part].text))
                return table_refuse_short_row(parser, row, side);
    if (reader->checks_width && !parser->lines.cut &&
        !(fields.ended && cell.text.at && (size_t)taken == reader->table->width))
        check_width(reader, row, fields, (size_t)taken - !cell.text.at);
    return SKERRY_OK;
}

static skerry_status complete_cells(Reader *reader, Text row)
{
    for (size_t i = 0; i < reader->wanted_count; i++) {
        const Wanted *wanted = &reader->wanted[i];
        if (i > 0 && wanted[-1].column == wanted->column)
            *wanted->cell = *wanted[-1].cell;
        else if (wanted->cell->is_quoted || reader->parser->lines.cut)
            TRY(table_complete_cell(reader->parser, row, wanted->cell));
    }
    return SKERRY_OK;
}

static skerry_status check_paf(const Parser *parser, Text row)
{
    Text strand = line_field(row, '\t', 4);
    if (text_length(strand) != 1 || !strchr("+-*", *strand.at) ||
        text_is_empty(line_field(row, '\t', 11)))
        return parser_refuse(parser, "expected the 12 columns of PAF, with + or - in the fifth");
    return SKERRY_OK;
}

static skerry_status read_row(Reader *reader, Text row)
{
    Parser *parser = reader->parser;
    RowCells *cells = &reader->cells;
    TRY(split_row(reader, row));
    if (parser->layout.format == &PAF_FORMAT)
        TRY(check_paf(parser, row));
    Text target = cells->ends[1][0].text;
    bool lacks_hit =
        text_length(target) == 1 && *target.at == '*' && is_query_without_hit(reader, row);
    const Columns *columns = &reader->table->columns;
    if (columns->shows_weight && !parser->lines.cut)
        cells->weights[0] = line_cell(row, table_separator_of(parser, row), columns->weights[0]);
    else if (columns->shows_weight)
        cells->weights[0] = (Cell){0};
    TRY(complete_cells(reader, row));
    if (lacks_hit) {
        cells->ends[1][0].text.end = target.at;
        memset(cells->weights, 0, sizeof cells->weights);
    }
    parser->tally.entries++;
    return edge_rows_take(&reader->rows, cells);
}

bool table_marks_an_integer(const char *missing)
{
    for (Text marks = text_of(missing ? missing : ""); !text_is_empty(marks);)
        if (field_is_id(text_trim(text_take_until(&marks, ','))))
            return true;
    return false;
}

static bool needs_only_ends(const Parser *parser)
{
    return reads_first_columns(&parser->layout.table) && parser->options->table.bound_count == 0 &&
           !parser->layout.table.columns.shows_weight && parser->layout.format != &PAF_FORMAT &&
           !parser->observer.at_record;
}

static Scan scan_for(const Parser *parser)
{
    const TableLayout *table = &parser->layout.table;
    Vertices vertices = parser->emitter->rules.vertices;
    if (!needs_only_ends(parser) || vertices_need_dictionary(vertices) ||
        table_marks_an_integer(table->missing))
        return NULL;
    if (vertices.kind == VERTICES_KMERS)
        return table->missing ? NULL : best_scans()->kmers;
    return vertices.kind == VERTICES_NUMBERS ? best_scans()->numbers : NULL;
}

static skerry_status read_plain_rows(Parser *parser, Scan scan, ScanRule rule)
{
    Emitter *emitter = parser->emitter;
    for (;;) {
        Text run = lines_run(&parser->lines);
        size_t count = scan(&run, rule, emitter->edges + emitter->edge_count,
                            EMITTER_EDGES - emitter->edge_count);
        lines_took(&parser->lines, run.at, count);
        emitter->edge_count += count;
        parser->tally.rows += count;
        parser->tally.entries += count;
        if (emitter->edge_count < EMITTER_EDGES)
            return emitter->is_eager ? emitter_flush(emitter) : SKERRY_OK;
        TRY(emitter_flush(emitter));
    }
}

static bool scans_names(const Reader *reader)
{
    const TableLayout *table = reader->table;
    return needs_only_ends(reader->parser) && reader->rows.kind == VERTICES_NAMES &&
           !reader->rows.has_integers && !table->bipartite && !table->brackets &&
           table->separator != PYTHON_COMMAS && !reader->parser->emitter->weight;
}

/* Whether the line at `at` is a row that opens with two names, which stand as they are meant. */
static bool split_plain_names(const Reader *reader, const char *at, Text names[2], Text *row)
{
    const char separator = reader->rule.separator;
    names[0] = (Text){at, scan_name(at, separator)};
    if (*names[0].end != separator || *at == *"\xef") /* as a byte-order mark starts */
        return false;
    names[1] = (Text){names[0].end + 1, scan_name(names[0].end + 1, separator)};
    const char *next = scan_to_next_row(names[1].end, reader->rule);
    if (!next || !edge_rows_are_plain(&reader->rows, names[0], names[1]))
        return false;
    *row = (Text){at, next - 1};
    size_t width = row->end == names[1].end ? 2 : line_width(*row, reader->table->separator);
    return (!reader->checks_width || width == reader->table->width) &&
           table_is_plainly_a_row(reader->parser, *row);
}

static skerry_status read_plain_names(const Reader *reader)
{
    Parser *parser = reader->parser;
    const GraphSink sink = parser->emitter->sink;
    Text names[2];
    Text row;
    for (Text run = lines_run(&parser->lines);
         run.at < run.end && split_plain_names(reader, run.at, names, &row); run.at = row.end + 1) {
        lines_took(&parser->lines, row.end + 1, 1);
        parser->tally.rows++;
        parser->tally.entries++;
        TRY(sink.key(sink.state, names[0].at, text_length(names[0]), STEP_START, false));
        TRY(sink.key(sink.state, names[1].at, text_length(names[1]), STEP_NEXT, false));
    }
    return SKERRY_OK;
}

static skerry_status read_table(Parser *parser)
{
    Reader reader;
    begin(&reader, parser);
    const bool has_plain_names = scans_names(&reader);
    for (Scan scan = scan_for(parser);;) {
        Text row;
        if (has_plain_names)
            TRY(read_plain_names(&reader));
        if (scan)
            TRY(read_plain_rows(parser, scan, reader.rule));
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        TRY(read_row(&reader, row));
        TRY(table_end_row(parser, row));
    }
}

static bool is_paf(const Window *window, const ReadOptions *options)
{
    (void)options;
    Text rest = window->text;
    Text row = window_take_row(&rest);
    if (!row.at)
        return false;
    for (int column = 1; column < 12; column++) {
        Text field = line_field(row, '\t', column);
        uint64_t number = 0;
        bool is_strand = text_length(field) == 1 && strchr("+-*", *field.at);
        if (column == 4 ? !is_strand : column != 5 && !text_to_count(field, &number) && !is_strand)
            return false;
    }
    return true;
}

/* Some of these would pass for other formats, as UCLUST's records do for GFA. */
static bool is_of_tool(const Window *window, const ReadOptions *options)
{
    return table_is_of_tool(window->text) && !is_paf(window, options);
}

const Format EDGE_LIST_FORMAT = {.name = "edgelist",
                                 .title = "an edge list",
                                 .recognise = is_of_tool,
                                 .read_head = table_read_head,
                                 .read = read_table};

const Format CSV_FORMAT = {
    .name = "csv", .title = "an edge list", .read_head = table_read_head, .read = read_table};

const Format KMER_PAIRS_FORMAT = {
    .name = "kmer-pairs", .title = "k-mer pairs", .read_head = table_read_head, .read = read_table};

const Format PAF_FORMAT = {.name = "paf",
                           .title = "PAF overlaps",
                           .recognise = is_paf,
                           .read_head = table_read_head,
                           .read = read_table};
