#include "formats/table/shapes.h"

#include "formats/table/vocabulary.h"

enum { CORNER = 4 }; /* so many rows and columns show a matrix */

static bool is_entry(Text field)
{
    return text_is_numeric(field) || value_is_placeholder(field);
}

static bool has_entries(const RowSample *sample, size_t row, int first)
{
    for (int column = first; column < first + CORNER; column++)
        if (!is_entry(sample_field(sample, row, column)))
            return false;
    return true;
}

/* The names above the columns are those in front of the rows; or, where rows and columns differ,
 * there is a corner without a name and nothing but fractions. */
static bool is_labelled_matrix(const RowSample *sample, Text header, size_t first)
{
    size_t rows = min_u64(sample->count - first, CORNER);
    size_t width = rows ? line_width(sample->rows[first], sample->separator) : 0;
    size_t names = line_width(header, sample->separator);
    if (width < 3 || (sample->is_all && rows < 2) || (names < 3 && names + 1 != width))
        return false;
    bool are_words = !text_is_numeric(sample_field(sample, first, 0));
    for (int corner = 0; corner < 2; corner++) {
        bool match = are_words || text_is_empty(line_field(header, sample->separator, 0));
        for (size_t i = 0; i < rows && match; i++)
            match = has_entries(sample, first + i, 1) &&
                    text_equal(sample_field(sample, first + i, 0),
                               line_field(header, sample->separator, (int)i + corner));
        if (match && (are_words || (width > 3 && sample->is_all ? sample->count - first + 1 == width
                                                                : width > sample->count)))
            return true;
    }
    return false;
}

/* PHYLIP opens with the number of rows. */
static bool is_phylip(const RowSample *sample)
{
    uint64_t count = 0;
    if (sample->count < 3 || !text_to_count(text_trim(sample->rows[0]), &count))
        return false;
    size_t widths[] = {text_count_words(sample->rows[1]), text_count_words(sample->rows[2])};
    bool is_lower = widths[0] <= 2 && widths[1] == widths[0] + 1;
    return is_lower || widths[0] == count + 1 || (widths[0] == count && widths[1] + 1 == count) ||
           (widths[0] > CORNER && text_has(sample->rows[1], '.'));
}

/* Numbers alone, as many rows as columns, and symmetric or all 0 and 1. */
static bool is_bare_matrix(const RowSample *sample)
{
    size_t width = line_width(sample->rows[0], sample->separator);
    if (width < 3 || (sample->is_all ? sample->count != width : width < sample->count))
        return false;
    size_t size = min_u64(sample->count, JUDGED_COLUMNS);
    bool is_symmetric = size > 1;
    bool is_binary = true;
    for (size_t i = 0; i < size * size; i++) {
        Text entry = sample_field(sample, i / size, (int)(i % size));
        Integer integer = integer_parse(entry, false);
        if (!text_is_numeric(entry))
            return false;
        is_symmetric &= text_equal(entry, sample_field(sample, i % size, (int)(i / size))) &&
                        (i % (size + 1) || text_equal(entry, sample_field(sample, 0, 0)));
        is_binary &= integer.is_integer && integer.magnitude <= 1;
    }
    return is_symmetric || (is_binary && width > 3);
}

skerry_status shapes_refuse_matrix(const RowSample *sample, Text comment, const Advice *advice)
{
    if (sample->count == 0)
        return SKERRY_OK;
    if (is_phylip(sample) || is_labelled_matrix(sample, sample->rows[0], 1) ||
        is_labelled_matrix(sample, comment, 0) || is_bare_matrix(sample) ||
        (text_starts(comment, "#query\t") && has_entries(sample, 0, 1) &&
         !name_is_known(line_field(comment, '\t', 1))))
        return advice_refuse(advice,
                             "this is a matrix, with an entry for every pair; give --format matrix "
                             "and --max-weight for distances or --min-weight for similarities, or "
                             "--columns 1,2 if it is an edge list");
    return SKERRY_OK;
}

bool shapes_find_size_line(const RowSample *sample, uint64_t *counted_rows)
{
    size_t width = sample->count > 1 ? line_width(sample->rows[0], sample->separator) : 0;
    uint64_t counts[3] = {0};
    if (width < 2 || width > 3)
        return false;
    for (size_t i = 0; i < width; i++)
        if (!text_to_count(sample_field(sample, 0, (int)i), &counts[i]))
            return false;
    for (size_t i = 2; i < 2 * sample->count; i++) {
        uint64_t id = 0;
        if (!text_to_count(sample_field(sample, i / 2, (int)(i % 2)), &id) ||
            id > counts[width == 3 ? i % 2 : 0])
            return false;
    }
    uint64_t rows = counts[width - 1];
    bool fits = sample->is_all ? rows == sample->count - 1 : rows >= sample->count;
    if (width == 3 && sample_width(sample, 1, sample->separator) == 2 &&
        (fits || counts[0] == counts[1]))
        return true;
    *counted_rows = fits && rows > 1 ? rows : 0;
    return false;
}

/* As in "7<TAB>3,12,40": the items of the second field are ids like those in the first. */
static bool holds_lists(const Grid *grid, const Columns *columns)
{
    ValueSet firsts = {0};
    bool all_integers = true;
    for (size_t row = 0; row < grid->rows; row++) {
        Text first = grid_cell(grid, row, columns->ends[0][0]);
        all_integers &= field_is_id(first);
        if (first.at)
            value_set_add(&firsts, first);
    }
    size_t known_items = 0;
    for (size_t row = 0; row < grid->rows; row++) {
        Text list = grid_cell(grid, row, columns->ends[1][0]);
        char separator = (char)(text_has(list, ',') ? ',' : text_has(list, ';') ? ';' : BLANKS);
        bool is_bracketed = text_opens_with(list, '[');
        list = line_unwrap(list);
        size_t items = line_count_fields(list, separator);
        if (items < 2 || value_set_has(&firsts, list))
            continue;
        if (is_bracketed)
            return true;
        while (!text_is_empty(list)) {
            Text item = line_next_field(&list, separator);
            known_items +=
                value_set_has(&firsts, item) || (all_integers && items > 2 && field_is_id(item) &&
                                                 text_length(item) != strlen("000"));
        }
    }
    return known_items >= 2;
}

/* Weights, SAM's tags and the attributes that NetworkX writes are no further ids. */
static bool is_attribute(Text field, bool among_integers)
{
    return text_opens_with(field, '{') ||
           (among_integers ? !field_is_id(field) : text_is_numeric(field)) ||
           (text_length(field) > 4 && field.at[2] == ':' && field.at[4] == ':');
}

/* Rows of unequal length, whose further fields could be ids. */
static bool is_ragged(const RowSample *sample, const Grid *grid, const RowShape *shape)
{
    size_t least = SIZE_MAX;
    size_t most = 0;
    bool has_further_ids = false;
    for (size_t row = 0; row < sample->count; row++) {
        size_t count = line_count_fields(sample->rows[row], sample->separator);
        Text third = sample_field(sample, row, 2);
        if (text_opens_with(third, '{'))
            return false;
        least = min_u64(least, count);
        most = max_u64(most, count);
        has_further_ids |= count > 2 && !is_attribute(third, !shape->has_names);
    }
    if (shape->has_header && shape->width > 0)
        return false;
    bool is_padded = shape->width > 0;
    return least < most && has_further_ids &&
           (!is_padded || most > least + 1 || grid_overlap(grid, 2, 0) > 0 ||
            grid_overlap(grid, 2, 1) > 0);
}

/* SIF may list several targets in a row, or none. */
static bool is_ragged_sif(const RowSample *sample, const RowShape *shape)
{
    bool has_links = false;
    for (size_t row = 0; row < sample->count && shape->width == 0; row++) {
        Text kind = sample_field(sample, row, 1);
        if (!text_is_empty(kind) && !vocabulary_has_cell(TERM_RELATION, kind))
            return false;
        has_links |= !text_is_empty(kind) && !is_attribute(sample_field(sample, row, 3), false);
    }
    return has_links;
}

skerry_status shapes_check_rows(const RowSample *sample, const Grid *grid, const RowShape *shape,
                                const Advice *advice, bool *is_settled)
{
    const Columns *columns = shape->columns;
    bool are_first = columns->ends[0][0] + columns->ends[1][0] == 1;
    *is_settled = true;
    if (is_ragged_sif(sample, shape))
        return advice_refuse(advice, "the second column names the kind of link, and a row may have "
                                     "several targets; give --format sif, or --columns 1,2");
    if (holds_lists(grid, columns) ||
        (are_first && text_closes_with(sample_field(sample, 0, 0), ':') &&
         text_closes_with(sample_field(sample, sample->count - 1, 0), ':'))) {
        advice_warn(advice, "the rows seem to list neighbours, but only two fields of each are "
                            "read; give --format adjacency, or --format edgelist");
        return SKERRY_OK;
    }
    *is_settled = false;
    if (are_first && is_ragged(sample, grid, shape))
        advice_warn(advice,
                    "the rows differ in length, and only their first two columns are read; if a "
                    "row links all its ids give --format adjacency, if names hold %s quote them, "
                    "or else give --columns 1,2",
                    separator_title(sample->separator).text);
    else if (!are_first && shape->width == 0 && sample->separator != '\t')
        advice_warn(advice,
                    "the rows differ in length, so their columns may have slipped; quote the "
                    "fields that hold %s, or give --columns",
                    separator_title(sample->separator).text);
    return SKERRY_OK;
}

/* In an edge list the columns are constant, or hold numbers. */
skerry_status shapes_refuse_prose(const RowSample *sample, const Advice *advice)
{
    size_t least = SIZE_MAX;
    size_t most = 0;
    bool wordy = false;
    for (size_t i = 0; i < sample->count; i++) {
        Text rest = sample->rows[i];
        size_t count = line_count_fields(rest, BLANKS);
        if (text_opens_with(line_field(rest, BLANKS, 2), '{'))
            return SKERRY_OK; /* the attributes that NetworkX writes */
        bool numeric = false;
        for (size_t column = 0; column < count; column++)
            numeric |= is_entry(line_next_field(&rest, BLANKS)) && column >= 2;
        wordy |= count > 2 && !numeric;
        least = min_u64(least, count);
        most = max_u64(most, count);
    }
    if (!wordy || (least == most && most < 4))
        return SKERRY_OK;
    return advice_refuse(advice,
                         "this reads like prose, or names with spaces, and not like a graph "
                         "(\"%s\"); to take the first two words of each line, give --format "
                         "edgelist; to link all its words, --format adjacency; for other ends, "
                         "--columns or --separator",
                         text_excerpt(sample->rows[0]).text);
}
