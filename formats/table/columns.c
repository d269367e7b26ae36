#include "formats/table/columns.h"

#include <stdio.h>

#include "formats/table/header_pairs.h"

enum { MAX_COLUMN = 1 << 16 };

static int find_name(const Grid *grid, Text name)
{
    for (int column = 0; column < grid->name_count && !text_is_empty(name); column++)
        if (text_length(grid->names[column]) == text_length(name) &&
            strncasecmp(grid->names[column].at, name.at, text_length(name)) == 0)
            return column;
    return NO_COLUMN;
}

int column_chosen(const Grid *grid, Text choice)
{
    uint64_t number = 0;
    if (!text_to_count(choice, &number))
        return find_name(grid, choice);
    return number >= 1 && number <= MAX_COLUMN ? (int)number - 1 : NO_COLUMN;
}

static bool names_any_part(const Grid *grid, Text choice)
{
    uint64_t number = 0;
    if (!text_to_count(choice, &number) && find_name(grid, choice) != NO_COLUMN)
        return true;
    return text_has(choice, '+') &&
           (names_any_part(grid, text_take_until(&choice, '+')) || names_any_part(grid, choice));
}

bool columns_are_named(const Grid *grid, const TableOptions *options)
{
    bool named =
        names_any_part(grid, options->columns[0]) || names_any_part(grid, options->columns[1]);
    for (size_t i = 0; i < options->bound_count; i++)
        named |= names_any_part(grid, options->bounds[i].column);
    return named;
}

static skerry_status take_choice(const Grid *grid, Text choice, const Advice *advice, int *column)
{
    *column = column_chosen(grid, choice);
    if (*column != NO_COLUMN)
        return SKERRY_OK;
    if (grid->name_count == 0)
        return advice_refuse(advice,
                             "there is no column \"%s\", and no header that names one; give its "
                             "number, from 1",
                             text_excerpt(choice).text);
    char names[256] = "";
    for (int i = 0; i < grid->name_count; i++)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", i ? ", " : "",
                 text_excerpt(grid->names[i]).text);
    return advice_refuse(advice, "there is no column \"%s\" in the header, which has: %s",
                         text_excerpt(choice).text, names);
}

skerry_status columns_take_ends(const Grid *grid, const TableOptions *options, const Advice *advice,
                                Columns *columns)
{
    for (size_t side = 0; side < 2 && options->columns[side].at; side++) {
        Text rest = options->columns[side];
        char joiner = find_name(grid, rest) == NO_COLUMN ? '+' : '\0';
        int *parts = &columns->parts[side];
        for (*parts = 0; *parts == 0 || !text_is_empty(rest); ++*parts) {
            if (*parts == MAX_PARTS)
                return advice_refuse(advice, "a vertex may be made of %d columns", MAX_PARTS);
            TRY(take_choice(grid, text_take_until(&rest, joiner), advice,
                            &columns->ends[side][*parts]));
        }
    }
    if (columns->parts[0] == columns->parts[1] &&
        memcmp(columns->ends[0], columns->ends[1], (size_t)columns->parts[0] * sizeof(int)) == 0)
        return advice_refuse(advice, "--columns names one column twice");
    return SKERRY_OK;
}

/* Data frames are written with their row numbers in front, under no name; and a spreadsheet may
 * have empty columns. Returns the first column from `column` on that is neither. */
static int skip_unnamed(const Grid *grid, int column, int needed)
{
    for (; column < grid->name_count && column + needed < grid_judged_width(grid); column++) {
        Text name = grid->names[column];
        if (!text_is_empty(name) && !vocabulary_has_name(TERM_INDEX, name))
            break;
        ColumnProfile profile = grid_profile(grid, column);
        if (profile.filled > 0 && (needed < 2 || !profile_is_integers(&profile)) &&
            !(column == 0 && profile.counts_up && profile.first <= 1))
            break;
    }
    return column;
}

static skerry_status refuse_qualified(const Grid *grid, const Advice *advice, HeaderPair groups,
                                      HeaderPair keys)
{
    return advice_refuse(advice,
                         "an id in \"%s\" may be unique only within its \"%s\"; give --columns "
                         "%d+%d,%d+%d, or %d,%d if the ids are unique alone",
                         text_excerpt(grid->names[keys.ends[0]]).text,
                         text_excerpt(grid->names[groups.ends[0]]).text, groups.ends[0] + 1,
                         keys.ends[0] + 1, groups.ends[1] + 1, keys.ends[1] + 1, keys.ends[0] + 1,
                         keys.ends[1] + 1);
}

static bool has_partner(const Grid *grid, int column, int except)
{
    for (int other = 0; other < grid->name_count && other < JUDGED_COLUMNS; other++)
        if (other != except && names_pair(grid_name(grid, column), grid->names[other]).is_pair)
            return true;
    return false;
}

/* Whether the first columns give way to a pair of names further on. */
static bool yield_to(const Grid *grid, const int first[2], HeaderPair pair)
{
    if (pair.pairing.are_ends || pair.pairing.are_favoured)
        return true;
    Text names[] = {grid_name(grid, first[0]), grid_name(grid, first[1])};
    if (!pair.pairing.of_vertices || names_link(names[0], names[1]))
        return false;
    for (size_t side = 0; side < 2; side++)
        if (first[side] == pair.ends[0] || first[side] == pair.ends[1] ||
            why_no_end(grid, first[side]))
            return true;
    if (has_partner(grid, first[0], first[1]) && has_partner(grid, first[1], first[0]))
        return true; /* both describe the first end, as PLINK's CHR_A and BP_A do */
    return vocabulary_has_name(TERM_KEY, names[0]) &&
           grid_profile(grid, first[0]).distinct == grid->rows;
}

skerry_status columns_find_ends(const Grid *grid, const Advice *advice, Columns *columns)
{
    int first[2] = {skip_unnamed(grid, 0, 2)};
    first[1] = skip_unnamed(grid, first[0] + 1, 1);
    *columns = columns_of(first[0], first[1]);
    HeaderPair pair = header_best_pair(grid, NULL);
    HeaderPair groups = header_qualifiers(grid);
    if (pair.pairing.of_vertices && groups.pairing.is_pair)
        return refuse_qualified(grid, advice, groups, pair);
    bool is_same = pair.ends[0] + pair.ends[1] == first[0] + first[1] &&
                   (pair.ends[0] == first[0] || pair.ends[0] == first[1]);
    if (is_same)
        return SKERRY_OK;
    if (pair.pairing.is_pair && yield_to(grid, first, pair)) {
        *columns = columns_of(pair.ends[0], pair.ends[1]);
        if (names_pair(grid_name(grid, first[0]), grid_name(grid, first[1])).of_vertices)
            advice_warn(advice,
                        "the ends are taken from columns %d and %d, for their names; if the first "
                        "columns hold them, give --columns %d,%d",
                        pair.ends[0] + 1, pair.ends[1] + 1, first[0] + 1, first[1] + 1);
    } else if (grid->name_count > 0 && grid->width > first[1] + 1 &&
               text_is_empty(grid_name(grid, first[0]))) {
        return advice_refuse(advice,
                             "column %d has no name, so it seems to name the rows; give --columns "
                             "%d,%d, or %d,%d if it does not",
                             first[0] + 1, first[1] + 1, first[1] + 2, first[0] + 1, first[1] + 1);
    }
    return SKERRY_OK;
}

static bool is_end(const Columns *columns, int column)
{
    for (size_t side = 0; side < 2; side++)
        for (int part = 0; part < columns->parts[side]; part++)
            if (columns->ends[side][part] == column)
                return true;
    return false;
}

/* The one that is called so, or the only one that is left. */
static int usual_weight(const Grid *grid, const Columns *columns)
{
    int found = find_name(grid, text_of("weight"));
    if (found != NO_COLUMN)
        return found;
    for (int column = skip_unnamed(grid, 0, 2); column < grid->width; column++) {
        if (is_end(columns, column) ||
            (column < JUDGED_COLUMNS && grid_profile(grid, column).filled == 0))
            continue;
        if (found != NO_COLUMN)
            return NO_COLUMN;
        found = column;
    }
    return found;
}

skerry_status columns_find_weights(const Grid *grid, const TableOptions *options,
                                   const Advice *advice, Columns *columns)
{
    if (options->shows_weights && options->bound_count == 0) {
        int usual = columns->weights[0] = usual_weight(grid, columns);
        columns->shows_weight = usual != NO_COLUMN &&
                                (usual >= JUDGED_COLUMNS || grid_profile(grid, usual).numbers > 0);
    }
    for (size_t i = 0; i < options->bound_count; i++) {
        int *column = &columns->weights[i];
        if (options->bounds[i].column.at) {
            TRY(take_choice(grid, options->bounds[i].column, advice, column));
            continue;
        }
        *column = usual_weight(grid, columns);
        if (*column == NO_COLUMN)
            return advice_refuse(
                advice,
                "the rows have %d columns; say which holds the weight with --weight-column%s",
                grid->width,
                grid->width == 2 ? "; a dump has counts instead, for --min-count and --max-count"
                                 : "");
    }
    return SKERRY_OK;
}

static int find_term(const Grid *grid, TermKind kind)
{
    for (Text words = vocabulary_words(kind); !text_is_empty(words);) {
        Text word = text_take_word(&words);
        for (int column = 0; column < grid->name_count; column++)
            if (name_extends(grid->names[column], word) && name_extends(word, grid->names[column]))
                return column;
    }
    return NO_COLUMN;
}

/* The list has the parts under the stems of their names among the edges, or else in front. */
static void find_listed_parts(const Grid *grid, Text choice, int first, Columns *columns)
{
    int count = 0;
    for (; count < MAX_PARTS && !text_is_empty(choice); count++) {
        Text part = text_take_until(&choice, '+');
        int *column = &columns->ends[0][count];
        *column = first + count;
        for (int i = grid->name_count; i-- > 0;)
            if (name_extends(part, grid->names[i]) &&
                (!name_extends(part, grid_name(grid, *column)) ||
                 text_length(grid->names[i]) > text_length(grid_name(grid, *column))))
                *column = i;
    }
    columns->parts[0] = count;
}

void columns_find_listed(const Grid *grid, const TableOptions *options, Columns *columns)
{
    int first = skip_unnamed(grid, 0, 1);
    int named = find_term(grid, TERM_LISTED);
    Text first_name = grid_name(grid, first);
    bool is_plain_name = named != NO_COLUMN && text_starts(grid->names[named], "name");
    bool keeps_first = named == NO_COLUMN || (is_plain_name && name_is_key(first_name));
    *columns = (Columns){.ends = {{keeps_first ? first : named}}, .parts = {1, 0}};
    if (text_has(options->columns[0], '+') && grid->width > first + 1)
        find_listed_parts(grid, options->columns[0], first, columns);
}

void columns_find_labels(const Grid *grid, Columns *columns)
{
    int first = skip_unnamed(grid, 0, 2);
    int label = find_term(grid, TERM_LABEL);
    label = label == NO_COLUMN ? first + 1 : label;
    *columns = columns_of(label == first ? first + 1 : first, label);
}
