#include "formats/table/captions.h"

#include "formats/stream/bases.h"
#include "formats/table/columns.h"
#include "formats/table/header_pairs.h"

enum {
    MAX_TITLES = 3,    /* that are known by their own look */
    MAX_PREAMBLE = 16, /* rows above a header that leaves no doubt */
    TELLING_WORDS = 3, /* so many words of the vocabulary in one row are no chance */
    TELLING_ROWS = 3,
    MANY_ROWS = 20
};

typedef enum { AN_EDGE, MAYBE_A_HEADER, A_HEADER, EITHER } Verdict;

/* A row as the header of no rows. */
typedef struct {
    Text names[JUDGED_COLUMNS];
    Grid grid;
} Heading;

static const Grid *heading_of(Heading *heading, const RowSample *sample, size_t row)
{
    Fields fields = {sample->rows[row], sample->separator, false};
    int count = 0;
    while (count < JUDGED_COLUMNS && (heading->names[count] = fields_next(&fields).text).at)
        count++;
    heading->grid = (Grid){.names = heading->names, .name_count = count};
    return &heading->grid;
}

bool rows_match(Text a, Text b)
{
    for (;; a.at++, b.at++) {
        while (text_opens_with(a, '"'))
            a.at++;
        while (text_opens_with(b, '"'))
            b.at++;
        if (text_is_empty(a) || text_is_empty(b))
            return text_is_empty(text_trim(a)) && text_is_empty(text_trim(b));
        if (*a.at != *b.at)
            return false;
    }
}

/* The rows below one that are no copies of it; returns the count after the last. */
static size_t next_below(const RowSample *sample, size_t row, size_t at)
{
    do
        at++;
    while (at < sample->count && rows_match(sample->rows[row], sample->rows[at]));
    return at;
}

#define FOR_ROWS_BELOW(i, sample, row)                                                             \
    for (size_t i = next_below(sample, row, row); (i) < (sample)->count;                           \
         (i) = next_below(sample, row, i))

bool ends_recur(const Ends *ends, size_t row)
{
    Text own[] = {ends_at(ends, row, 0), ends_at(ends, row, 1)};
    FOR_ROWS_BELOW(i, ends->sample, row)
    {
        for (size_t side = 0; side < 2; side++) {
            Text end = ends_at(ends, i, side);
            if (!text_is_empty(end) && (text_equal(end, own[0]) || text_equal(end, own[1])))
                return true;
        }
    }
    return false;
}

/* "node1, node2" is an edge above "node3, node4". */
static bool stem_recurs(const Ends *ends, size_t row, Text name)
{
    size_t length = text_length(name) - 1;
    FOR_ROWS_BELOW(i, ends->sample, row)
    {
        for (size_t side = 0; side < 2; side++) {
            Text end = ends_at(ends, i, side);
            if (text_length(end) > length && memcmp(end.at, name.at, length) == 0)
                return true;
        }
    }
    return false;
}

static HeaderPair pair_in(const Ends *ends, size_t row)
{
    Heading heading;
    const Grid *grid = heading_of(&heading, ends->sample, row);
    HeaderPair pair = {names_pair(ends_at(ends, row, 0), ends_at(ends, row, 1)),
                       {ends->columns[0], ends->columns[1]}};
    HeaderPair best = header_best_pair(grid, NULL);
    pair = pair.pairing.show_header || !best.pairing.is_pair ? pair : best;
    Ends own = {ends->sample, .columns = {pair.ends[0], pair.ends[1]}};
    bool is_like_data = pair.pairing.by_marker && !pair.pairing.are_bare &&
                        stem_recurs(&own, row, ends_at(&own, row, 0));
    return is_like_data ? (HeaderPair){0} : pair;
}

static bool has_usual_names(const Ends *ends, size_t row)
{
    return pair_in(ends, row).pairing.show_header;
}

static bool stands_for_number(Text field)
{
    static const char *const words[] = {"nan", "inf", "-inf", "infinity", "na", "null", NULL};
    return text_is_numeric(field) || text_is_among(field, words) || is_failed_formula(field) ||
           (!text_is_empty(field) && value_is_placeholder(field));
}

static bool has_a_number(const RowSample *sample, size_t row)
{
    for (Text rest = sample->rows[row]; !text_is_empty(rest);)
        if (stands_for_number(line_next_field(&rest, sample->separator)))
            return true;
    return false;
}

static bool is_numeric_below(const RowSample *sample, size_t row, int column)
{
    bool any = false;
    FOR_ROWS_BELOW(i, sample, row)
    {
        Text field = sample_field(sample, i, column);
        if (!text_is_empty(field) && !stands_for_number(field))
            return false;
        any |= text_is_numeric(field);
    }
    return any;
}

/* A word stands above a further column of numbers. */
static bool names_a_numeric_column(const Ends *ends, size_t row)
{
    for (int column = 0; column < JUDGED_COLUMNS; column++)
        if (column != ends->columns[0] && column != ends->columns[1] &&
            !text_is_empty(sample_field(ends->sample, row, column)) &&
            is_numeric_below(ends->sample, row, column))
            return true;
    return false;
}

/* The ids below have digits, but for a few at most, and this row's have none. */
static bool lacks_their_digits(const Ends *ends, size_t row, size_t least_rows)
{
    size_t ids = 0;
    size_t with_digits = 0;
    FOR_ROWS_BELOW(i, ends->sample, row)
    {
        for (size_t side = 0; side < 2; side++) {
            ids += !value_is_placeholder(ends_at(ends, i, side));
            with_digits += text_has_digit(ends_at(ends, i, side));
        }
    }
    return ids >= 2 * least_rows && 20 * with_digits >= 19 * ids &&
           !text_has_digit(ends_at(ends, row, 0)) && !text_has_digit(ends_at(ends, row, 1));
}

/* Every other row shares a vertex with another. */
static bool alone_is_isolated(const Ends *ends, size_t row)
{
    ValueSet seen = {0};
    ValueSet twice = {0};
    size_t count = ends->sample->count;
    for (size_t i = 2 * (row + 1); i < 2 * count; i++) {
        Text end = ends_at(ends, i / 2, i % 2);
        if (!text_is_empty(end))
            value_set_add(value_set_has(&seen, end) ? &twice : &seen, end);
    }
    FOR_ROWS_BELOW(i, ends->sample, row)
    if (!value_set_has(&twice, ends_at(ends, i, 0)) && !value_set_has(&twice, ends_at(ends, i, 1)))
        return false;
    return count - row > MANY_ROWS;
}

static size_t count_known_words(const RowSample *sample, size_t row)
{
    Heading heading;
    const Grid *grid = heading_of(&heading, sample, row);
    size_t known = 0;
    for (int column = 0; column < grid->name_count; column++)
        known += name_is_known(grid->names[column]);
    return known;
}

/* A row of words above names, of which none comes again. */
static Verdict judge_words(const Ends *ends, size_t row)
{
    NamePairing pairing = pair_in(ends, row).pairing;
    size_t known = count_known_words(ends->sample, row);
    bool is_suggestive = known >= 2 || (pairing.is_pair && pairing.of_vertices);
    bool is_last = next_below(ends->sample, row, row) == ends->sample->count;
    bool is_odd = lacks_their_digits(ends, row, is_suggestive ? 1 : TELLING_ROWS);
    if (known >= TELLING_WORDS || (is_suggestive && is_odd) ||
        (known >= 2 && is_last && ends->sample->is_all))
        return A_HEADER;
    return is_suggestive || is_odd || (!is_last && alone_is_isolated(ends, row)) ? MAYBE_A_HEADER
                                                                                 : AN_EDGE;
}

/* Unnamed columns of pandas are numbered from 0, perhaps after an index without a name. */
static bool numbers_the_columns(const RowSample *sample, size_t row)
{
    Fields fields = {sample->rows[row], sample->separator, false};
    uint64_t count = 0;
    uint64_t number = 0;
    Cell cell = fields_next(&fields);
    if (text_is_empty(cell.text))
        cell = fields_next(&fields);
    for (; cell.text.at; cell = fields_next(&fields))
        if (!text_to_count(cell.text, &number) || number != count++)
            return false;
    return count >= 2;
}

static Verdict judge_numbered(const Ends *ends, size_t row)
{
    const RowSample *sample = ends->sample;
    if (row + 1 == sample->count)
        return AN_EDGE;
    if (text_is_empty(sample_field(sample, row, 0)))
        return A_HEADER;
    if (!ends_recur(ends, row) && ends_agree(ends, row + 1) &&
        !text_is_numeric(ends_at(ends, row + 1, 0)) && !text_is_numeric(ends_at(ends, row + 1, 1)))
        return A_HEADER;
    bool all_fractions = !text_is_empty(sample_field(sample, row, 2));
    FOR_ROWS_BELOW(i, sample, row)
    all_fractions &= text_has(sample_field(sample, i, 2), '.');
    return all_fractions ? MAYBE_A_HEADER : AN_EDGE;
}

/* R and pandas leave the column of row names without a name. */
static bool heads_row_names(const RowSample *sample, size_t row)
{
    return text_is_empty(sample_field(sample, row, 0)) && row + 1 < sample->count &&
           line_count_fields(sample->rows[row], sample->separator) >= 2 &&
           (is_numeric_below(sample, row, 0) ||
            (!text_is_empty(sample_field(sample, row + 1, 0)) &&
             !ends_recur(&(Ends){sample, .columns = {1, 2}}, row)));
}

static Verdict judge(const Ends *ends, const TableOptions *options, size_t row)
{
    const RowSample *sample = ends->sample;
    if (numbers_the_columns(sample, row))
        return judge_numbered(ends, row);
    if (ends_kind(ends, row) != TABLE_NAMES || text_is_numeric(ends_at(ends, row, 0)) ||
        text_is_numeric(ends_at(ends, row, 1)))
        return AN_EDGE;
    if (ends_hold_kmers(ends, row + 1) &&
        (text_is_bases(ends_at(ends, row, 0), true) || text_is_bases(ends_at(ends, row, 1), true)))
        return AN_EDGE;
    bool all_words = !has_a_number(sample, row);
    bool above_ids = row + 1 < sample->count && ends_kind(ends, row + 1) != TABLE_NAMES &&
                     options->ids != IDS_NAMES;
    bool recurs = ends_recur(ends, row);
    if (!all_words && !above_ids)
        return AN_EDGE;
    bool usual = has_usual_names(ends, row);
    if ((usual && above_ids) || sample->ruled_rows == row + 1 ||
        (all_words && heads_row_names(sample, row)))
        return A_HEADER;
    if (all_words && (usual || names_a_numeric_column(ends, row)))
        return recurs ? EITHER : A_HEADER;
    if (recurs)
        return AN_EDGE;
    if (!above_ids)
        return is_numeric_below(sample, row, ends->columns[0]) ||
                       is_numeric_below(sample, row, ends->columns[1])
                   ? (options->ids == IDS_NAMES ? MAYBE_A_HEADER : A_HEADER)
                   : judge_words(ends, row);
    if (!all_words)
        return EITHER;
    return ends_agree(ends, row + 1) || ends_kind(ends, row + 1) == TABLE_INTEGERS ? A_HEADER
                                                                                   : AN_EDGE;
}

static size_t fields_in(const RowSample *sample, size_t row)
{
    return line_count_fields(sample->rows[row], sample->separator);
}

/* A title of several fields is known only by the header below it. */
static bool is_title(const Ends *ends, const TableOptions *options, size_t row)
{
    const RowSample *sample = ends->sample;
    if (row + 1 >= sample->count || ends_kind(ends, row) != TABLE_NAMES ||
        text_is_numeric(sample_field(sample, row, 0)))
        return false;
    if (fields_in(sample, row) < 2)
        return true;
    bool above_ids = row + 2 < sample->count && ends_kind(ends, row + 2) != TABLE_NAMES;
    if (judge(ends, options, row + 1) != A_HEADER)
        return false;
    NamePairing below = pair_in(ends, row + 1).pairing;
    if (has_usual_names(ends, row) && !(above_ids && below.show_header))
        return false;
    if (fields_in(sample, row) < fields_in(sample, row + 1) ||
        (fields_in(sample, row) > fields_in(sample, row + 1) && count_known_words(sample, row) < 2))
        return true;
    if (!above_ids)
        return below.show_header && !below.by_marker;
    bool hints = true;
    for (size_t side = 0; side < 2; side++) {
        Text name = ends_at(ends, row + 1, side);
        hints &=
            name_hints_at_end(name) || (name_is_known(name) && count_known_words(sample, row) < 2);
    }
    return below.is_pair || hints;
}

/* An export may open with its date, its author and the like, in rows that are narrower than the
 * header. Returns their number. */
static size_t count_preamble(const Ends *ends, const TableOptions *options)
{
    const RowSample *sample = ends->sample;
    size_t widest = 0;
    bool all_labelled = true;
    for (size_t row = 1; row < min_u64(sample->count, MAX_PREAMBLE); row++) {
        size_t above = fields_in(sample, row - 1);
        if (ends_kind(ends, row - 1) != TABLE_NAMES || (above > 1 && ends_recur(ends, row - 1)))
            return 0;
        widest = max_u64(widest, above);
        all_labelled &= above < 2 || text_closes_with(sample_field(sample, row - 1, 0), ':');
        bool above_ids = row + 1 < sample->count && ends_kind(ends, row + 1) != TABLE_NAMES;
        if (has_a_number(sample, row) || fields_in(sample, row) < 2 ||
            !(fields_in(sample, row) > widest || all_labelled || above_ids))
            continue;
        if ((has_usual_names(ends, row) ||
             (fields_in(sample, row) > widest && names_a_numeric_column(ends, row))) &&
            judge(ends, options, row) == A_HEADER)
            return row;
    }
    return 0;
}

/* Some lines of words that never come again, and then integers alone. */
static bool opens_with_remarks(const Ends *ends, size_t first)
{
    size_t row = first;
    size_t count = ends->sample->count;
    while (row < min_u64(count, first + MAX_PREAMBLE) && ends_kind(ends, row) == TABLE_NAMES &&
           !ends_recur(ends, row) && !text_is_numeric(ends_at(ends, row, 0)))
        row++;
    return row > first + 1 && row < count && ends_kind(ends, row) == TABLE_INTEGERS &&
           ends_agree(ends, row);
}

static bool is_unit(Text field)
{
    return (text_opens_with(field, '(') && text_closes_with(field, ')')) ||
           (text_opens_with(field, '[') && text_closes_with(field, ']')) ||
           (text_opens_with(field, '<') && text_closes_with(field, '>')) || text_is(field, "-") ||
           text_is(field, "--") || vocabulary_has_name(TERM_TYPE, field);
}

/* Units, types or dashes, right below the header. */
static bool is_row_of_units(const Ends *ends, size_t row)
{
    const RowSample *sample = ends->sample;
    if (row + 1 >= sample->count)
        return false;
    bool all_units = true;
    bool word_above_numbers = false;
    Fields fields = {sample->rows[row], sample->separator, false};
    for (int column = 0; column < JUDGED_COLUMNS; column++) {
        Text field = fields_next(&fields).text;
        if (text_is_numeric(field))
            return false;
        all_units &= text_is_empty(field) || is_unit(field);
        word_above_numbers |= !text_is_empty(field) && !stands_for_number(field) &&
                              is_numeric_below(sample, row, column);
    }
    return (word_above_numbers || (all_units && !is_unit(ends_at(ends, row + 1, 0)))) &&
           !ends_recur(ends, row);
}

static bool is_told(const RowSample *sample, const TableOptions *options, size_t row)
{
    for (Text rest = sample->rows[row]; !text_is_empty(rest);) {
        Text name = line_next_field(&rest, sample->separator);
        if (columns_are_named(&(Grid){.names = &name, .name_count = 1}, options))
            return true;
    }
    return options->header == HEADER_PRESENT;
}

static skerry_status tell(const Ends *ends, const TableOptions *options, const Advice *advice,
                          size_t row, Verdict verdict)
{
    Excerpt text = text_excerpt(ends->sample->rows[row]);
    if (verdict == EITHER)
        return advice_refuse(
            advice, "\"%s\" could be a header or an edge; give --header or --no-header", text.text);
    if (verdict != A_HEADER && options->ids == IDS_AUTO && opens_with_remarks(ends, row))
        return advice_refuse(advice, "lines of words stand above the integers; start them with # "
                                     "if they are no edges, or give --ids names");
    if (verdict == MAYBE_A_HEADER)
        advice_warn(advice,
                    "the first row, \"%s\", is read as an edge, but may be a header; give --header "
                    "or --no-header",
                    text.text);
    return SKERRY_OK;
}

skerry_status captions_find(const Ends *ends, const TableOptions *options, const Advice *advice,
                            Captions *captions)
{
    const RowSample *sample = ends->sample;
    *captions = (Captions){0};
    if (options->header == HEADER_ABSENT || sample->count == 0)
        return SKERRY_OK;
    size_t row = has_usual_names(ends, 0) ? 0 : count_preamble(ends, options);
    if (row == 0)
        while (row < MAX_TITLES && is_title(ends, options, row))
            row++;
    Verdict verdict = is_told(sample, options, row) ? A_HEADER : judge(ends, options, row);
    TRY(tell(ends, options, advice, row, verdict));
    *captions = (Captions){row, .has_header = verdict == A_HEADER};
    /* Right above names, a lone word may be half an edge. Excel's "sep=" line is not. */
    if (!captions->has_header && ends_kind(ends, row) == TABLE_NAMES)
        captions->titles = row > 0 && text_starts(sample->rows[0], "sep=");
    captions->has_units = captions->has_header && is_row_of_units(ends, row + 1);
    if (captions->has_units && text_has(sample->rows[row + 1], '-') &&
        !text_has_digit(sample->rows[row + 1]) && text_is(ends_at(ends, row + 1, 0), "-"))
        return SKERRY_OK;
    if (captions->has_units)
        advice_warn(advice,
                    "the row below the header, \"%s\", is skipped as one of units; if it is an "
                    "edge, move it further down",
                    text_excerpt(sample->rows[row + 1]).text);
    return SKERRY_OK;
}

static bool names_listed_column(const RowSample *sample, size_t row)
{
    Heading heading;
    const Grid *grid = heading_of(&heading, sample, row);
    for (int column = 0; column < grid->name_count; column++)
        if (vocabulary_has_name(TERM_LISTED, grid->names[column]))
            return true;
    return false;
}

/* Only a header of several columns can be told from a vertex below the first row. */
Captions captions_find_listed(const RowSample *sample, const TableOptions *options,
                              const Advice *advice)
{
    if (options->header == HEADER_ABSENT || sample->count == 0)
        return (Captions){0};
    bool is_narrow = fields_in(sample, sample->count - 1) == 1;
    for (size_t row = 0; row < min_u64(sample->count, MAX_TITLES + 1); row++)
        if (names_listed_column(sample, row) && !has_a_number(sample, row) &&
            (fields_in(sample, row) > 1 || (row == 0 && is_narrow)))
            return (Captions){row, .has_header = true};

    Ends ends = {sample, .columns = {0, 0}};
    Text first = sample_field(sample, 0, 0);
    bool is_pandas =
        text_is_empty(first) ||
        (text_is(first, "0") && sample->count > 1 && is_narrow && !ends_recur(&ends, 0) &&
         ends_kind(&ends, 1) == TABLE_NAMES && ends_agree(&ends, 1));
    if (!is_pandas && (has_a_number(sample, 0) || ends_recur(&ends, 0)))
        return (Captions){0};
    bool is_short = sample->count > 1 && sample_width(sample, 1, sample->separator) ==
                                             line_width(sample->rows[0], sample->separator) + 1;
    if (is_pandas || name_is_of_vertices(first) || (is_short && is_numeric_below(sample, 0, 0)) ||
        sample->ruled_rows == 1 || names_a_numeric_column(&ends, 0) ||
        count_known_words(sample, 0) >= 2)
        return (Captions){.has_header = true};
    bool above_integers = is_numeric_below(sample, 0, 0) && options->ids != IDS_NAMES;
    bool is_odd = above_integers || lacks_their_digits(&ends, 0, TELLING_ROWS) ||
                  name_is_known(first) || text_is(sample->rows[0], "\"x\"");
    bool has_header = above_integers || (is_odd && options->header == HEADER_PRESENT);
    if (is_odd && options->header == HEADER_AUTO)
        advice_warn(advice,
                    "the first line, \"%s\", is read as a %s; start it with # if it is a header, "
                    "or move it further down if it is a vertex",
                    text_excerpt(sample->rows[0]).text, has_header ? "header" : "vertex");
    return (Captions){.has_header = has_header};
}
