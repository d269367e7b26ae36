/* The head of a table, which is also where a file shows that it is no table of edges. */
#include <stdio.h>

#include "formats/parse/table.h"
#include "formats/parse/table_captions.h"
#include "formats/parse/table_columns.h"

/* Words that blanks part can be prose, or names with spaces in them. In an edge list the columns
 * are constant, or hold numbers. */
static skerry_status refuse_prose(const Parser *parser, const Rows *rows, size_t first)
{
    size_t least = SIZE_MAX;
    size_t most = 0;
    bool wordy = false;
    for (size_t i = first; i < rows->count; i++) {
        Text rest = rows->rows[i];
        size_t count = line_count_fields(rest, BLANKS);
        if (text_opens_with(line_field(rest, BLANKS, 2), '{'))
            return SKERRY_OK; /* the attributes that NetworkX writes */
        bool numeric = false;
        for (size_t column = 0; column < count; column++)
            numeric |= text_is_numeric(line_next_field(&rest, BLANKS)) && column >= 2;
        wordy |= count > 2 && !numeric;
        least = min_u64(least, count);
        most = max_u64(most, count);
    }
    if (!wordy || (least == most && most < 4))
        return SKERRY_OK;
    return parser_refuse(
        parser,
        "this reads like prose, or names with spaces, and not like a graph "
        "(\"%s\"); to take the first two words of each line, give --format edgelist",
        text_excerpt(rows->rows[first]).text);
}

/* Cytoscape's SIF and tables of triples put the kind of a link between its ends. */
static bool has_relation_in_second_column(const Rows *rows, size_t first)
{
    bool varies[2] = {false, false};
    for (size_t i = first; i < rows->count; i++) {
        Text third = line_field(rows->rows[i], rows->separator, 2);
        if (text_is_empty(third) || text_is_numeric(third) ||
            !text_equal(rows_end(rows, i, 1), rows_end(rows, first, 1)))
            return false;
        varies[0] |= !text_equal(rows_end(rows, i, 0), rows_end(rows, first, 0));
        for (size_t j = first; j < rows->count; j++)
            varies[1] |= text_equal(third, rows_end(rows, j, 0));
    }
    return varies[0] && varies[1];
}

static skerry_status check_guess(const Parser *parser, const Rows *rows, size_t first,
                                 bool has_header)
{
    if (parser->options->format || parser->options->columns[0].at || has_header)
        return SKERRY_OK;
    if (rows_kind(rows, first) != ROW_NAMES) {
        size_t count = line_count_fields(rows->rows[first], rows->separator);
        for (size_t i = first; i < rows->count && rows_kind(rows, i) == ROW_NUMBERS; i++) {
            if (line_count_fields(rows->rows[i], rows->separator) > count + 1) {
                parser_note(parser,
                            "the rows differ in length; only their first two columns count");
                break;
            }
        }
        return SKERRY_OK;
    }
    if (has_relation_in_second_column(rows, first))
        return parser_refuse(parser, "the second column never changes, so it seems to name the "
                                     "kind of link; give --columns 1,3, or 1,2 if it does not");
    return rows->separator == BLANKS ? refuse_prose(parser, rows, first) : SKERRY_OK;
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

static skerry_status choose_vertices(Parser *parser, bool bipartite, const Rows *rows, size_t first)
{
    Layout *layout = &parser->layout;
    bool guess = !parser->options->format && parser->options->ids == IDS_AUTO;
    first = guess ? rows_typical(rows, first) : first;
    Text ends[] = {rows_end(rows, first, 0), rows_end(rows, first, 1)};
    RowKind kind = guess && rows_agree(rows, first) ? rows_kind(rows, first) : ROW_NAMES;
    if (layout->format == &KMER_PAIRS_FORMAT || kind == ROW_KMER_PAIR)
        return choose_kmer_pairs(parser, text_length(ends[0]));
    if (layout->format == &KMER_COUNTS_FORMAT || kind == ROW_KMER_COUNT) {
        layout->format = &KMER_COUNTS_FORMAT;
        layout->uses &= ~(unsigned)USES_WEIGHTS;
        return kmer_counts_choose_k(parser, text_length(ends[0]));
    }
    parser_choose_ids(parser, ends[0], ends[1]);
    if (parser->options->ids == IDS_AUTO && layout->vertices.kind == VERTICES_NAMES &&
        first + 2 < rows->count && rows_kind(rows, first + 1) == ROW_NUMBERS &&
        rows_agree(rows, first + 1))
        parser_note(parser, "the ids are taken for names because of the first row, \"%s\"",
                    text_excerpt(rows->rows[first]).text);
    if (bipartite) {
        layout->vertices.kind = VERTICES_BIPARTITE;
        snprintf(layout->detail, sizeof layout->detail, " from rows to columns");
    }
    return SKERRY_OK;
}

static void describe(Layout *layout, bool has_header)
{
    static const char *const names[] = {"tabs", "commas", "semicolons", "bars", "blanks"};
    static const char separators[] = "\t,;| ";
    bool in_doubt = layout->vertices.kind == VERTICES_NAMES && !has_header;
    size_t length = strlen(layout->detail);
    snprintf(layout->detail + length, sizeof layout->detail - length, ", separated by %s%s",
             names[strchr(separators, layout->separator) - separators],
             in_doubt ? ", with no header (or give --header)" : "");
}

/* The window holds no edge, but comments may hide one further on. */
static skerry_status read_head_beyond_window(Parser *parser, const Window *window,
                                             Captions captions)
{
    Layout *layout = &parser->layout;
    Rows rows = {
        .count = 1, .separator = layout->separator, .ends = {layout->ends[0], layout->ends[1]}};
    TRY(table_skip_captions(parser, captions.titles, captions.has_header));
    do
        TRY(lines_next(&parser->lines, &rows.rows[0]));
    while (rows.rows[0].at &&
           (line_is_comment(rows.rows[0]) || (!parser->lines.cut && line_is_empty(rows.rows[0]))));
    if (!rows.rows[0].at) {
        *layout = EMPTY_LAYOUT;
        return SKERRY_OK;
    }
    lines_put_back(&parser->lines, rows.rows[0]);
    return choose_vertices(parser, window->is_bipartite, &rows, 0);
}

/* Numbered columns are known before the header is. */
static void take_numbered_columns(Rows *rows, const ReadOptions *options)
{
    for (size_t i = 0; i < 2 && options->columns[i].at; i++) {
        int column = column_chosen(options->columns[i], text_of(""), BLANKS);
        rows->ends[i] = column == NO_COLUMN ? rows->ends[i] : column;
    }
}

skerry_status table_read_head(Parser *parser, const Window *window)
{
    Layout *layout = &parser->layout;
    if (window->banner.at)
        return parser_refuse(parser, "a Matrix Market file, not an edge list: its size line would "
                                     "be taken for an edge; give --format mtx");
    if (!parser->options->format)
        TRY(refuse_foreign_rows(parser, window));
    Rows rows;
    Captions captions;
    rows_sample(&rows, window->text);
    take_numbered_columns(&rows, parser->options);
    layout->separator = rows.separator;
    layout->whole = layout->multiline = rows.multiline || layout->format == &CSV_FORMAT;
    TRY(captions_find(parser, &rows, &captions));

    size_t first = captions.titles + captions.has_header;
    Text names = captions.has_header ? rows.rows[captions.titles] : window->last_comment;
    TRY(table_choose_columns(parser, names, captions.has_header,
                             first < rows.count ? rows.rows[first] : text_of("")));
    if (first == rows.count)
        return read_head_beyond_window(parser, window, captions);
    memcpy(rows.ends, layout->ends, sizeof rows.ends);
    TRY(check_guess(parser, &rows, first, captions.has_header));
    TRY(choose_vertices(parser, window->is_bipartite, &rows, first));
    describe(layout, captions.has_header);
    return table_skip_captions(parser, captions.titles, captions.has_header);
}
