#include "formats/parse/table_captions.h"

#include <ctype.h>

#include "formats/parse/fields.h"
#include "formats/parse/table_columns.h"
#include "formats/stream/bases.h"

enum { MAX_TITLES = 3 };

typedef enum { AN_EDGE, A_HEADER, EITHER } Verdict;

/* What follows the first of some words that a field starts with; NULL if it starts with none. */
static Text after_word(Text field, const char *const *words)
{
    for (; *words; words++)
        if (text_starts(field, *words))
            return text_after(field, strlen(*words));
    return (Text){0};
}

/* Such as "source, target", "from_id, to_id" or "qseqid, sseqid". */
static bool names_roles(Text first, Text second)
{
    static const char *const sources[] = {"source", "src",    "from",  "query", "qseq",
                                          "qacc",   "origin", "start", NULL};
    static const char *const targets[] = {"target", "dst",  "destination", "dest", "to", "subject",
                                          "sseq",   "sacc", "hit",         "end",  NULL};
    first = after_word(first, sources);
    second = after_word(second, targets);
    return first.at && second.at && text_equal(first, second) &&
           (text_is_empty(first) || !isdigit((unsigned char)first.end[-1]));
}

/* Such as "node1, node2" or "Gene A, Gene B", above rows that do not start the same way. */
static bool names_a_first_and_second(const Rows *rows, size_t row)
{
    static const char *const nouns[] = {
        "node", "vertex", "protein", "gene", "id",  "name",   "kmer",   "seq",        "read",
        "user", "item",   "person",  "end",  "col", "contig", "genome", "interactor", NULL};
    Text first = rows_end(rows, row, 0);
    Text second = rows_end(rows, row, 1);
    if (!after_word(first, nouns).at || text_length(first) != text_length(second))
        return false;
    Text stem = {first.at, first.end - 1};
    char last[] = {(char)tolower((unsigned char)*stem.end),
                   (char)tolower((unsigned char)second.end[-1]), '\0'};
    if (!text_equal(stem, (Text){second.at, second.end - 1}) ||
        isdigit((unsigned char)stem.end[-1]) ||
        (strcmp(last, "12") != 0 && strcmp(last, "ab") != 0))
        return false;
    for (size_t i = 2 * (row + 1); i < 2 * rows->count; i++) {
        Text end = rows_end(rows, i / 2, i % 2);
        if (text_length(end) > text_length(stem) && memcmp(end.at, stem.at, text_length(stem)) == 0)
            return false;
    }
    return true;
}

static bool has_usual_names(const Rows *rows, size_t row)
{
    return names_roles(rows_end(rows, row, 0), rows_end(rows, row, 1)) ||
           columns_name_ends(rows->rows[row], rows->separator) ||
           names_a_first_and_second(rows, row);
}

static bool has_a_number(Text row, char separator)
{
    static const char *const stand_ins[] = {"nan", "inf", "-inf", "na", "n/a", "null", NULL};
    while (!text_is_empty(row)) {
        Text field = line_next_field(&row, separator);
        if (text_is_numeric(field) || text_is_among(field, stand_ins))
            return true;
    }
    return false;
}

/* A word stands above a further column of numbers. */
static bool names_a_numeric_column(const Rows *rows, size_t row)
{
    enum { COLUMNS_TRIED = 16 };
    for (int column = 0; column < COLUMNS_TRIED && row + 1 < rows->count; column++) {
        bool numeric = column != rows->ends[0] && column != rows->ends[1] &&
                       !text_is_empty(line_field(rows->rows[row], rows->separator, column));
        for (size_t i = row + 1; i < rows->count && numeric; i++)
            numeric = text_is_numeric(line_field(rows->rows[i], rows->separator, column));
        if (numeric)
            return true;
    }
    return false;
}

static bool recurs(const Rows *rows, size_t row)
{
    Text first = rows_end(rows, row, 0);
    Text second = rows_end(rows, row, 1);
    for (size_t i = 2 * (row + 1); i < 2 * rows->count; i++) {
        Text end = rows_end(rows, i / 2, i % 2);
        if (text_equal(end, first) || text_equal(end, second))
            return true;
    }
    return false;
}

static Verdict judge(const Parser *parser, const Rows *rows, size_t row)
{
    if (rows_kind(rows, row) != ROW_NAMES || text_is_numeric(rows_end(rows, row, 0)) ||
        text_is_numeric(rows_end(rows, row, 1)))
        return AN_EDGE;
    if (rows_hold_kmers(rows, row + 1) && (text_is_bases(rows_end(rows, row, 0), true) ||
                                           text_is_bases(rows_end(rows, row, 1), true)))
        return AN_EDGE;
    bool all_words = !has_a_number(rows->rows[row], rows->separator);
    bool usual = has_usual_names(rows, row);
    bool above_ids = row + 1 < rows->count && rows_kind(rows, row + 1) != ROW_NAMES &&
                     parser->options->ids != IDS_NAMES;
    /* A header that comes again is that of a second file, joined on; the rows will be refused. */
    if (usual && above_ids)
        return A_HEADER;
    if (all_words && (usual || names_a_numeric_column(rows, row)))
        return recurs(rows, row) ? EITHER : A_HEADER;
    if (!above_ids || recurs(rows, row))
        return AN_EDGE;
    if (!all_words)
        return EITHER;
    return rows_agree(rows, row + 1) || rows_kind(rows, row + 1) == ROW_NUMBERS ? A_HEADER
                                                                                : AN_EDGE;
}

static size_t fields_in(const Rows *rows, size_t row)
{
    return line_count_fields(rows->rows[row], rows->separator);
}

/* Above integers, less is needed to show that a row names the two ends. */
static bool hints_at_ends(const Rows *rows, size_t row)
{
    static const char *const hints[] = {"source", "src",  "from", "target", "dst", "dest", "to",
                                        "vertex", "node", "id",   "start",  "end", NULL};
    return has_usual_names(rows, row) || (after_word(rows_end(rows, row, 0), hints).at &&
                                          after_word(rows_end(rows, row, 1), hints).at);
}

/* A title of several fields is known only by the header below it. */
static bool is_title(const Parser *parser, const Rows *rows, size_t row)
{
    if (row + 1 >= rows->count || rows_kind(rows, row) != ROW_NAMES ||
        text_is_numeric(line_field(rows->rows[row], rows->separator, 0)))
        return false;
    if (fields_in(rows, row) < 2)
        return true;
    bool above_ids = row + 2 < rows->count && rows_kind(rows, row + 2) != ROW_NAMES;
    if (judge(parser, rows, row + 1) != A_HEADER || (!above_ids && has_usual_names(rows, row)))
        return false;
    if (fields_in(rows, row) != fields_in(rows, row + 1))
        return true;
    return above_ids ? hints_at_ends(rows, row + 1)
                     : names_roles(rows_end(rows, row + 1, 0), rows_end(rows, row + 1, 1));
}

/* Some lines of words that never come again, and then integers alone. */
static bool opens_with_remarks(const Rows *rows, size_t first)
{
    size_t row = first;
    while (row < rows->count && rows_kind(rows, row) == ROW_NAMES && !recurs(rows, row) &&
           !text_is_numeric(rows_end(rows, row, 0)))
        row++;
    return row > first + 1 && row < rows->count && rows_kind(rows, row) == ROW_NUMBERS &&
           rows_agree(rows, row);
}

static bool options_name_columns(const ReadOptions *options, Text row, char separator)
{
    const Text choices[] = {options->columns[0], options->columns[1], options->weight_column};
    for (size_t i = 0; i < sizeof choices / sizeof *choices; i++)
        if (column_is_named(choices[i]) && column_chosen(choices[i], row, separator) != NO_COLUMN)
            return true;
    return false;
}

skerry_status captions_find(const Parser *parser, const Rows *rows, Captions *captions)
{
    const ReadOptions *options = parser->options;
    *captions = (Captions){0};
    if (options->header == HEADER_ABSENT || rows->count == 0)
        return SKERRY_OK;
    while (captions->titles < MAX_TITLES && is_title(parser, rows, captions->titles))
        captions->titles++;
    size_t row = captions->titles;
    bool told = options->header == HEADER_PRESENT ||
                options_name_columns(options, rows->rows[row], rows->separator);
    Verdict verdict = told ? A_HEADER : judge(parser, rows, row);
    if (verdict == EITHER)
        return parser_refuse(parser,
                             "\"%s\" could be a header or an edge; give --header or --no-header",
                             text_excerpt(rows->rows[row]).text);
    if (verdict == AN_EDGE && options->ids == IDS_AUTO && opens_with_remarks(rows, row))
        return parser_refuse(parser,
                             "lines of words stand above the integers; start them with # if they "
                             "are no edges, or give --ids names");
    captions->has_header = verdict == A_HEADER;
    /* Right above names, a lone word may be half an edge. Excel's "sep=" line is not. */
    if (!captions->has_header && rows_kind(rows, row) == ROW_NAMES)
        captions->titles = row > 0 && text_starts(rows->rows[0], "sep=");
    return SKERRY_OK;
}
