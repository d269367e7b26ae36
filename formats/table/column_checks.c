/* Checks the ends that nobody asked for against the values of all columns. Any two columns make
 * some graph, so nothing later would notice a wrong choice. */
#include <stdio.h>

#include "formats/table/columns.h"
#include "formats/table/header_pairs.h"

/* In fewer rows, a constant or a counter is too likely to be chance. */
enum { FEW_ROWS = 3, MANY_ROWS = 8, ROWS_PER_RELATION = 4 };

typedef struct {
    const Grid *grid;
    int width, ends[2];
    ColumnProfile profiles[JUDGED_COLUMNS];
    bool are_named;   /* the header calls the ends a pair */
    HeaderPair other; /* the best other pair that it has */
} Evidence;

typedef struct {
    char reason[160]; /* empty if there is no doubt */
    bool is_plain;
    int better[2]; /* NO_COLUMN if no columns would do better */
} Doubt;

__attribute__((format(printf, 4, 5))) static Doubt doubt(bool is_plain, int first, int second,
                                                         const char *format, ...)
{
    Doubt made = {.is_plain = is_plain, .better = {first, second}};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.reason, sizeof made.reason, format, arguments);
    va_end(arguments);
    return made;
}

static bool is_constant(const Evidence *evidence, int column)
{
    return evidence->grid->rows >= FEW_ROWS && evidence->profiles[column].distinct <= 1;
}

static bool is_an_end(const Evidence *evidence, int column)
{
    return column == evidence->ends[0] || column == evidence->ends[1];
}

static bool may_be_end(const Evidence *evidence, int column)
{
    const ColumnProfile *profile = &evidence->profiles[column];
    return profile->filled > 0 && !is_constant(evidence, column) &&
           !why_no_end(evidence->grid, column);
}

static bool are_alike(const ColumnProfile *a, const ColumnProfile *b)
{
    return profile_is_words(a) == profile_is_words(b) && (a->checksums > 0) == (b->checksums > 0);
}

/* The header's pair, or else the first two columns of one kind, with words before numbers. */
static Doubt propose(const Evidence *evidence, int excluded, Doubt found)
{
    if (evidence->other.pairing.is_pair) {
        memcpy(found.better, evidence->other.ends, sizeof found.better);
        return found;
    }
    bool usable[JUDGED_COLUMNS];
    for (int column = 0; column < evidence->width; column++)
        usable[column] = column != excluded && may_be_end(evidence, column);
    int best = 0;
    for (int first = 0; first < evidence->width; first++) {
        for (int second = first + 1; second < evidence->width && usable[first]; second++) {
            const ColumnProfile *profile = &evidence->profiles[first];
            bool alike = are_alike(profile, &evidence->profiles[second]);
            int merit = 1 + alike + (alike && profile_is_words(profile));
            if (!usable[second] || merit <= best ||
                (is_an_end(evidence, first) && is_an_end(evidence, second)))
                continue;
            best = merit;
            found.better[0] = first;
            found.better[1] = second;
        }
    }
    return found;
}

/* Cytoscape's SIF and tables of triples put the kind of a link between its ends. */
static Doubt find_relation(const Evidence *evidence)
{
    const Grid *grid = evidence->grid;
    int first = evidence->ends[0];
    int middle = evidence->ends[1];
    int third = middle + 1;
    const ColumnProfile *profiles = evidence->profiles;
    if (evidence->are_named || third >= evidence->width || profiles[middle].numbers > 0 ||
        profiles[third].filled == 0 || why_no_end(grid, third) ||
        !are_alike(&profiles[first], &profiles[third]) || grid_overlap(grid, first, middle) > 0)
        return (Doubt){0};
    bool all_known = true;
    for (size_t row = 0; row < grid->rows; row++)
        all_known &= vocabulary_has_cell(TERM_RELATION, grid_cell(grid, row, middle));
    size_t kinds = profiles[middle].distinct;
    bool are_few = (kinds == 1 && grid->rows > 1) || kinds * ROWS_PER_RELATION <= grid->rows;
    if (!all_known && (!are_few || profiles[third].distinct <= kinds))
        return (Doubt){0};
    bool recurs = profile_is_words(&profiles[first]) && grid_overlap(grid, first, third) > 0;
    return doubt(all_known || recurs, first, third, "column %d seems to name the kind of link",
                 middle + 1);
}

static Doubt find_property(const Evidence *evidence)
{
    const Grid *grid = evidence->grid;
    const ColumnProfile *profiles[] = {&evidence->profiles[evidence->ends[0]],
                                       &evidence->profiles[evidence->ends[1]]};
    bool both_fractions = profile_is_scores(profiles[0]) && profile_is_scores(profiles[1]);
    bool overlap = grid_overlap(grid, evidence->ends[0], evidence->ends[1]) > 0;
    for (size_t side = 0; side < 2 && !evidence->are_named; side++) {
        int column = evidence->ends[side];
        const char *cause = why_no_end(grid, column);
        if (!cause && evidence->width > 2 && profiles[side]->checksums == grid->rows &&
            profiles[!side]->checksums == 0 && grid_determines(grid, evidence->ends[!side], column))
            cause = "holds checksums";
        if (!cause)
            continue;
        Doubt found =
            propose(evidence, column,
                    doubt(!overlap, NO_COLUMN, NO_COLUMN, "column %d %s", column + 1, cause));
        /* Ids may look like fractions, as those of arXiv do. */
        return both_fractions && found.better[0] == NO_COLUMN ? (Doubt){0} : found;
    }
    return (Doubt){0};
}

static Doubt find_constants(const Evidence *evidence)
{
    const int *ends = evidence->ends;
    if (!is_constant(evidence, ends[0]) || !is_constant(evidence, ends[1]))
        return (Doubt){0};
    /* The many matches of one pair of sequences differ only in their numbers. */
    Doubt found = propose(evidence, NO_COLUMN,
                          doubt(true, NO_COLUMN, NO_COLUMN, "columns %d and %d never change",
                                ends[0] + 1, ends[1] + 1));
    if (found.better[0] == NO_COLUMN)
        return (Doubt){0};
    bool are_words = profile_is_words(&evidence->profiles[found.better[0]]) &&
                     profile_is_words(&evidence->profiles[found.better[1]]);
    found.is_plain = evidence->other.pairing.of_vertices;
    return found.is_plain || (are_words && !evidence->are_named) ? found : (Doubt){0};
}

static Doubt find_other_pair(const Evidence *evidence)
{
    const Grid *grid = evidence->grid;
    const int *ends = evidence->ends;
    const int *other = evidence->other.ends;
    NamePairing own = names_pair(grid_name(grid, ends[0]), grid_name(grid, ends[1]));
    if (!evidence->other.pairing.is_pair || own.are_ends || own.are_favoured ||
        other[0] >= evidence->width || other[1] >= evidence->width)
        return (Doubt){0};
    bool touches = is_an_end(evidence, other[0]) || is_an_end(evidence, other[1]);
    bool is_finer =
        !grid_determines(grid, ends[0], other[0]) || !grid_determines(grid, ends[1], other[1]);
    bool has_own_key = vocabulary_has_name(TERM_KEY, grid_name(grid, ends[0]));
    if (evidence->are_named ? !(evidence->other.pairing.of_vertices && is_finer)
                            : !(evidence->other.pairing.of_vertices || touches || has_own_key))
        return (Doubt){0};
    return doubt(false, other[0], other[1], "the header also offers \"%s\" and \"%s\" as ends",
                 text_excerpt(grid_name(grid, other[0])).text,
                 text_excerpt(grid_name(grid, other[1])).text);
}

/* Row numbers without a header, as pandas writes them if told to leave that out. */
static Doubt find_counter(const Evidence *evidence)
{
    int first = evidence->ends[0];
    int second = evidence->ends[1];
    if (evidence->are_named || second + 1 >= evidence->width || evidence->grid->rows < 2)
        return (Doubt){0};
    const ColumnProfile *own = &evidence->profiles[first];
    const ColumnProfile *next = &evidence->profiles[second];
    if (!may_be_end(evidence, second + 1) || !are_alike(&next[0], &next[1]))
        return (Doubt){0};
    if (profile_is_words(next) && profile_is_integers(own) && own->distinct == own->filled)
        return doubt(false, second, second + 1, "column %d seems to number the rows", first + 1);
    bool of_one_range = next[0].largest / 2 <= next[1].largest &&
                        next[1].largest / 2 <= next[0].largest && !next[0].counts_up;
    if (own->counts_up && evidence->grid->rows >= FEW_ROWS && of_one_range)
        return doubt(false, second, second + 1, "column %d seems to number the rows", first + 1);
    if (!are_alike(own, next) && (is_constant(evidence, first) || own->distinct == own->filled) &&
        evidence->width == second + 2 && evidence->grid->name_count == 0)
        return doubt(false, second, second + 1, "column %d is unlike the next two", first + 1);
    return (Doubt){0};
}

/* The two ends of edges share values, unless the graph is bipartite or the sample is sparse. */
static Doubt find_better_match(const Evidence *evidence)
{
    const Grid *grid = evidence->grid;
    const int *ends = evidence->ends;
    if (evidence->are_named || grid_overlap(grid, ends[0], ends[1]) > 0)
        return (Doubt){0};
    bool differ = !are_alike(&evidence->profiles[ends[0]], &evidence->profiles[ends[1]]);
    for (size_t side = 0; side < 2; side++) {
        const ColumnProfile *own = &evidence->profiles[ends[side]];
        for (int column = 0; column < evidence->width && profile_is_words(own); column++) {
            const ColumnProfile *other = &evidence->profiles[column];
            if (is_an_end(evidence, column) || !are_alike(own, other) ||
                !may_be_end(evidence, column))
                continue;
            bool is_varied = grid->rows >= MANY_ROWS && 2 * other->distinct > grid->rows;
            if (grid_overlap(grid, column, ends[side]) > 0 || (differ && is_varied))
                return doubt(false, ends[side], column,
                             "the values of column %d are more like those of column %d",
                             ends[side] + 1, column + 1);
        }
    }
    return (Doubt){0};
}

/* Neo4j's headers give the space of each id in brackets. */
static Text space_of(Text name)
{
    text_take_until(&name, '(');
    return name;
}

static void check_spaces(const Evidence *evidence, const Advice *advice)
{
    const int *ends = evidence->ends;
    Text names[] = {grid_name(evidence->grid, ends[0]), grid_name(evidence->grid, ends[1])};
    bool of_two_kinds =
        evidence->are_named
            ? !text_equal(space_of(names[0]), space_of(names[1])) && text_opens_with(names[0], ':')
            : name_is_of_vertices(names[0]) && name_is_of_vertices(names[1]);
    if (of_two_kinds && profile_is_integers(&evidence->profiles[ends[0]]) &&
        profile_is_integers(&evidence->profiles[ends[1]]))
        advice_warn(advice,
                    "a number in \"%s\" is taken for the same vertex as in \"%s\"; give "
                    "--bipartite if they are separate spaces of ids, or else --columns %d,%d",
                    text_excerpt(names[0]).text, text_excerpt(names[1]).text, ends[0] + 1,
                    ends[1] + 1);
}

static skerry_status tell(const Evidence *evidence, const Advice *advice, Doubt found)
{
    const int *ends = evidence->ends;
    char text[WARNING_TEXT_BYTES];
    if (found.better[0] == NO_COLUMN)
        snprintf(text, sizeof text, "if columns %d and %d are the ends, give --columns %d,%d",
                 ends[0] + 1, ends[1] + 1, ends[0] + 1, ends[1] + 1);
    else
        snprintf(text, sizeof text, "give --columns %d,%d, or %d,%d if those are the ends",
                 found.better[0] + 1, found.better[1] + 1, ends[0] + 1, ends[1] + 1);
    if (found.is_plain && found.better[0] != NO_COLUMN)
        return advice_refuse(advice, "%s; %s", found.reason, text);
    advice_warn(advice, "columns %d and %d are read as the ends, but %s; %s", ends[0] + 1,
                ends[1] + 1, found.reason, text);
    return SKERRY_OK;
}

skerry_status columns_check_ends(const Grid *grid, const TableOptions *options, bool is_lenient,
                                 const Advice *advice, const Columns *columns)
{
    static Doubt (*const checks[])(const Evidence *) = {find_relation,  find_property,
                                                        find_constants, find_other_pair,
                                                        find_counter,   find_better_match};
    Evidence evidence = {grid, grid_judged_width(grid),
                         .ends = {columns->ends[0][0], columns->ends[1][0]}};
    const int *ends = evidence.ends;
    if (ends[0] >= evidence.width || ends[1] >= evidence.width)
        return SKERRY_OK;
    for (int column = 0; column < evidence.width; column++)
        evidence.profiles[column] = grid_profile(grid, column);
    Text names[] = {grid_name(grid, ends[0]), grid_name(grid, ends[1])};
    NamePairing own = names_pair(names[0], names[1]);
    evidence.are_named = names_link(names[0], names[1]) ||
                         (own.is_pair && !why_no_end(grid, ends[0]) && !why_no_end(grid, ends[1]));
    evidence.other = header_best_pair(grid, ends);
    for (size_t i = 0; i < sizeof checks / sizeof *checks; i++) {
        Doubt found = checks[i](&evidence);
        found.is_plain &= !is_lenient;
        if (found.reason[0])
            return tell(&evidence, advice, found);
    }
    for (size_t side = 0; side < 2 && grid->is_all && grid->rows >= FEW_ROWS; side++)
        if (evidence.profiles[ends[side]].filled == 0 &&
            text_is_empty(grid_cell(grid, 0, ends[side])))
            advice_warn(advice,
                        "column %d has only missing values, so there is no edge; give --columns if "
                        "others hold the ends",
                        ends[side] + 1);
    if (!options->bipartite)
        check_spaces(&evidence, advice);
    return SKERRY_OK;
}
