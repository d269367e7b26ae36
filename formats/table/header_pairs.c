#include "formats/table/header_pairs.h"

const char *why_no_end(const Grid *grid, int column)
{
    ColumnProfile profile = grid_profile(grid, column);
    if (profile_is_scores(&profile))
        return "holds fractions, as scores do";
    if (profile.filled > 0 && profile.dates == profile.filled)
        return "holds dates";
    if (vocabulary_has_name(TERM_MEASURE, grid_name(grid, column)))
        return "is named as a property";
    return grid->rows > 0 && profile.filled == 0 && text_is_empty(grid_cell(grid, 0, column)) &&
                   text_is_empty(grid_name(grid, column))
               ? "is empty"
               : NULL;
}

bool names_link(Text first, Text second)
{
    NamePairing pairing = names_pair(first, second);
    if (pairing.is_pair)
        return pairing.of_vertices;
    for (Text words = vocabulary_words(TERM_RELATIVE); !text_is_empty(words);) {
        Text word = text_take_word(&words);
        if (name_extends(first, word) || name_extends(second, word))
            return true;
    }
    return false;
}

static int rank_of(NamePairing pairing)
{
    return pairing.is_pair + pairing.of_vertices + 2 * pairing.are_favoured + 4 * pairing.are_ends;
}

static HeaderPair pair_at(const Grid *grid, int first, int second)
{
    NamePairing pairing = names_pair(grid->names[first], grid->names[second]);
    return pairing.are_swapped && pairing.are_ends ? (HeaderPair){pairing, {second, first}}
                                                   : (HeaderPair){pairing, {first, second}};
}

static HeaderPair plain_pair(const Grid *grid)
{
    int ends[] = {-1, -1};
    for (int column = grid->name_count; column-- > 0;) {
        int side = name_side(grid->names[column]);
        if (side >= 0)
            ends[side] = column;
    }
    return ends[0] < 0 || ends[1] < 0 ? (HeaderPair){0} : pair_at(grid, ends[0], ends[1]);
}

static int judged_names(const Grid *grid)
{
    return grid->name_count < JUDGED_COLUMNS ? grid->name_count : JUDGED_COLUMNS;
}

static bool is_excepted(const int except[2], int first, int second)
{
    return except && ((except[0] == first && except[1] == second) ||
                      (except[0] == second && except[1] == first));
}

HeaderPair header_best_pair(const Grid *grid, const int except[2])
{
    HeaderPair best = plain_pair(grid);
    if (best.pairing.is_pair && !is_excepted(except, best.ends[0], best.ends[1]))
        return best;
    best = (HeaderPair){0};
    for (int first = 0; first < judged_names(grid); first++) {
        for (int second = first + 1; second < judged_names(grid); second++) {
            HeaderPair pair = pair_at(grid, first, second);
            if (rank_of(pair.pairing) > rank_of(best.pairing) && !pair.pairing.qualify &&
                !is_excepted(except, first, second) && !why_no_end(grid, first) &&
                !why_no_end(grid, second))
                best = pair;
        }
    }
    return best;
}

HeaderPair header_qualifiers(const Grid *grid)
{
    for (int first = 0; first < judged_names(grid); first++) {
        for (int second = first + 1; second < judged_names(grid); second++) {
            HeaderPair pair = pair_at(grid, first, second);
            if (pair.pairing.qualify)
                return pair;
        }
    }
    return (HeaderPair){0};
}
