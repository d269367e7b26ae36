#include "formats/binary/typed_rows.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/parse/table.h"
#include "formats/stream/decimal.h"

enum { DIGEST_ROOM = 24 }; /* at the end of a cell, for the digest of the rest and a quote */

static bool has_integers(const TypedColumn *column)
{
    return column->kind == VALUES_UNSIGNED || column->kind == VALUES_SIGNED;
}

static char *print_integer(char *at, const TypedColumn *column, size_t row)
{
    uint64_t value = ((const uint64_t *)column->values)[row];
    if (column->kind == VALUES_UNSIGNED || value >> 63 == 0)
        return decimal_print(at, value);
    *at = '-';
    return decimal_print(at + 1, 0 - value);
}

/* Long strings stay distinct by a digest of what is left out. */
static char *print_field(char *at, Text text, bool in_quotes)
{
    const char *last = at + SAMPLE_CELL_BYTES - DIGEST_ROOM;
    if (in_quotes)
        *at++ = '"';
    for (; text.at < text.end && at < last; text.at++) {
        if (*text.at == '"')
            *at++ = '"';
        *at++ = (char)((unsigned char)*text.at < ' ' ? '?' : *text.at);
    }
    uint64_t digest = 0;
    for (const char *rest = text.at; rest < text.end; rest++)
        digest = hash_mix(digest + (unsigned char)*rest);
    if (!text_is_empty(text))
        at += snprintf(at, DIGEST_ROOM - 2, "...%" PRIx64, digest);
    if (in_quotes)
        *at++ = '"';
    return at;
}

char *typed_print_value(char *at, const TypedColumn *column, size_t row)
{
    if (!typed_is_present(column, row))
        return at;
    if (has_integers(column))
        return print_integer(at, column, row);
    return print_field(at, column->text_at(column->values, row), column->kind == VALUES_STRINGS);
}

char *typed_print_name(char *at, Text name)
{
    return print_field(at, name, true);
}

static skerry_status understand(const Parser *parser, TypedSample sample, Advice advice,
                                TableLayout *table)
{
    const Format *format = parser->options->format;
    TableOptions options = parser->options->table;
    options.separator = '\t';
    options.comments = "";
    options.header = sample.has_names ? HEADER_PRESENT : HEADER_ABSENT;
    if (!sample.has_names && !options.columns[0].at) {
        options.columns[0] = text_of("1");
        options.columns[1] = text_of("2");
    }
    TableStart start = {sample.text,
                        sample.rows <= GRID_ROWS,
                        text_of(""),
                        parser->lists_vertices ? ROLE_VERTICES : ROLE_EDGES,
                        .is_declared = format == &EDGE_LIST_FORMAT || !sample.has_names,
                        .is_typed = true,
                        .options = &options,
                        .advice = advice};
    return table_understand(&start, table);
}

Columns typed_choose_columns(const Parser *parser, TypedSample sample)
{
    TableLayout table;
    understand(parser, sample, (Advice){.error = &(Error){0}}, &table);
    return table.columns;
}

static size_t weight_count(const Parser *parser, const Columns *columns)
{
    return parser->lists_vertices ? 0 : parser->options->table.bound_count + columns->shows_weight;
}

size_t typed_list_columns(const Parser *parser, const Columns *columns, int used[MAX_USED_COLUMNS])
{
    size_t count = 0;
    for (size_t side = 0; side < 2; side++)
        for (int part = 0; part < columns->parts[side]; part++)
            used[count++] = columns->ends[side][part];
    for (size_t i = 0; i < weight_count(parser, columns); i++)
        used[count++] = columns->weights[i];
    return count;
}

static skerry_status check_use(const Parser *parser)
{
    const Format *own = parser->layout.format;
    const Format *told = parser->lists_vertices ? NULL : parser->options->format;
    if (parser->masks)
        return parser_refuse(parser, "this is %s, but --mask takes sequences", own->title);
    if (told == &READS_FORMAT)
        return parser_refuse(parser, "this is %s, which holds a table and no reads", own->title);
    if (told && told != own && told != &EDGE_LIST_FORMAT)
        return parser_refuse(parser,
                             "this is %s, which is read with an edge in each row; --format %s is "
                             "for other files",
                             own->title, told->name);
    return SKERRY_OK;
}

static skerry_status check_columns(const Parser *parser, int width)
{
    int used[MAX_USED_COLUMNS];
    size_t count = typed_list_columns(parser, &parser->layout.table.columns, used);
    for (size_t i = 0; i < count; i++)
        if (used[i] >= width)
            return parser_refuse(parser, "column %d is needed, but the table has only %d",
                                 used[i] + 1, width);
    return SKERRY_OK;
}

static skerry_status choose_vertices(Parser *parser)
{
    Layout *layout = &parser->layout;
    const Format *own = layout->format;
    if (parser->lists_vertices) {
        layout->any_vertices = true;
        table_choose_vertices(parser);
        return SKERRY_OK;
    }
    if (layout->table.ids == TABLE_KMER_COUNTS)
        return parser_refuse(parser, "these look like counts of k-mers, which are read only from "
                                     "text; if the rows are edges, give --ids names");
    TRY(table_choose_edges(parser));
    table_note_ends(parser);
    layout->format = own;
    return SKERRY_OK;
}

skerry_status typed_read_head(Parser *parser, TypedSample sample)
{
    Layout *layout = &parser->layout;
    TableLayout *table = &layout->table;
    const TableOptions *options = &parser->options->table;
    TRY(check_use(parser));
    if (sample.rows == 0) {
        *layout = EMPTY_LAYOUT;
        return SKERRY_OK;
    }
    TRY(understand(parser, sample,
                   (Advice){parser->host->error, parser->findings, parser->file_index}, table));
    TRY(check_columns(parser, sample.width));
    if (!table->has_rows && options->ids != IDS_NAMES) /* the sample has nothing but nulls */
        table->ids = options->signed_ids ? TABLE_SIGNED : TABLE_INTEGERS;
    table->has_rows = true;
    table->separator = 0;
    table->counted_rows = 0;
    table->bipartite = options->bipartite && !parser->lists_vertices;
    layout->uses |= USES_TABLE;
    return choose_vertices(parser);
}

void typed_rows_begin(TypedRows *rows, Parser *parser)
{
    const TableLayout *table = &parser->layout.table;
    rows->parser = parser;
    rows->count = 0;
    for (size_t side = 0; side < 2; side++)
        for (int part = 0; part < table->columns.parts[side]; part++)
            rows->places[rows->count++] = &rows->cells.ends[side][part];
    for (size_t i = 0; i < weight_count(parser, &table->columns); i++)
        rows->places[rows->count++] = &rows->cells.weights[i];
    rows->is_plain = rows->count == 2 && !parser->lists_vertices &&
                     parser->emitter->rules.vertices.kind == VERTICES_NUMBERS &&
                     !table_marks_an_integer(table->missing);
    edge_rows_begin(&rows->rows, parser);
}

/* A string that is too long keeps one byte too many, for the emitter to refuse. */
static Cell cell_of(const TypedColumn *column, size_t row, char *room)
{
    char *end = room;
    if (typed_is_present(column, row) && has_integers(column)) {
        end = print_integer(room, column, row);
    } else if (typed_is_present(column, row)) {
        Text text = column->text_at(column->values, row);
        end = mempcpy(room, text.at, min_u64(text_length(text), NAME_MAX_BYTES + 1));
    }
    *end = '\n';
    return (Cell){{room, end}, column->kind == VALUES_STRINGS};
}

static skerry_status take_cells(TypedRows *rows, const TypedColumn *columns, size_t row)
{
    for (size_t i = 0; i < rows->count; i++)
        *rows->places[i] = cell_of(&columns[i], row, rows->rooms[i]);
    return rows->parser->lists_vertices ? vertex_list_take(&rows->rows, rows->cells.ends[0])
                                        : edge_rows_take(&rows->rows, &rows->cells);
}

/* Goes on until a row has a null or a sign. */
static skerry_status take_plain(Parser *parser, const TypedColumn *columns, size_t *row, size_t to)
{
    const uint64_t *ids[] = {columns[0].values, columns[1].values};
    uint64_t signs[] = {(uint64_t)(columns[0].kind == VALUES_SIGNED) << 63,
                        (uint64_t)(columns[1].kind == VALUES_SIGNED) << 63};
    size_t at = *row;
    for (; at < to && typed_is_present(&columns[0], at) && typed_is_present(&columns[1], at) &&
           !((ids[0][at] & signs[0]) | (ids[1][at] & signs[1]));
         at++) {
        parser->tally.rows++;
        TRY(emit_edge(parser->emitter, ids[0][at], ids[1][at]));
    }
    *row = at;
    return SKERRY_OK;
}

static skerry_status name_row(Error *error, uint64_t row)
{
    Error cause = *error;
    *error = (Error){0};
    return error_set(error, cause.status, "row %" PRIu64 ": %s", row + 1, cause.message);
}

skerry_status typed_rows_take(TypedRows *rows, const TypedColumn *columns, size_t from, size_t to,
                              uint64_t first)
{
    Error *error = rows->parser->host->error;
    bool is_plain = rows->is_plain && has_integers(&columns[0]) && has_integers(&columns[1]);
    for (size_t row = from; row < to; row++) {
        if (is_plain)
            TRY(take_plain(rows->parser, columns, &row, to));
        skerry_status status = row < to ? take_cells(rows, columns, row) : SKERRY_OK;
        if (status == SKERRY_ERROR_INPUT && error->status == status && !error->agreed)
            return name_row(error, first + row);
        TRY(status);
    }
    return SKERRY_OK;
}
