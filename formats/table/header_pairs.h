/* The pairs of columns that a header offers as the ends of an edge, and the columns that cannot be
 * ends. Looking for pairs compares every two of the first JUDGED_COLUMNS names. */
#ifndef SKERRY_FORMATS_TABLE_HEADER_PAIRS_H
#define SKERRY_FORMATS_TABLE_HEADER_PAIRS_H

#include "formats/table/grid.h"
#include "formats/table/vocabulary.h"

typedef struct {
    NamePairing pairing; /* all false if there is none */
    int ends[2];
} HeaderPair;

/* The likeliest pair, and of equals the first; but never `except`, which may be NULL. */
HeaderPair header_best_pair(const Grid *grid, const int except[2]);

/* The pair of groups within which ids are unique, such as PLINK's families. */
HeaderPair header_qualifiers(const Grid *grid);

/* Whether two names are those of two vertices of one kind, such as "id" and "parent_id". */
bool names_link(Text first, Text second);

/* Completes "the column ..." with why it is plainly no end; NULL if it may be one. */
const char *why_no_end(const Grid *grid, int column);

#endif
