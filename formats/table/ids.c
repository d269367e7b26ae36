#include "formats/table/ids.h"

#include <ctype.h>

#include "formats/stream/bases.h"

enum {
    LEAST_KMER_BASES = 3, /* shorter words of A, C, G and T are taken for names */
    SURE_KMER_BASES = 5,  /* words this long are no names, whatever else the file holds */
    LONG_KMER_BASES = 8,  /* and nor are these, even with an N */
    /* Fewer names below a first row of integers are as likely to be damage, and are refused. */
    LEAST_NAMED_ROWS = 4,
    NAMED_ROWS_ONE_IN = 10
};

bool row_has_no_hit(Text row, char separator, int target)
{
    Text next = line_field(row, separator, target + 1);
    return text_is(next, "-1") || text_is(next, "*");
}

static bool is_kmer(Text field)
{
    size_t length = text_length(field);
    if (length >= SURE_KMER_BASES)
        return text_is_bases(field, length >= LONG_KMER_BASES);
    return length >= LEAST_KMER_BASES && text_is_bases(field, false) &&
           isupper((unsigned char)field.end[-1]);
}

typedef enum { A_NAME, AN_INTEGER, A_SIGNED_INTEGER, MISSING } IdKind;

static IdKind kind_in(const Ends *ends, Text row, size_t side)
{
    char separator = ends->sample->separator;
    Cell cell = line_cell(row, separator, ends->columns[side]);
    bool is_text = cell.is_quoted && ends->quotes_make_text;
    if (!cell.text.at)
        return A_NAME;
    if (!ends->missing && field_is_id(cell.text))
        return AN_INTEGER;
    if (value_is_missing(cell.text, ends->missing) &&
        (!is_text || ends->missing || text_is_empty(cell.text)))
        return MISSING;
    if (text_is(cell.text, "*") && row_has_no_hit(row, separator, ends->columns[side]))
        return MISSING;
    Integer integer = integer_parse(cell.text, separator == ';');
    if (!integer.is_integer || (integer.is_float && is_text))
        return A_NAME;
    return integer.sign ? A_SIGNED_INTEGER : AN_INTEGER;
}

/* Among integers, a row without a tab was typed in by hand. */
static bool is_typed_pair(const Ends *ends, Text row)
{
    return ends->sample->separator == '\t' && !text_has(row, '\t') &&
           field_is_id(text_take_word(&row)) && field_is_id(text_take_word(&row));
}

static bool has_name(const Ends *ends, size_t row)
{
    Text line = ends->sample->rows[row];
    return (kind_in(ends, line, 0) == A_NAME || kind_in(ends, line, 1) == A_NAME) &&
           (row == 0 || !is_typed_pair(ends, line));
}

TableIds ends_kind(const Ends *ends, size_t row)
{
    if (!has_name(ends, row))
        return TABLE_INTEGERS;
    Text first = ends_at(ends, row, 0);
    Text second = ends_at(ends, row, 1);
    if (ends->columns[0] == ends->columns[1] || !is_kmer(first))
        return TABLE_NAMES;
    if (text_is_numeric(second))
        return TABLE_KMER_COUNTS;
    return is_kmer(second) && text_length(first) == text_length(second) ? TABLE_KMER_PAIRS
                                                                        : TABLE_NAMES;
}

bool ends_agree(const Ends *ends, size_t first)
{
    TableIds kind = ends_kind(ends, first);
    size_t bases = text_length(ends_at(ends, first, 0));
    bool of_kmers = kind == TABLE_KMER_PAIRS || kind == TABLE_KMER_COUNTS;
    for (size_t i = first + 1; i < ends->sample->count && !(of_kmers && bases >= SURE_KMER_BASES);
         i++)
        if (ends_kind(ends, i) != kind || (of_kmers && text_length(ends_at(ends, i, 0)) != bases))
            return false;
    return true;
}

bool ends_hold_kmers(const Ends *ends, size_t row)
{
    TableIds kind = row < ends->sample->count ? ends_kind(ends, row) : TABLE_NAMES;
    return (kind == TABLE_KMER_PAIRS || kind == TABLE_KMER_COUNTS) && ends_agree(ends, row);
}

size_t ends_typical_row(const Ends *ends)
{
    return ends_kind(ends, 0) == TABLE_NAMES && ends_hold_kmers(ends, 1) &&
           text_length(ends_at(ends, 1, 0)) >= SURE_KMER_BASES;
}

static bool has_sign(const Ends *ends, Text row)
{
    return kind_in(ends, row, 0) == A_SIGNED_INTEGER || kind_in(ends, row, 1) == A_SIGNED_INTEGER;
}

/* A pipe cannot be read again, so all that is at hand is searched. */
static bool has_sign_beyond(const Ends *ends)
{
    const RowSample *sample = ends->sample;
    for (Text rest = sample->beyond; text_has(rest, '-');) {
        Text row = text_take_until(&rest, '\n');
        if (!sample->multiline && text_has(row, '-') && !line_is_comment(row) &&
            has_sign(ends, sample->brackets ? line_unwrap(row) : row))
            return true;
    }
    return false;
}

/* Tables of parents put -1 where there is none. */
static TableIds judge_signs(const Ends *ends, const Advice *advice)
{
    size_t signs = 0;
    size_t minus_ones = 0;
    for (size_t i = 0; i < 2 * ends->sample->count; i++) {
        bool is_signed = kind_in(ends, ends->sample->rows[i / 2], i % 2) == A_SIGNED_INTEGER;
        signs += is_signed;
        minus_ones += is_signed && text_is(ends_at(ends, i / 2, i % 2), "-1");
    }
    if (minus_ones > 1 && minus_ones == signs && !ends->missing &&
        ends->columns[0] != ends->columns[1])
        advice_warn(advice, "-1 is the only id with a sign, and is read as a vertex; if it marks a "
                            "missing value, give --missing -1, or else --ids names");
    return signs > 0 || has_sign_beyond(ends) ? TABLE_SIGNED : TABLE_INTEGERS;
}

/* Digits in threes, with one of `marks` or a no-break space between them. */
static bool is_grouped(Text text, const char *marks)
{
    size_t digits = 0;
    size_t groups = 0;
    while (!text_is_empty(text)) {
        size_t mark = text_starts(text, "\xc2\xa0")       ? 2
                      : text_starts(text, "\xe2\x80\xaf") ? 3
                                                          : strchr(marks, *text.at) != NULL;
        if (mark ? digits == 0 || digits > 3 || (groups > 0 && digits < 3)
                 : !isdigit((unsigned char)*text.at))
            return false;
        groups += mark > 0;
        digits = mark ? 0 : digits + 1;
        text.at += mark ? mark : 1;
    }
    return groups > 0 && digits == 3;
}

/* Such as 1,234,567 or 9007199254740994.0, which may well be another spelling of an id. */
static bool is_doubtful_number(Text text, bool among_integers)
{
    return is_grouped(text, among_integers ? ",' ." : ",' ") ||
           (text_is_numeric(text) && !integer_parse(text, false).is_integer &&
            (text_has(text, '+') ||
             (text_closes_with(text, '0') && text_length(text) > 16 && text.end[-2] == '.')));
}

/* Whether a float that is an integer has another spelling that could be missed. */
static bool is_unread_float(const Ends *ends, size_t row, size_t side)
{
    return kind_in(ends, ends->sample->rows[row], side) == A_NAME &&
           integer_parse(ends_at(ends, row, side), false).is_float;
}

static void check_names(const Ends *ends, size_t named_rows, const Advice *advice)
{
    size_t count = ends->sample->count;
    for (size_t i = 0; i < 2 * count; i++) {
        Text end = ends_at(ends, i / 2, i % 2);
        if (!is_doubtful_number(end, named_rows < count) && !is_unread_float(ends, i / 2, i % 2))
            continue;
        advice_warn(advice,
                    "\"%s\" is read as a name, and so differs from any other spelling of that "
                    "number; write the ids in plain digits, or give --ids names",
                    text_excerpt(end).text);
        return;
    }
    if (named_rows == 1 && count > 2 && has_name(ends, 0))
        advice_warn(advice,
                    "the ids are taken for names because of the first row, \"%s\"; give --header "
                    "if that is no data, or else --ids names",
                    text_excerpt(ends->sample->rows[0]).text);
}

TableIds ends_find_ids(const Ends *ends, const Advice *advice)
{
    size_t count = ends->sample->count;
    size_t named_rows = 0;
    for (size_t row = 0; row < count; row++)
        named_rows += has_name(ends, row);
    if (named_rows == 0)
        return judge_signs(ends, advice);
    if (field_is_id(ends_at(ends, 0, 0)) && field_is_id(ends_at(ends, 0, 1)) &&
        (named_rows < LEAST_NAMED_ROWS || named_rows * NAMED_ROWS_ONE_IN < count))
        return TABLE_INTEGERS;
    check_names(ends, named_rows, advice);
    return TABLE_NAMES;
}
