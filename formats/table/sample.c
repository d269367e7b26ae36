#include "formats/table/sample.h"

#include <assert.h>

enum {
    LEADING_ROWS = 3, /* that may be titles or a header, and so unlike the others */
    HIVE_SEPARATOR = '\x01'
};

/* Joins the lines of a row whose quoted field goes on, if the text holds its end. */
static Text close_row(RowSample *sample, Text row, Text *rest)
{
    if (!text_has(row, '"'))
        return row;
    char separator = (char)(sample->separator ? sample->separator : line_separator(row));
    if (separator == BLANKS && *row.at != '"')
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
    sample->multiline = true;
    *rest = ahead;
    return whole;
}

/* Python and Spark print rows as tuples. A header above them has no brackets. */
static void unwrap_rows(RowSample *sample)
{
    sample->brackets = sample->count > 0;
    for (size_t i = sample->count > 1; i < sample->count; i++)
        sample->brackets &= line_unwrap(sample->rows[i]).at != sample->rows[i].at;
    for (size_t i = 0; i < sample->count && sample->brackets; i++)
        sample->rows[i] = line_unwrap(sample->rows[i]);
}

void sample_take(RowSample *sample, Text text, bool is_all, const TableOptions *options)
{
    *sample = (RowSample){.separator = options->separator, .beyond = {text.end, text.end}};
    size_t seen = 0;
    while (!text_is_empty(text)) {
        Text row = text_take_until(&text, '\n');
        if (line_is_comment_by(row, options->comments) || line_is_empty(row))
            continue;
        if (options->header != HEADER_ABSENT && line_is_decoration(row)) {
            if (sample->ruled_rows == 0 && seen <= LEADING_ROWS && !text_has(row, 'r'))
                sample->ruled_rows = seen;
            continue;
        }
        row = close_row(sample, row, &text);
        if (seen++ < GRID_ROWS)
            sample->rows[sample->count++] = row;
        if (seen == GRID_ROWS)
            sample->beyond = text;
    }
    sample->is_all = is_all && seen <= GRID_ROWS;
    unwrap_rows(sample);
}

size_t sample_width(const RowSample *sample, size_t first, char separator)
{
    size_t width = first < sample->count ? line_width(sample->rows[first], separator) : 0;
    for (size_t i = first + 1; i < sample->count; i++)
        if (line_width(sample->rows[i], separator) != width)
            return 0;
    return width;
}

void sample_drop(RowSample *sample, size_t row)
{
    assert(row < sample->count);
    sample->count--;
    memmove(&sample->rows[row], &sample->rows[row + 1], (sample->count - row) * sizeof(Text));
}

static Text cell_of(const void *sample, size_t row, int column)
{
    return sample_field(sample, row, column);
}

Grid sample_grid(const RowSample *sample, const char *missing)
{
    size_t width = 0;
    for (size_t i = 0; i < sample->count; i++)
        width = max_u64(width, line_width(sample->rows[i], sample->separator));
    return (Grid){cell_of, sample, sample->count, (int)width, sample->is_all, .missing = missing};
}

static bool opens_with_ids(Text row, char separator)
{
    Text first = line_next_field(&row, separator);
    return field_is_id(first) && field_is_id(line_next_field(&row, separator));
}

/* Integers hold no separator, so a first row of them settles it. Names may hold any separator but
 * their own, so their rows vote; a tie goes to the one that is rarer in names. */
static char elect_separator(const RowSample *sample)
{
    static const char separators[] = {'\t', ';', ',', '|', BLANKS};
    size_t votes[sizeof separators] = {0};
    size_t best = sizeof separators - 1;
    for (size_t i = 0; i < sample->count; i++) {
        Text row = sample->rows[i];
        char separator = line_first_separator(row);
        if (i < LEADING_ROWS && opens_with_ids(row, separator) &&
            (i == 0 || separator == line_separator(row)))
            return separator;
        const char *choice = memchr(separators, line_separator(row), sizeof separators);
        size_t index = (size_t)(choice - separators);
        if (line_width(row, *choice) < 2)
            continue;
        votes[index]++;
        if (votes[index] > votes[best] || (votes[index] == votes[best] && index < best))
            best = index;
    }
    return separators[best];
}

/* Two tabs in a row may line up columns. They enclose an empty field if every row has as many
 * tabs, and some row fills each of the first columns. */
static bool has_empty_fields_between_tabs(const RowSample *sample)
{
    size_t first = 0;
    while (first < LEADING_ROWS && first + 1 < sample->count &&
           !text_has(sample->rows[first], '\t'))
        first++;
    bool filled[2] = {false, false};
    bool has_gap = false;
    for (size_t i = first; i < sample->count; i++) {
        for (int column = 0; column < 2; column++) {
            bool is_empty = text_is_empty(line_field(sample->rows[i], '\t', column));
            filled[column] |= !is_empty;
            has_gap |= is_empty;
        }
    }
    return has_gap && filled[0] && filled[1] && sample_width(sample, first, '\t') > 1;
}

static size_t count_of(Text text, char c)
{
    size_t count = 0;
    for (const char *at = text.at; at < text.end; at++)
        count += *at == c;
    return count;
}

/* Whether, under `other`, the two ends of every row hold the sample's separator equally often. */
static bool ends_are_alike(const RowSample *sample, char other)
{
    for (size_t i = 0; i < sample->count; i++) {
        size_t held = count_of(line_field(sample->rows[i], other, 0), sample->separator);
        Text second = line_field(sample->rows[i], other, 1);
        if (held == 0 || count_of(second, sample->separator) != held ||
            text_has(sample->rows[i], '"') ||
            text_closes_with(line_field(sample->rows[i], other, 0), sample->separator))
            return false;
    }
    return true;
}

static bool ends_overlap(RowSample *sample, char separator)
{
    char own = sample->separator;
    sample->separator = separator;
    Grid grid = sample_grid(sample, NULL);
    bool overlap = grid_overlap(&grid, 0, 1) > 0;
    sample->separator = own;
    return overlap;
}

/* As in "Otu1;size=3 Otu2;size=7". */
static bool have_one_annotation(const RowSample *sample, char other)
{
    Text ends[] = {line_field(sample->rows[0], other, 0), line_field(sample->rows[0], other, 1)};
    for (size_t side = 0; side < 2; side++) {
        text_take_until(&ends[side], sample->separator);
        ends[side].end = ends[side].at + min_u64(text_length(ends[side]), 3);
    }
    return text_equal(ends[0], ends[1]);
}

/* Punctuation may be part of the names, with a rival between them. */
static void weigh_rival(RowSample *sample, char other, const Advice *advice)
{
    if (ends_overlap(sample, sample->separator) && !ends_overlap(sample, other))
        return;
    if (ends_overlap(sample, other) && !ends_overlap(sample, sample->separator))
        sample->separator = other;
    else if (other != BLANKS || have_one_annotation(sample, other) ||
             text_opens_with(sample->rows[0], '(') || ends_overlap(sample, other))
        advice_warn(advice,
                    "the rows are split at %s, but %s would fit too; give --separator '%c' or "
                    "--separator '%s'",
                    separator_title(sample->separator).text, separator_title(other).text,
                    sample->separator, other == '\t' ? "tab" : (char[]){other, '\0'});
}

static bool lacks_separator(const RowSample *sample)
{
    for (size_t i = 1; i < sample->count; i++)
        if (line_width(sample->rows[i], sample->separator) < 2)
            return true;
    return false;
}

static void try_rivals(RowSample *sample, const Advice *advice)
{
    char own = sample->separator;
    bool is_steady = sample_width(sample, 0, own) > 1;
    for (const char *other = "\t,; "; *other && sample->separator == own; other++) {
        if (*other == own || sample_width(sample, 0, *other) < 2)
            continue;
        if (!is_steady && (*other != BLANKS || lacks_separator(sample)))
            sample->separator = *other;
        else if (ends_are_alike(sample, *other))
            weigh_rival(sample, *other, advice);
    }
}

static bool has_single_quotes(const RowSample *sample)
{
    for (size_t i = sample->count > 1; i < sample->count; i++) {
        Fields fields = {sample->rows[i], PYTHON_COMMAS, false};
        if (!text_opens_with(text_trim(sample->rows[i]), '\'') || !fields_next(&fields).is_quoted)
            return false;
    }
    return sample->count > 0;
}

/* Such as the first field of "(0, 1) (0, 2)" between commas. */
static bool cuts_brackets(const RowSample *sample)
{
    for (size_t i = 0; i < sample->count && sample->separator != '\t'; i++) {
        Cell first = fields_next(&(Fields){sample->rows[i], sample->separator, false});
        Cell second = {.text = sample_field(sample, i, 1)};
        bool is_open = text_opens_with(first.text, '(') && !text_has(first.text, ')');
        bool is_closed = text_has(second.text, ')') && !text_has(second.text, '(');
        if (first.is_quoted || !(is_open && (is_closed || text_has(sample->rows[i], ')'))))
            return false;
    }
    return sample->count > 0 && sample->separator != '\t';
}

static char declared_separator(const RowSample *sample)
{
    Text row = sample->count > 0 ? sample->rows[0] : text_of("");
    return (char)(text_length(row) == strlen("sep=,") && text_starts(row, "sep=") &&
                          strchr("\t,;|:", row.end[-1])
                      ? row.end[-1]
                      : 0);
}

skerry_status sample_find_separator(RowSample *sample, const Advice *advice)
{
    bool is_given = sample->separator;
    if (!is_given)
        sample->separator = declared_separator(sample);
    if (!sample->separator) {
        sample->separator = elect_separator(sample);
        if (sample_width(sample, 0, HIVE_SEPARATOR) > 1)
            sample->separator = HIVE_SEPARATOR;
        else if (sample->separator == BLANKS && has_empty_fields_between_tabs(sample))
            sample->separator = '\t';
        else if (strchr(",;|", sample->separator))
            try_rivals(sample, advice);
    }
    if (sample->separator == ',' && (sample->brackets || has_single_quotes(sample)))
        sample->separator = PYTHON_COMMAS;
    if (!is_given && cuts_brackets(sample))
        return advice_refuse(advice,
                             "splitting at %s would cut names in brackets (\"%s\"); put one edge "
                             "on a line with a tab between its ends, or give --separator",
                             separator_title(sample->separator).text,
                             text_excerpt(sample->rows[0]).text);
    return SKERRY_OK;
}
