/* Tables with an edge in each row: edge lists of integers or names, k-mer pairs, and PAF. */
#include "formats/parse/table.h"

#include "formats/parse/scan.h"
#include "formats/parse/table_columns.h"

/* A name may start with a percent sign, so among names a comment needs a blank after it. */
static bool is_comment(const Parser *parser, Text line)
{
    if (!line_is_comment(line))
        return false;
    line = text_trim(line);
    return parser->layout.vertices.kind != VERTICES_NAMES || *line.at == '#' ||
           text_length(line) == 1 || is_blank(line.at[1]) || line.at[1] == '%';
}

static skerry_status refuse_open_quote(const Parser *parser)
{
    return parser_refuse(parser, "a quoted field is not closed%s",
                         parser->layout.multiline
                             ? ""
                             : " on its line; if it holds a line break, give --format csv");
}

static skerry_status close_quotes(Parser *parser, Text *row)
{
    char separator = parser->layout.separator;
    uint64_t first_line = parser->lines.number;
    for (Quoting state = line_follow_quotes(FIELD_START, *row, separator); state == FIELD_QUOTED;) {
        size_t length = text_length(*row);
        bool extended = false;
        if (parser->layout.multiline)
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
    while (row->at && (is_comment(parser, *row) || (!lines->cut && line_is_empty(*row))));
    TRY(parser_meet_record(parser, *row, true));
    return row->at && !lines->cut && text_has(*row, '"') ? close_quotes(parser, row) : SKERRY_OK;
}

skerry_status table_skip_captions(Parser *parser, size_t titles, bool has_header)
{
    for (size_t i = 0; i < titles + has_header; i++) {
        Text row;
        TRY(table_next_row(parser, &row));
        if (row.at)
            parser_note(parser, "skipped the %s \"%s\"", i < titles ? "title" : "header",
                        text_excerpt(row).text);
    }
    return SKERRY_OK;
}

skerry_status table_end_row(Parser *parser, Text row)
{
    Lines *lines = &parser->lines;
    if (!lines->cut)
        return SKERRY_OK;
    Quoting state = line_follow_quotes(FIELD_START, row, parser->layout.separator);
    while (lines->cut) {
        row.at = row.end;
        TRY(lines_more(lines, &row));
        state = line_follow_quotes(state, row, parser->layout.separator);
    }
    return state == FIELD_QUOTED ? refuse_open_quote(parser) : SKERRY_OK;
}

/* Among integers, a row without a tab was typed in by hand. */
static char separator_of(const Parser *parser, Text row)
{
    const Layout *layout = &parser->layout;
    bool typed = layout->separator == '\t' && layout->vertices.kind != VERTICES_NAMES &&
                 !text_has(row, '\t');
    return (char)(typed ? BLANKS : layout->separator);
}

static skerry_status field_in(const Parser *parser, Text row, int column, Text *field)
{
    *field = line_field(row, separator_of(parser, row), column);
    if (parser->lines.cut &&
        (text_is_empty(*field) || field->end + 1 >= row.end || text_opens_with(*field, '"')))
        return parser_refuse(parser,
                             "the columns that are read must lie in the first %zuK of a line, "
                             "and a name may have %d bytes",
                             parser->host->block_bytes >> 10, NAME_MAX_BYTES);
    return SKERRY_OK;
}

skerry_status table_ends(const Parser *parser, Text row, Text ends[2])
{
    for (size_t i = 0; i < 2; i++) {
        TRY(field_in(parser, row, parser->layout.ends[i], &ends[i]));
        if (text_is_empty(ends[i]))
            return parser_refuse(parser, "expected two %s, but the %s is missing (\"%s\")",
                                 parser->layout.dump_bases ? "columns" : "vertex ids",
                                 i ? "second" : "first", text_excerpt(row).text);
    }
    return SKERRY_OK;
}

/* For a target of "*". DIAMOND fills the rest of such a row with -1 and more stars. */
static bool is_query_without_hit(const Layout *layout, Text row)
{
    Text next = line_field(row, layout->separator, layout->ends[1] + 1);
    return layout->format == &PAF_FORMAT || text_is(next, "-1") || text_is(next, "*");
}

static skerry_status read_row(Parser *parser, Text row)
{
    const Layout *layout = &parser->layout;
    Text ends[2];
    TRY(table_ends(parser, row, ends));
    if (layout->format == &PAF_FORMAT) {
        Text strand = line_field(row, '\t', 4);
        if (text_length(strand) != 1 || !strchr("+-*", *strand.at) ||
            text_is_empty(line_field(row, '\t', 11)))
            return parser_refuse(parser,
                                 "expected the 12 columns of PAF, with + or - in the fifth");
    }
    if (text_is(ends[1], "*") && is_query_without_hit(layout, row))
        return emit_text_vertex(parser->emitter, ends[0]);
    bool passes = true;
    if (layout->weight != NO_COLUMN) {
        Text weight;
        TRY(field_in(parser, row, layout->weight, &weight));
        TRY(parser_weigh(parser, weight, &passes));
    }
    if (!passes)
        return SKERRY_OK;
    if (parser->lines.cut && (text_has(ends[0], '"') || text_has(ends[1], '"')))
        return parser_refuse(parser, "a name with a quote stands in a line of over %zuK",
                             parser->host->block_bytes >> 10);
    return emit_text_edge(parser->emitter, field_unescape(ends[0]), field_unescape(ends[1]));
}

static Scan scan_for(const Parser *parser)
{
    const Layout *layout = &parser->layout;
    Vertices vertices = parser->emitter->rules.vertices;
    if (layout->ends[0] != 0 || layout->ends[1] != 1 || layout->weight != NO_COLUMN ||
        layout->format == &PAF_FORMAT || vertices_need_dictionary(vertices) || parser->at_record)
        return NULL;
    if (vertices.kind == VERTICES_KMERS)
        return best_scans()->kmers;
    return vertices.kind == VERTICES_NUMBERS ? best_scans()->numbers : NULL;
}

static skerry_status read_plain_rows(Parser *parser, Scan scan)
{
    Emitter *emitter = parser->emitter;
    Vertices vertices = emitter->rules.vertices;
    ScanRule rule = {parser->layout.separator, vertices.k, vertices.canonical};
    for (;;) {
        Text run = lines_run(&parser->lines);
        size_t count = scan(&run, rule, emitter->edges + emitter->edge_count,
                            EMITTER_EDGES - emitter->edge_count);
        lines_took(&parser->lines, run.at, count);
        emitter->edge_count += count;
        if (emitter->edge_count < EMITTER_EDGES)
            return SKERRY_OK;
        TRY(emitter_flush(emitter));
    }
}

static skerry_status read_table(Parser *parser)
{
    for (Scan scan = scan_for(parser);;) {
        Text row;
        if (scan)
            TRY(read_plain_rows(parser, scan));
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        TRY(read_row(parser, row));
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

static skerry_status read_paf_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    Text rest = window->text;
    Text row = window_take_row(&rest);
    layout->separator = '\t';
    layout->ends[1] = 5;
    TRY(table_choose_columns(parser, window->last_comment, false, row));
    Text query = line_field(row, '\t', layout->ends[0]);
    Text target = line_field(row, '\t', layout->ends[1]);
    parser_choose_ids(parser, query, text_is(target, "*") ? query : target);
    return SKERRY_OK;
}

const Format EDGE_LIST_FORMAT = {
    .name = "edgelist", .title = "an edge list", .read_head = table_read_head, .read = read_table};

const Format CSV_FORMAT = {
    .name = "csv", .title = "an edge list", .read_head = table_read_head, .read = read_table};

const Format KMER_PAIRS_FORMAT = {
    .name = "kmer-pairs", .title = "k-mer pairs", .read_head = table_read_head, .read = read_table};

const Format PAF_FORMAT = {.name = "paf",
                           .title = "PAF overlaps",
                           .recognise = is_paf,
                           .read_head = read_paf_head,
                           .read = read_table};
