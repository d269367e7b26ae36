#include "formats/table/layout.h"

#include <ctype.h>

#include "formats/table/header_pairs.h"
#include "formats/table/shapes.h"

enum { MAX_NAMES = 4096, WHOLE_LINE = '\t' /* a name holds no tab */ };

typedef struct {
    const TableStart *start;
    const TableOptions *options;
    const Advice *advice;
    TableLayout *layout;
    RowSample sample;
    Grid grid;
    Text header; /* NULL if there is none */
    Text names[MAX_NAMES];
} Study;

uint64_t table_row_digest(Text row)
{
    uint64_t digest = 0;
    row.end = row.at + min_u64(text_length(row), HEADER_BYTES - 1);
    for (; row.at < row.end; row.at++)
        if (*row.at != '"')
            digest = hash_mix(digest + (unsigned char)*row.at);
    return digest | 1;
}

bool table_repeats_header(const TableLayout *layout, Text row)
{
    if (!layout->skips_header || text_is_empty(row) ||
        (*row.at != *layout->header && *row.at != '"' && *layout->header != '"'))
        return false;
    Text header = text_of(layout->header);
    if (text_length(header) == HEADER_BYTES - 1)
        row.end = row.at + min_u64(text_length(row), HEADER_BYTES - 1);
    return rows_match(header, row);
}

static ToolTable tool_of(Text row, char separator)
{
    Text fields[JUDGED_COLUMNS];
    size_t count = 0;
    while (count < JUDGED_COLUMNS && !text_is_empty(row))
        fields[count++] = line_next_field(&row, separator);
    return vocabulary_find_tool(fields, count);
}

bool table_is_of_tool(Text text)
{
    Text row = text_take_until(&text, '\n');
    return tool_of(row, text_has(row, '\t') ? '\t' : BLANKS).title;
}

static Ends ends_of(const Study *study)
{
    const TableLayout *layout = study->layout;
    const Columns *columns = &layout->columns;
    return (Ends){&study->sample,
                  {columns->ends[0][0], columns->ends[columns->parts[1] > 0][0]},
                  layout->missing,
                  !layout->captions.has_header};
}

/* In a list, commas and spaces may be part of a name. They part columns only where the first field
 * shows its end, where numbers follow, or where the header or the file's name says so. */
static char separator_of_list(const Study *study)
{
    const RowSample *sample = &study->sample;
    Text last = sample->rows[sample->count - 1];
    char own = line_first_separator(last);
    char separator = sample->separator;
    if (text_has(last, '\t'))
        return WHOLE_LINE;
    if (text_opens_with(last, '"') || (own != BLANKS && field_is_id(line_field(last, own, 0))))
        return own;
    if (sample_width(sample, sample->count > 1, separator) < 2)
        return (char)(study->start->says_csv && separator != BLANKS ? separator : WHOLE_LINE);
    Grid grid = sample_grid(sample, NULL);
    ColumnProfile first = grid_profile(&grid, 0);
    ColumnProfile second = grid_profile(&grid, 1);
    bool has_numbers = second.numbers > 0 && second.numbers + 1 >= second.filled;
    bool has_names = name_is_known(sample_field(sample, 0, 0)) &&
                     (separator != BLANKS || (has_numbers && second.numbers < second.filled));
    bool is_clear = separator == BLANKS ? has_numbers && (first.integers + 1 >= first.filled ||
                                                          second.fractions > 0 || grid.width > 2)
                                        : has_numbers || study->start->says_csv;
    if (is_clear || has_names || text_has(study->options->columns[0], '+'))
        return separator;
    if (sample->count > 1 && first.distinct == grid.rows &&
        (separator == BLANKS ? has_numbers : !memmem(last.at, text_length(last), ", ", 2)))
        advice_warn(study->advice,
                    "each line is read as one name, such as \"%s\"; if it has columns, put tabs "
                    "between them, or else put the names in quotes",
                    text_excerpt(last).text);
    return WHOLE_LINE;
}

static skerry_status find_separator(Study *study)
{
    RowSample *sample = &study->sample;
    const TableStart *start = study->start;
    sample_take(sample, start->text, start->is_all, study->options);
    if (start->role == ROLE_PAF || start->is_typed) {
        sample->separator = '\t';
    } else if (start->role == ROLE_VERTICES && sample->count > 0) {
        /* --separator is meant for the edges, and fits a list only if that has it. */
        char given = sample->separator;
        if (given && sample_width(sample, 0, given) > 1)
            return SKERRY_OK;
        sample->separator = 0;
        sample_find_separator(sample, &(Advice){.error = &(Error){0}});
        sample->separator = separator_of_list(study);
    } else {
        TRY(sample_find_separator(sample, study->advice));
    }
    return SKERRY_OK;
}

/* A sorted result starts with a vertex that is its own label. */
static Captions captions_of_labels(const Study *study, const Ends *ends)
{
    Captions captions = {0};
    TableOptions options = {.ids = study->options->ids};
    if (study->sample.count == 0 || text_equal(ends_at(ends, 0, 0), ends_at(ends, 0, 1)))
        return captions;
    captions_find(ends, &options, &(Advice){.error = &(Error){0}}, &captions);
    bool is_named = name_is_of_vertices(ends_at(ends, 0, 0)) &&
                    vocabulary_has_name(TERM_LABEL, ends_at(ends, 0, 1)) && !ends_recur(ends, 0);
    return (Captions){.has_header = is_named || (captions.has_header && captions.titles == 0)};
}

static skerry_status find_captions(Study *study)
{
    TableLayout *layout = study->layout;
    const RowSample *sample = &study->sample;
    Ends ends = {sample, {0, 1}, .missing = layout->missing};
    for (size_t side = 0; side < 2 && study->options->columns[side].at; side++) {
        int column = column_chosen(&(Grid){0}, study->options->columns[side]);
        ends.columns[side] = column == NO_COLUMN ? ends.columns[side] : column;
    }
    /* The ids in a row of neighbours are not in columns, so only words can be a header. */
    bool lists_numbers =
        study->start->role == ROLE_LISTS && sample->count > 0 &&
        study->options->header == HEADER_AUTO &&
        (text_has_digit(sample->rows[0]) || line_width(sample->rows[0], sample->separator) < 2);
    if (study->start->is_typed)
        layout->captions.has_header = sample->count > 0 && study->options->header == HEADER_PRESENT;
    else if (study->start->role == ROLE_VERTICES)
        layout->captions = captions_find_listed(sample, study->options, study->advice);
    else if (study->start->role == ROLE_LABELS)
        layout->captions = captions_of_labels(study, &ends);
    else if (study->start->role != ROLE_PAF && !layout->tool && !lists_numbers)
        TRY(captions_find(&ends, study->options, study->advice, &layout->captions));
    layout->skips_header = layout->captions.has_header &&
                           !ends_recur(&ends, layout->captions.titles) &&
                           !text_is_numeric(ends_at(&ends, layout->captions.titles, 0));
    return SKERRY_OK;
}

static void check_size_line(Study *study)
{
    TableLayout *layout = study->layout;
    const RowSample *sample = &study->sample;
    uint64_t counted = 0;
    bool is_sure = shapes_find_size_line(sample, &counted);
    if (study->options->header == HEADER_AUTO && captions_count(layout->captions) == 0) {
        layout->captions.titles = is_sure;
        layout->counted_rows = counted;
        if (is_sure)
            advice_warn(study->advice,
                        "the first row, \"%s\", is skipped as a size line, and vertices without an "
                        "edge are left out; give --format mtx to count the vertices from 1 on, "
                        "--header to skip it, or --no-header if it is an edge",
                        text_excerpt(sample->rows[0]).text);
    } else if (study->options->header == HEADER_PRESENT && !is_sure && counted == 0 &&
               sample->count > 0 && field_is_id(sample_field(sample, 0, 0)) &&
               field_is_id(sample_field(sample, 0, 1)) &&
               !text_is(sample_field(sample, 0, 0), "0")) {
        advice_warn(study->advice,
                    "--header skips \"%s\", which looks like an edge; without the flag, each "
                    "file's header is found separately",
                    text_excerpt(sample->rows[0]).text);
    }
}

/* Leaves the data alone in the sample. */
static void drop_captions(Study *study)
{
    TableLayout *layout = study->layout;
    RowSample *sample = &study->sample;
    size_t count = captions_count(layout->captions);
    if (count > 0) {
        layout->caption_lines = 1;
        for (const char *at = study->start->text.at; at < sample->rows[count - 1].end; at++)
            layout->caption_lines += *at == '\n';
    }
    if (layout->captions.has_header) {
        study->header = sample->rows[layout->captions.titles];
        memcpy(layout->header, study->header.at,
               min_u64(text_length(study->header), HEADER_BYTES - 1));
    }
    while (count-- > 0)
        sample_drop(sample, 0);
    for (size_t row = sample->count; row-- > 0;)
        if (table_repeats_header(layout, sample->rows[row]))
            sample_drop(sample, row);
    if (sample->count > 1 && study->options->header != HEADER_ABSENT &&
        vocabulary_has_name(TERM_TOTAL, sample_field(sample, sample->count - 1, 0)) &&
        !text_is_numeric(sample_field(sample, sample->count - 1, 0)) &&
        (layout->captions.has_header || *sample->rows[sample->count - 1].at != '"'))
        sample_drop(sample, sample->count - 1);
}

/* R leaves the column of row names out of the header. An unnamed last column looks the same. */
static bool lacks_first_name(const Study *study)
{
    const Grid *grid = &study->grid;
    const RowSample *sample = &study->sample;
    int last = grid->name_count;
    if (last == 0 || sample_width(sample, 0, sample->separator) != (size_t)last + 1)
        return false;
    ColumnProfile first = grid_profile(grid, 0);
    ColumnProfile second = grid_profile(grid, 1);
    ColumnProfile third = grid_profile(grid, last < 2 ? last : 2);
    Fields fields = {sample->rows[0], sample->separator, false};
    bool quoted[] = {fields_next(&fields).is_quoted, fields_next(&fields).is_quoted};
    if (grid_profile(grid, last).filled == 0 || (last > 1 && profile_is_scores(&third) && last < 3))
        return false;
    if (profile_is_integers(&first) &&
        ((quoted[0] && !(quoted[1] && profile_is_integers(&second))) ||
         (profile_is_words(&second) && profile_is_words(&third) && first.distinct == grid->rows)))
        return true;
    bool is_path = second.counts_up && second.first == first.first + 1;
    if (first.counts_up && first.first <= 1 && !is_path && grid->rows > 1)
        return true;
    if (first.distinct == grid->rows && grid->rows > 1 && !study->options->columns[0].at &&
        profile_is_words(&second) == profile_is_words(&third) && last > 1)
        advice_warn(study->advice, "the header has no name for one column, so the first may hold "
                                   "R's row names; give --columns 2,3, or 1,2 if it does not");
    return false;
}

static Text without_mark(Text comment)
{
    comment = text_trim(comment);
    while (text_opens_with(comment, '#') || text_opens_with(comment, '%'))
        comment.at++;
    return comment;
}

static void name_columns(Study *study, Text header)
{
    Grid *grid = &study->grid;
    Fields fields = {header, study->sample.separator, text_is_empty(header)};
    grid->names = study->names;
    grid->name_count = 0;
    while (grid->name_count + 1 < MAX_NAMES &&
           (study->names[grid->name_count] = fields_next(&fields).text).at)
        grid->name_count++;
}

/* A comment serves as the header if the options use its names, or if it names the ends. */
static void take_commented_header(Study *study)
{
    Grid *grid = &study->grid;
    Text comment = study->start->comment;
    Text names = without_mark(comment);
    name_columns(study, names);
    if (grid->name_count != grid->width)
        name_columns(study, text_trim(names));
    bool fits = grid->name_count == grid->width;
    bool is_header = fits && (header_best_pair(grid, NULL).pairing.of_vertices ||
                              (study->start->role == ROLE_VERTICES && grid->width > 1));
    if (is_header) {
        memcpy(study->layout->header, comment.at, min_u64(text_length(comment), HEADER_BYTES - 1));
        study->layout->skips_header = true;
    }
    if (!is_header && !columns_are_named(grid, study->options) &&
        !(fits && study->options->columns[0].at))
        grid->name_count = 0;
}

static void make_grid(Study *study)
{
    Grid *grid = &study->grid;
    *grid = sample_grid(&study->sample, study->layout->missing);
    if (!study->header.at) {
        take_commented_header(study);
        return;
    }
    name_columns(study, study->header);
    if (grid->rows == 0)
        grid->width = grid->name_count;
    if (!lacks_first_name(study))
        return;
    memmove(study->names + 1, study->names, (size_t)grid->name_count++ * sizeof(Text));
    study->names[0] = text_of("");
}

static bool ends_are_guessed(const Study *study)
{
    return study->start->role == ROLE_EDGES && !study->options->columns[0].at &&
           !study->layout->tool;
}

static skerry_status find_columns(Study *study)
{
    TableRole role = study->start->role;
    Columns *columns = &study->layout->columns;
    const Grid *grid = &study->grid;
    if (role == ROLE_VERTICES)
        columns_find_listed(grid, study->options, columns);
    else if (role == ROLE_LABELS)
        columns_find_labels(grid, columns);
    if (role == ROLE_VERTICES || role == ROLE_LABELS || role == ROLE_LISTS)
        return SKERRY_OK;
    if (ends_are_guessed(study) || (role == ROLE_KMERS && !study->options->columns[0].at))
        TRY(columns_find_ends(grid, study->advice, columns));
    else
        TRY(columns_take_ends(grid, study->options, study->advice, columns));
    if (grid->rows == 0 && study->start->is_all)
        return SKERRY_OK;
    return columns_find_weights(grid, study->options, study->advice, columns);
}

static void find_integer_parts(Study *study)
{
    const Columns *columns = &study->layout->columns;
    for (int part = 0; part < columns->parts[0]; part++) {
        ColumnProfile first = grid_profile(&study->grid, columns->ends[0][part]);
        ColumnProfile second =
            part < columns->parts[1] ? grid_profile(&study->grid, columns->ends[1][part]) : first;
        study->layout->integer_parts[part] = study->options->ids != IDS_NAMES &&
                                             profile_is_integers(&first) &&
                                             profile_is_integers(&second);
    }
}

/* DIAMOND and minimap2 put * where a query has no hit. */
static TableIds ids_of_plain_ends(const Study *study, Ends ends)
{
    const TableOptions *options = study->options;
    if (study->start->role == ROLE_PAF && !ends.missing)
        ends.missing = "*";
    if (options->ids != IDS_AUTO)
        return options->ids == IDS_NAMES ? TABLE_NAMES : TABLE_INTEGERS;
    TableIds ids = ends_find_ids(&ends, study->advice);
    return ids == TABLE_INTEGERS && options->signed_ids ? TABLE_SIGNED : ids;
}

static void find_ids(Study *study)
{
    TableLayout *layout = study->layout;
    const TableStart *start = study->start;
    Ends ends = ends_of(study);
    bool is_joined = layout->columns.parts[0] > 1 || layout->columns.parts[1] > 1;
    bool guesses = start->role == ROLE_EDGES && !start->is_declared && !is_joined &&
                   study->options->ids == IDS_AUTO && !study->options->bipartite;
    size_t typical = guesses ? ends_typical_row(&ends) : 0;
    layout->bases = text_length(ends_at(&ends, typical, 0));
    for (size_t row = 0; row < study->sample.count; row++)
        layout->has_hash_names |= text_opens_with(ends_at(&ends, row, 1), '#');
    if (is_joined)
        find_integer_parts(study);
    else if (guesses && ends_hold_kmers(&ends, typical))
        layout->ids = ends_kind(&ends, typical);
    else if (start->role != ROLE_KMERS && start->role != ROLE_LISTS)
        layout->ids = ids_of_plain_ends(study, ends);
}

/* The comments above the table are gone, but the last of them could have been its first row. */
static void check_last_comment(const Study *study)
{
    const TableLayout *layout = study->layout;
    Text comment = study->start->comment;
    if (layout->ids != TABLE_NAMES || layout->header[0] || text_length(comment) < 2 ||
        study->options->comments || *comment.at != '#' || !isalnum((unsigned char)comment.at[1]) ||
        line_width(comment, layout->separator) != layout->width)
        return;
    Text second = line_field(comment, layout->separator, layout->columns.ends[1][0]);
    bool recurs = layout->has_hash_names || text_opens_with(second, '#');
    Ends ends = ends_of(study);
    for (size_t i = 0; i < 2 * study->sample.count; i++)
        recurs |= text_equal(second, ends_at(&ends, i / 2, i % 2));
    if (recurs)
        advice_warn(study->advice, HASH_ROW_WARNING, text_excerpt(comment).text);
}

static skerry_status check_guess(Study *study)
{
    const TableLayout *layout = study->layout;
    bool is_declared = study->start->is_declared;
    bool is_settled = false;
    if (layout->ids == TABLE_KMER_PAIRS || layout->ids == TABLE_KMER_COUNTS)
        return SKERRY_OK;
    RowShape shape = {&layout->columns, layout->width, layout->captions.has_header,
                      layout->ids == TABLE_NAMES};
    if (!is_declared)
        TRY(shapes_check_rows(&study->sample, &study->grid, &shape, study->advice, &is_settled));
    if (is_settled)
        return SKERRY_OK;
    TRY(columns_check_ends(&study->grid, study->options, is_declared, study->advice,
                           &layout->columns));
    bool may_be_prose = layout->ids == TABLE_NAMES && layout->separator == BLANKS &&
                        !layout->header[0] && !is_declared && !study->options->separator;
    return may_be_prose ? shapes_refuse_prose(&study->sample, study->advice) : SKERRY_OK;
}

static void take_rows(Study *study)
{
    TableLayout *layout = study->layout;
    const RowSample *sample = &study->sample;
    layout->has_rows = sample->count > 0;
    layout->separator = sample->separator;
    layout->brackets = sample->brackets;
    layout->multiline |= sample->multiline;
    layout->width = sample_width(sample, 0, sample->separator);
    if (!layout->has_rows)
        return;
    layout->is_one_row = sample->is_all && sample->count == 1 && !layout->captions.has_header;
    layout->first_row_digest = table_row_digest(sample->rows[0]);
    find_ids(study);
}

static void take_tool(Study *study)
{
    TableLayout *layout = study->layout;
    const RowSample *sample = &study->sample;
    if (study->start->role == ROLE_PAF)
        layout->columns = columns_of(0, 5);
    if (study->start->role != ROLE_EDGES || sample->count == 0)
        return;
    ToolTable tool = tool_of(sample->rows[0], sample->separator);
    if (!tool.title || (study->start->is_declared && !study->options->columns[0].at))
        return;
    layout->tool = tool.title;
    layout->columns = columns_of(tool.ends[0], tool.ends[1]);
    layout->missing = layout->missing ? layout->missing : tool.missing;
}

static void begin(Study *study, const TableStart *start, TableLayout *layout)
{
    study->start = start;
    study->options = start->options;
    study->advice = &start->advice;
    study->layout = layout;
    study->header = (Text){0};
}

skerry_status table_understand(const TableStart *start, TableLayout *layout)
{
    Study study;
    begin(&study, start, layout);
    *layout = (TableLayout){.columns = columns_of(0, 1), .missing = start->options->missing};
    TRY(find_separator(&study));
    take_tool(&study);
    if (ends_are_guessed(&study))
        TRY(shapes_refuse_matrix(&study.sample, start->comment, study.advice));
    TRY(find_captions(&study));
    if (start->role == ROLE_EDGES && !start->is_typed)
        check_size_line(&study);
    drop_captions(&study);
    make_grid(&study);
    TRY(find_columns(&study));
    for (size_t side = 0; side < 2; side++)
        layout->end_names[side] =
            text_excerpt(grid_name(&study.grid, layout->columns.ends[side][0]));
    take_rows(&study);
    if (!layout->has_rows)
        return SKERRY_OK;
    check_last_comment(&study);
    return ends_are_guessed(&study) ? check_guess(&study) : SKERRY_OK;
}

skerry_status table_understand_rows(const TableStart *start, TableLayout *layout)
{
    Study study;
    TableOptions options = *start->options;
    begin(&study, start, layout);
    options.separator = layout->separator;
    options.comments = line_is_comment(start->text) ? "" : options.comments;
    sample_take(&study.sample, start->text, start->is_all, &options);
    study.grid = sample_grid(&study.sample, layout->missing);
    take_rows(&study);
    return SKERRY_OK;
}
