/* The head of a table: has its layout found, and takes the lines above its data. */
#include <ctype.h>
#include <stdio.h>

#include "formats/parse/table.h"

static skerry_status skip_captions(Parser *parser)
{
    const TableLayout *table = &parser->layout.table;
    size_t seen = 0;
    for (uint64_t i = 0; i < table->caption_lines; i++) {
        Text line;
        TRY(lines_next(&parser->lines, &line));
        if (!line.at || line_is_comment_by(line, parser->options->table.comments) ||
            line_is_empty(line) || line_is_decoration(line))
            continue;
        if (seen < table->captions.titles + table->captions.has_header)
            parser_note(parser, "skipped the %s \"%s\"",
                        seen < table->captions.titles ? "title" : "header",
                        text_excerpt(line).text);
        seen++;
    }
    return SKERRY_OK;
}

static bool is_above_rows(const Parser *parser, Text line)
{
    const TableLayout *table = &parser->layout.table;
    const char *comments = parser->options->table.comments;
    bool may_be_name =
        !comments && table->captions.has_header && text_length(line) > 1 && *line.at == '#' &&
        isalpha((unsigned char)line.at[1]) &&
        line_width(line, table->separator) == line_width(text_of(table->header), table->separator);
    return (line_is_comment_by(line, comments) && !may_be_name) ||
           (!parser->lines.cut &&
            (line_is_empty(line) || line_is_decoration(line) || table_repeats_header(table, line)));
}

/* The window holds no data, but comments may hide some further on. */
static skerry_status look_beyond_window(Parser *parser, TableStart *start)
{
    Text line;
    do
        TRY(lines_next(&parser->lines, &line));
    while (line.at && is_above_rows(parser, line));
    if (!line.at)
        return SKERRY_OK;
    lines_put_back(&parser->lines, line);
    TRY(lines_peek(&parser->lines, &start->text, &start->is_all));
    return table_understand_rows(start, &parser->layout.table);
}

skerry_status table_open(Parser *parser, const Window *window, TableRole role, Text *rows)
{
    Layout *layout = &parser->layout;
    const Format *format = parser->options->format;
    TableStart start = {window->text,
                        window->is_all,
                        window->last_comment,
                        role,
                        .is_declared = format,
                        .says_csv = name_has_ending(window->name, ".csv"),
                        .options = &parser->options->table,
                        .advice = {parser->host->error, parser->findings, parser->file_index}};
    TRY(table_understand(&start, &layout->table));
    layout->table.bipartite =
        role != ROLE_VERTICES && (window->is_bipartite || start.options->bipartite);
    TRY(skip_captions(parser));
    if (!layout->table.has_rows)
        TRY(look_beyond_window(parser, &start));
    layout->whole = layout->table.multiline |= layout->format == &CSV_FORMAT;
    layout->uses |= USES_TABLE;
    bool is_all = false;
    if (rows && layout->table.has_rows)
        TRY(lines_peek(&parser->lines, rows, &is_all));
    if (!layout->table.has_rows)
        *layout = EMPTY_LAYOUT;
    return SKERRY_OK;
}

void table_choose_vertices(Parser *parser)
{
    Layout *layout = &parser->layout;
    const TableLayout *table = &layout->table;
    const char *ids = table->ids == TABLE_SIGNED ? "signed integers as names" : "names";
    layout->vertices.kind = VERTICES_NAMES;
    if (table->ids == TABLE_INTEGERS) {
        ids = "integer ids";
        layout->vertices.kind = table->bipartite ? VERTICES_BIPARTITE : VERTICES_NUMBERS;
    }
    snprintf(layout->detail, sizeof layout->detail, " with %s%s", ids,
             table->bipartite ? ", from rows to columns" : "");
}

static skerry_status choose_kmer_pairs(Parser *parser, size_t bases)
{
    const ReadOptions *options = parser->options;
    if (bases == 0 || bases > KMER_MAX_BASES)
        return parser_refuse(parser, "the first k-mer has %zu bases; k may be from 1 to %d", bases,
                             KMER_MAX_BASES);
    if (options->k && options->k != bases)
        return parser_refuse(parser, "the first k-mer has %zu bases, but -k is %u", bases,
                             options->k);
    parser->layout.format = &KMER_PAIRS_FORMAT;
    parser->layout.vertices = (Vertices){VERTICES_KMERS, (unsigned)bases, !options->both_strands};
    parser->layout.uses |= USES_K | USES_STRANDS;
    return SKERRY_OK;
}

skerry_status table_choose_edges(Parser *parser)
{
    Layout *layout = &parser->layout;
    TableLayout *table = &layout->table;
    layout->uses |= USES_COLUMNS | USES_WEIGHTS;
    bool has_pairs = layout->format == &KMER_PAIRS_FORMAT || table->ids == TABLE_KMER_PAIRS;
    if (!has_pairs && layout->format != &KMER_COUNTS_FORMAT && table->ids != TABLE_KMER_COUNTS) {
        table_choose_vertices(parser);
        return SKERRY_OK;
    }
    if (parser->options->table.bipartite || table->columns.parts[0] + table->columns.parts[1] > 2)
        return parser_refuse(parser, "k-mers have one space of ids, and one column each; to read "
                                     "them as names, give --format edgelist");
    table->bipartite = false;
    if (has_pairs)
        return choose_kmer_pairs(parser, table->bases);
    layout->format = &KMER_COUNTS_FORMAT;
    layout->uses &= ~(unsigned)USES_WEIGHTS;
    return kmer_counts_choose_k(parser, table->bases);
}

static void describe(Parser *parser)
{
    Layout *layout = &parser->layout;
    const TableLayout *table = &layout->table;
    bool in_doubt = table->ids == TABLE_NAMES && layout->vertices.kind == VERTICES_NAMES &&
                    !table->header[0] && !table->tool;
    size_t length = strlen(layout->detail);
    snprintf(layout->detail + length, sizeof layout->detail - length, ", separated by %s%s",
             separator_title(table->separator).text,
             in_doubt ? ", with no header (or give --header)" : "");
    table_note_ends(parser);
}

void table_note_ends(const Parser *parser)
{
    const TableLayout *table = &parser->layout.table;
    int ends[] = {table->columns.ends[0][0] + 1, table->columns.ends[1][0] + 1};
    if (parser->options->table.columns[0].at || ends[0] + ends[1] == 3)
        return;
    if (table->tool)
        parser_note(parser, "these are %s, with the ends of an edge in columns %d and %d",
                    table->tool, ends[0], ends[1]);
    else
        parser_note(parser, "the header puts the ends of an edge in columns %d and %d", ends[0],
                    ends[1]);
}

skerry_status table_read_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    if (window->banner.at)
        return parser_refuse(parser, "a Matrix Market file, not an edge list: its size line would "
                                     "be taken for an edge; give --format mtx");
    if (!parser->options->format)
        TRY(refuse_foreign_rows(parser, window));
    bool of_kmers = layout->format == &KMER_PAIRS_FORMAT || layout->format == &KMER_COUNTS_FORMAT;
    TableRole role = layout->format == &PAF_FORMAT ? ROLE_PAF : of_kmers ? ROLE_KMERS : ROLE_EDGES;
    TRY(table_open(parser, window, role, NULL));
    if (!layout->table.has_rows)
        return SKERRY_OK;
    TRY(table_choose_edges(parser));
    if (role != ROLE_PAF)
        describe(parser);
    return SKERRY_OK;
}
