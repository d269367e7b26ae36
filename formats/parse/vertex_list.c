/* The file of --vertices: a vertex a line, a column of a table, or the names in FASTA. */
#include "formats/parse/edge_rows.h"
#include "formats/parse/records.h"
#include "formats/parse/table.h"
#include "formats/stream/vertex_text.h"
#include "formats/table/vocabulary.h"

/* Among integers the emitter sees to the side. */
static skerry_status emit_listed(Parser *parser, Text id)
{
    if (parser->options->table.bipartite && !text_starts(id, ROW_PREFIX) &&
        !text_starts(id, COLUMN_PREFIX))
        return parser_refuse(parser,
                             "expected " ROW_PREFIX "ID or " COLUMN_PREFIX "ID in a bipartite "
                             "graph, found \"%s\"",
                             text_excerpt(id).text);
    return emit_text_vertex(parser->emitter, id);
}

static bool is_total(Parser *parser, Text row, Text id)
{
    const TableLayout *table = &parser->layout.table;
    if (!table->captions.has_header || !vocabulary_has_name(TERM_TOTAL, id))
        return false;
    parser_warn(parser, "\"%s\" looks like a row of totals, and is %s; delete it if it is one",
                text_excerpt(row).text, table->ids == TABLE_NAMES ? "read as a vertex" : "skipped");
    return table->ids != TABLE_NAMES;
}

skerry_status vertex_list_take(EdgeRows *rows, const Cell *parts)
{
    Parser *parser = rows->parser;
    Text id;
    TRY(edge_rows_spell(rows, 0, parts, &id));
    parser->tally.rows++;
    parser->tally.dropped_rows += !id.at;
    return id.at ? emit_listed(parser, id) : SKERRY_OK;
}

static skerry_status read_row(EdgeRows *rows, Text row)
{
    Parser *parser = rows->parser;
    const Columns *columns = &parser->layout.table.columns;
    Cell parts[MAX_PARTS] = {0};
    for (int i = 0; i < columns->parts[0]; i++) {
        parts[i] = line_cell(row, parser->layout.table.separator, columns->ends[0][i]);
        if (!parts[i].text.at && !parser->lines.cut)
            return parser_refuse(parser, "expected a vertex in column %d, found \"%s\"",
                                 columns->ends[0][i] + 1, text_excerpt(row).text);
    }
    if (is_total(parser, row, parts[0].text))
        return SKERRY_OK;
    for (int i = 0; i < columns->parts[0]; i++)
        TRY(table_complete_cell(parser, row, &parts[i]));
    return vertex_list_take(rows, parts);
}

static skerry_status read_list(Parser *parser)
{
    EdgeRows rows;
    edge_rows_begin(&rows, parser);
    for (;;) {
        Text row;
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        TRY(read_row(&rows, row));
        TRY(table_end_row(parser, row));
    }
}

static skerry_status read_fasta_name(Records *records, Text header)
{
    return emit_listed(records->parser, text_take_word(&header));
}

static skerry_status read_fasta_names(Parser *parser)
{
    return records_for_each(parser, false, read_fasta_name);
}

const Format FASTA_NAMES_FORMAT = {
    .name = "vertices", .title = "vertices, the records of FASTA", .read = read_fasta_names};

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
    TRY(table_open(parser, window, ROLE_VERTICES, NULL));
    if (layout->table.has_rows)
        table_choose_vertices(parser);
    return SKERRY_OK;
}

const Format VERTEX_LIST_FORMAT = {
    .name = "vertices", .title = "a list of vertices", .read_head = read_head, .read = read_list};
