#include "formats/parse/table_rows.h"

#include <ctype.h>

#include "formats/parse/fields.h"
#include "formats/stream/bases.h"

enum {
    LEAST_KMER_BASES = 3, /* shorter words of A, C, G and T are taken for names */
    SURE_KMER_BASES = 5,  /* words this long are no names, whatever else the file holds */
    LONG_KMER_BASES = 8   /* and nor are these, even with an N */
};

static bool opens_with_ids(Text row, char separator)
{
    Text first = line_next_field(&row, separator);
    return field_is_id(first) && field_is_id(line_next_field(&row, separator));
}

/* Integers hold no separator, so a first row of them settles it. Names may hold any separator but
 * their own, so their rows vote; a tie goes to the one that is rarer in names. */
static char find_separator(const Rows *rows)
{
    static const char separators[] = {'\t', ';', ',', '|', BLANKS};
    size_t votes[sizeof separators] = {0};
    size_t best = sizeof separators - 1;
    for (size_t i = 0; i < rows->count; i++) {
        Text row = rows->rows[i];
        char separator = line_first_separator(row);
        if (i < 3 && opens_with_ids(row, separator) && (i == 0 || separator == line_separator(row)))
            return separator;
        const char *choice = memchr(separators, line_separator(row), sizeof separators);
        size_t index = (size_t)(choice - separators);
        if (line_count_fields(row, *choice) < 2)
            continue;
        votes[index]++;
        if (votes[index] > votes[best] || (votes[index] == votes[best] && index < best))
            best = index;
    }
    return separators[best];
}

/* Joins the lines of a row whose quoted field goes on, if the window holds its end. */
static Text close_row(Text row, Text *rest, bool *multiline)
{
    char separator = line_separator(row);
    if (!text_has(row, '"') || (separator == BLANKS && *row.at != '"'))
        return row;
    Text ahead = *rest;
    Text whole = row;
    Quoting state = line_follow_quotes(FIELD_START, row, separator);
    while (state == FIELD_QUOTED && !text_is_empty(ahead)) {
        Text more = text_take_until(&ahead, '\n');
        state = line_follow_quotes(state, (Text){whole.end, more.end}, separator);
        whole.end = more.end;
    }
    if (state == FIELD_QUOTED || whole.end == row.end)
        return row;
    *multiline = true;
    *rest = ahead;
    return whole;
}

void rows_sample(Rows *rows, Text window)
{
    *rows = (Rows){.ends = {0, 1}};
    for (Text row = window_take_row(&window); row.at; row = window_take_row(&window)) {
        if (line_is_comment(row) || line_is_empty(row))
            continue;
        row = close_row(row, &window, &rows->multiline);
        if (rows->count < SAMPLE_ROWS)
            rows->rows[rows->count++] = row;
    }
    rows->separator = find_separator(rows);
}

Text rows_end(const Rows *rows, size_t row, size_t end)
{
    return line_field(rows->rows[row], rows->separator, rows->ends[end]);
}

static bool is_kmer(Text field)
{
    size_t length = text_length(field);
    if (length >= SURE_KMER_BASES)
        return text_is_bases(field, length >= LONG_KMER_BASES);
    return length >= LEAST_KMER_BASES && text_is_bases(field, false) &&
           isupper((unsigned char)field.end[-1]);
}

RowKind rows_kind(const Rows *rows, size_t row)
{
    Text first = rows_end(rows, row, 0);
    Text second = rows_end(rows, row, 1);
    if (field_is_id(first) && field_is_id(second))
        return ROW_NUMBERS;
    if (is_kmer(first) && text_is_numeric(second))
        return ROW_KMER_COUNT;
    bool pair = is_kmer(first) && is_kmer(second) && text_length(first) == text_length(second);
    return pair ? ROW_KMER_PAIR : ROW_NAMES;
}

bool rows_agree(const Rows *rows, size_t first)
{
    RowKind kind = rows_kind(rows, first);
    size_t bases = text_length(rows_end(rows, first, 0));
    bool of_kmers = kind == ROW_KMER_PAIR || kind == ROW_KMER_COUNT;
    for (size_t i = first + 1; i < rows->count && !(of_kmers && bases >= SURE_KMER_BASES); i++)
        if (rows_kind(rows, i) != kind || (of_kmers && text_length(rows_end(rows, i, 0)) != bases))
            return false;
    return true;
}

bool rows_hold_kmers(const Rows *rows, size_t row)
{
    RowKind kind = row < rows->count ? rows_kind(rows, row) : ROW_NAMES;
    return (kind == ROW_KMER_PAIR || kind == ROW_KMER_COUNT) && rows_agree(rows, row);
}

/* A first row that is damaged must not turn the k-mers below it into names. */
size_t rows_typical(const Rows *rows, size_t first)
{
    bool damaged = rows_kind(rows, first) == ROW_NAMES && rows_hold_kmers(rows, first + 1) &&
                   text_length(rows_end(rows, first + 1, 0)) >= SURE_KMER_BASES;
    return first + damaged;
}
